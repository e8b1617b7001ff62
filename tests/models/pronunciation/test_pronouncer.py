import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from phonespot.models.pronunciation import PHONES, Pronouncer, PronunciationError


def test_the_pack_stores_the_phone_set(pronouncer):
    assert pronouncer.phones == PHONES
    assert " ".join(PHONES) == (
        "ɑ æ ə ɔ aʊ aɪ b tʃ d ð ɛ ɚ eɪ f ɡ h ɪ i dʒ k l m n ŋ oʊ ɔɪ p ɹ s ʃ t θ ʊ u v w j z ʒ"
    )


def test_a_phrase_keeps_its_words_apart(pronouncer):
    best = pronouncer.pronounce("mister /ŋ w ɪ n/, 12")[0]
    assert ["".join(word) for word in best.words] == ["mɪstɚ", "ŋwɪn", "twɛlv"]
    assert not best.guessed


@pytest.mark.parametrize(
    ("text", "plain"),
    [
        ("OVERDRAFT", "overdraft"),
        ("I WANT IT IN A BOX FOR US", "i want it in a box for us"),
        ("Café", "cafe"),
        ("cafe\u0301", "cafe"),
        ("ｃａｒｄ", "card"),
        ("over\u00addraft", "overdraft"),
        ("“don’t”—stop…", "don't stop"),
        ("Straße", "strasse"),
        ("cash / card / cheque", "cash card cheque"),
        ("and/or", "and or"),
        ("  direct\tdebit?!\n", "direct debit"),
        ("Lego™", "lego"),
        ("2½", "two and a half"),
    ],
)
def test_case_accents_and_punctuation_do_not_matter(say, text, plain):
    assert say(text)[0] == say(plain)[0]


@pytest.mark.parametrize("text", ["", "  ", "...", "?!", "'", "-", "//", "/ˈ/", "_/_"])
def test_nothing_to_pronounce(pronouncer, text):
    with pytest.raises(PronunciationError, match="nothing to pronounce"):
        pronouncer.pronounce(text)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("call 王 now", "'王'"),
        ("Москва", "'М'"),
        ("card 💳", "'💳'"),
        ("a < b", "'<'"),
        ("10⁴", "'⁴'"),
        ("card\x00", "x00"),
        ("mister /ŋ ǂ n/", "'ǂ'"),
        ("w ɪ n", "between two slashes"),
        ("mister /k æ t", "none closes it"),
    ],
)
def test_no_part_is_dropped(pronouncer, text, cause):
    with pytest.raises(PronunciationError, match=cause):
        pronouncer.pronounce(text)


def test_a_long_text_does_not_underflow(pronouncer):
    found = pronouncer.pronounce("either the tomato " * 1000)
    assert len(found[0].words) == 3000
    assert sum(each.probability for each in found) == pytest.approx(1)


def test_a_number_too_long_for_int_is_read_by_digit(pronouncer):
    assert len(pronouncer.pronounce("12" * 2200, 1)[0].words) == 4400


def test_limit_must_be_positive(pronouncer):
    with pytest.raises(ValueError, match="at least 1"):
        pronouncer.pronounce("card", 0)


PIECES = [
    *"aAbIxz019 .,:'-/$£%&@#*_()éɪ",
    "00",
    "12",
    "st",
    "'s",
    "pm",
    "may ",
    ".com",
    "ing",
    "re",
]


@settings(max_examples=600, derandomize=True, deadline=None, database=None)
@given(st.lists(st.sampled_from(PIECES)).map("".join) | st.text(max_size=4), st.integers(1, 8))
def test_any_text_gives_a_distribution_or_a_message(pronouncer, text, limit):
    try:
        found = pronouncer.pronounce(text, limit)
    except PronunciationError as error:
        assert "\n" not in str(error)
        assert not (text.isascii() and text.isalnum())
        return
    probabilities = [each.probability for each in found]
    assert 1 <= len({each.phones for each in found}) == len(found) <= limit
    assert sum(probabilities) == pytest.approx(1)
    assert probabilities == sorted(probabilities, reverse=True)
    assert all(word and set(word) <= set(PHONES) for each in found for word in each.words)
    assert found[0].words == pronouncer.pronounce(text, 1)[0].words


def test_knows(pronouncer):
    assert all(map(pronouncer.knows, ["card", "CARD", "Café", "don’t", "authorise"]))
    assert not any(map(pronouncer.knows, ["zorblat", "", "王", "direct debit"]))


def test_user_entries_replace_the_dictionary(english_folder):
    entries = {
        "Nguyễn": [("ŋ", "w", "ɪ", "n")],
        "Van Gogh": [("v", "æ", "n", "ɡ", "ɔ", "f")],
        "W3C": [("w", "ɚ", "k")],
    }
    pronouncer = Pronouncer(english_folder, entries)
    assert pronouncer.knows("w3c")
    for text, expected in [
        ("NGUYEN", "ŋwɪn"),
        ("nguyen's", "ŋwɪnz"),
        ("see van  gogh's", "sivænɡɔfs"),
        ("w3c", "wɚk"),
    ]:
        assert ["".join(each.phones) for each in pronouncer.pronounce(text)] == [expected]


@pytest.mark.parametrize("variants", [[], [()], [("k", "AE", "t")]])
def test_a_bad_user_entry_is_named(english_folder, variants):
    with pytest.raises(PronunciationError, match="entry 'cat'"):
        Pronouncer(english_folder, {"cat": variants})
