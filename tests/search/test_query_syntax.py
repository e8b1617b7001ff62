import re

import pytest
from hypothesis import given
from hypothesis import strategies as st

from phonespot.search.errors import QueryError
from phonespot.search.query.parser import MAX_NESTING, MAX_PHRASES, parse_query
from phonespot.search.query.syntax import Combination, Phrase, leaves


def written(query):
    if isinstance(query, Phrase):
        return query.text
    operator = f"NEAR/{query.seconds:g}" if query.operator == "NEAR" else query.operator
    return f"({written(query.left)} {operator} {written(query.right)})"


@pytest.mark.parametrize(
    "text",
    [
        "terms and conditions",
        "to be or Not to be near/5",
        "ANDROID NOTE",
        "(020) 7946 0000",
        "mister /ŋ w ɪ n/",
        "",
    ],
)
def test_text_without_an_operator_is_one_phrase(text):
    assert parse_query(text) == Phrase(text)


@pytest.mark.parametrize(
    ("text", "meaning"),
    [
        ("credit card AND lost", "(credit card AND lost)"),
        ("a OR b AND c", "(a OR (b AND c))"),
        ("(a OR b)AND(c)", "((a OR b) AND c)"),
        ("a NOT b NOT c", "((a NOT b) NOT c)"),
        ("a NOT b AND c", "((a NOT b) AND c)"),
        ("a AND NOT b", "(a NOT b)"),
        ("a AND b NEAR/2.5 c NEAR/0 d", "(a AND ((b NEAR/2.5 c) NEAR/0 d))"),
        ("(/kɑː(r)/ OR mister /ŋ w ɪ n/)", "(/kɑː(r)/ OR mister /ŋ w ɪ n/)"),
        ("/k ɑ/ NEAR/5 /b ɑ/", "(/k ɑ/ NEAR/5 /b ɑ/)"),
        ("cash / card OR cheque / 3/4", "(cash / card OR cheque / 3/4)"),
    ],
)
def test_operators_bind_as_documented(text, meaning):
    assert written(parse_query(text)) == meaning


@pytest.mark.parametrize(
    ("marked", "cause"),
    [
        ("card AND▶", "missing"),
        ("card AND ▶OR lost", "missing"),
        ("▶NOT card", "the word is 'not'"),
        ("card OR (▶)", "missing"),
        ("card AND ▶(lost OR stolen", "never closed"),
        ("card▶) OR lost", "closes nothing"),
        ("card ▶(lost OR stolen)", "put AND"),
        ("(lost OR stolen) ▶card", "put AND"),
        ("card ▶NEAR lost", "NEAR/5"),
        ("card ▶NEAR/-1 lost", "NEAR/5"),
        ("card ▶NEAR/5s lost", "NEAR/5"),
    ],
)
def test_an_error_points_at_the_place(marked, cause):
    with pytest.raises(QueryError) as error:
        parse_query(marked.replace("▶", ""))
    assert f"character {marked.index('▶') + 1} of {marked!r}" in str(error.value)
    assert cause in str(error.value)


@pytest.mark.parametrize(
    ("make", "limit"),
    [
        (lambda n: "(" * n + "a OR b" + ")" * n, MAX_NESTING),
        (lambda n: " OR ".join("a" * n), MAX_PHRASES),
        (lambda n: "a" * n, 1000),
    ],
)
def test_limits_are_exact_and_named(make, limit):
    parse_query(make(limit))
    with pytest.raises(QueryError, match=rf"\b{limit}\b") as error:
        parse_query(make(limit + 1))
    assert len(str(error.value)) < 200


@given(
    st.recursive(
        st.sampled_from(["card", "and or", "/k ɑ(r)/", "$25", "mister /ŋ/"]).map(Phrase),
        lambda side: (
            st.builds(Combination, st.sampled_from(["AND", "OR", "NOT"]), side, side)
            | st.builds(Combination, st.just("NEAR"), side, side, st.sampled_from([0, 2.5, 60]))
        ),
        max_leaves=8,
    )
)
def test_a_written_query_reads_back(query):
    assert parse_query(written(query)) == query


@given(st.lists(st.sampled_from(["a", "AND", "OR", "NOT", "NEAR/1", "(", ")", "/"]), max_size=9))
def test_no_word_is_dropped_and_every_refusal_has_a_place(pieces):
    text = " ".join(pieces)
    try:
        assert written(parse_query(text)).count("a") == pieces.count("a")
    except QueryError as error:
        assert 1 <= int(re.search(r"character (\d+)", str(error))[1]) <= len(text) + 1


@pytest.mark.parametrize(
    ("query", "keys"),
    [
        ("@agent sorry", ["@agent sorry"]),
        ("@caller (020) 7946", ["@caller (020) 7946"]),
        ("@caller cancel AND sorry", ["@caller cancel", "sorry"]),
        ("@a (x OR @b y) NOT @a /ŋ w ɪ n/", ["@a x", "@b y", "@a /ŋ w ɪ n/"]),
    ],
)
def test_a_speaker_holds_for_the_next_phrase_or_parenthesis(query, keys):
    found = leaves(parse_query(query))
    assert [each.key for each in found] == keys and found[0].speaker


@pytest.mark.parametrize("query", ["@ann", "ann@example.com", "follow @ann today", "@ann OR @bob"])
def test_a_handle_is_no_speaker(query):
    assert not any(each.speaker for each in leaves(parse_query(query)))


def test_two_speakers_need_an_operator_between_them():
    with pytest.raises(QueryError, match="▶@agent sorry': put AND"):
        parse_query("@caller cancel @agent sorry")
