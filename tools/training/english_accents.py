"""Rewrites espeak-ng's English phonemes as another accent, or a hurried speaker, would say them.

The text keeps its dictionary phones as its label, so the network learns to hear through the accent.
"""

import re

from numpy.random import Generator

_VOWELS = "aeiouæɐɑɒɔəɚɛɜɪʊʌᵻ"
_NO_VOWEL_NEXT = f"(?! ?[ˈˌ]?[{_VOWELS}])"

Rules = tuple[tuple[str, str], ...]

# These keep to the sounds that the voices know.
_WITHOUT_R: Rules = (
    (f"(?<=[ɪɛʊ])ɹ{_NO_VOWEL_NEXT}", "ə"),
    (f"ː?ɹ{_NO_VOWEL_NEXT}", "ː"),
    (f"ɚ{_NO_VOWEL_NEXT}", "ə"),
)
_ENGLISH: Rules = (
    *_WITHOUT_R,
    ("ɾ", "t"),
    ("oʊ", "əʊ"),
    ("æ(?=s[tkp]|f|nt|ns|θ)", "ɑː"),
)
_AUSTRALIAN: Rules = (
    *_WITHOUT_R,
    ("aɪ", "ɑɪ"),
    ("eɪ", "æɪ"),
    ("aʊ", "æʊ"),
    ("oʊ", "ʌʊ"),
    ("iː", "ɪi"),
)
_NORTHERN: Rules = (*_WITHOUT_R, ("ʌ", "ʊ"), ("eɪ", "ɛː"), ("oʊ", "oː"), ("ɾ", "ʔ"))
_ACCENTS = ((), (), _ENGLISH, _ENGLISH, _AUSTRALIAN, _AUSTRALIAN, _NORTHERN)
_CASUAL: Rules = (
    (r"(?<![ˈˌ])ɪŋ\b", "ɪn"),
    (f"(?<=[snkfl])[td](?= ){_NO_VOWEL_NEXT}", ""),
    (f"(?<=[{_VOWELS}ː])t(?= )", "ʔ"),
    (f"(?<=[{_VOWELS}]n)[td](?=[əɚɪᵻ])", ""),
    (f"(?<=[^{_VOWELS} ːˈˌ])[əᵻ](?=[ɹlnb])", ""),
    (f"(?<=[{_VOWELS}])l{_NO_VOWEL_NEXT}", "ʊ"),
    ("(?<= )h(?![ˈˌ])", ""),
    ("t j", " tʃ"),
    ("d j", " dʒ"),
)


def _rewritten(rng: Generator, phonemes: str, rules: Rules, chance: float) -> str:
    for pattern, replacement in rules:
        if rng.random() < chance:
            phonemes = re.sub(pattern, replacement, phonemes)
    return phonemes


def with_random_accent(rng: Generator, phonemes: str) -> str:
    accented = _rewritten(rng, phonemes, _ACCENTS[rng.integers(len(_ACCENTS))], 0.85)
    return _rewritten(rng, accented, _CASUAL, rng.uniform(0, 0.6))
