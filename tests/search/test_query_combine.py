from itertools import combinations, product

import pytest
from hypothesis import given
from hypothesis import strategies as st

from phonespot.index.part import Stream
from phonespot.search.query.combine import Match, Said, combine
from phonespot.search.query.parser import parse_query


def said(start, score, channel=0):
    """An occurrence that lasts a second."""
    return Match(score >= 0.5, score, (Said(start, start + 1, channel, start, start + 1, 0),))


def hits(query, **found):
    matches = combine(parse_query(query), found)
    return [(m.start, m.end, pytest.approx(m.score), m.decision) for m in matches]


def test_or_keeps_both_sides_and_the_better_of_two_in_one_place():
    found = hits("a OR b", a=[said(0, 0.6), said(5, 0.2)], b=[said(0, 0.9), said(5, 0.1, 1)])
    assert found == [(0, 1, 0.9, True), (5, 6, 0.2, False), (5, 6, 0.1, False)]


def test_and_weighs_each_occurrence_by_the_best_of_the_other_side():
    found = hits("a AND b", a=[said(0, 0.9), said(5, 0.4)], b=[said(90, 0.5)])
    assert found == [(0, 1, 0.45, True), (90, 91, 0.45, True), (5, 6, 0.2, False)]
    assert hits("a AND b", a=[said(0, 0.9)]) == []


def test_not_weighs_by_the_chance_that_the_other_side_is_absent():
    assert hits("a NOT b", a=[said(0, 0.9)]) == [(0, 1, 0.9, True)]
    assert hits("a NOT b", a=[said(0, 0.9)], b=[said(9, 0.1)]) == [(0, 1, 0.81, True)]
    assert hits("a NOT b", a=[said(0, 0.9)], b=[said(9, 0.8, 1)]) == [(0, 1, 0.18, False)]


def test_near_measures_the_gap_in_either_order_and_spans_both():
    found = {"a": [said(6, 0.9)], "b": [said(0, 0.8, 1)]}
    assert hits("a NEAR/5 b", **found) == [(0, 7, 0.72, True)]
    assert hits("a NEAR/4.9 b", **found) == []


def test_near_needs_two_stretches_of_speech():
    assert hits("a NEAR/5 a", a=[said(0, 0.9)]) == []
    assert hits("a NEAR/5 a", a=[said(0, 0.9), said(3, 0.9)]) == [(0, 4, 0.81, True)]


def test_a_third_phrase_may_lie_between_a_near_pair():
    found = {"a": [said(0, 1)], "b": [said(4, 1)], "c": [said(2, 1)]}
    assert hits("a NEAR/3 b NEAR/0 c", **found) == [(0, 5, 1, True)]


def test_a_call_of_the_first_release_is_one_recording_whatever_its_name():
    def call_of(stream):
        return stream.call_id

    assert call_of(Stream(1, "a", 0, source=b"/a")) == call_of(Stream(5, "a", 1, source=b"/a"))
    assert call_of(Stream(1, "a", source=b"/x/a")) != call_of(Stream(2, "a", source=b"/y/a"))
    assert call_of(Stream(1, "-", 0)) == call_of(Stream(2, "-", 1))
    assert call_of(Stream(1, "line 1")) != call_of(Stream(2, "line 1"))


occurrences = st.lists(
    st.builds(said, st.integers(0, 12), st.sampled_from([0.1, 0.4, 0.5, 0.9]), st.integers(0, 1)),
    max_size=4,
)
calls = st.fixed_dictionaries(dict.fromkeys("abc", occurrences))


@given(calls)
def test_decisions_follow_boolean_logic(found):
    a, b, c = (any(match.decision for match in found[name]) for name in "abc")
    for query, truth in [
        ("a AND b OR c", (a and b) or c),
        ("(a OR b) NOT c", (a or b) and not c),
        ("a NOT (b NOT c)", a and not (b and not c)),
        ("a AND (b AND c)", a and b and c),
    ]:
        matches = combine(parse_query(query), found)
        assert any(match.decision for match in matches) == truth
        assert all(0 <= match.score <= 1 for match in matches)
        assert all(x.steps().isdisjoint(y.steps()) for x, y in combinations(matches, 2))


@given(calls, st.integers(0, 4))
def test_near_is_symmetric_and_finds_the_best_of_all_pairs(found, seconds):
    pairs = [
        (x.decision and y.decision, x.score * y.score)
        for x, y in product(found["a"], found["b"])
        if x.said != y.said and abs(x.start - y.start) - 1 <= seconds
    ]
    matches = combine(parse_query(f"a NEAR/{seconds} b"), found)
    assert [match[:2] for match in matches[:1]] == sorted(pairs)[-1:]
    assert matches == combine(parse_query(f"b NEAR/{seconds} a"), found)
