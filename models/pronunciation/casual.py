"""What quick speech makes of an English word: "wond'ring", "goin'", "las'" and "twenny"."""

import re

from phonespot.models.pronunciation.phones import PHONES, VOWELS, Phones

CASUAL_RATIO = 0.7  # against the careful form, by MAP on held-out speakers

# In these, a space stands before and after each phone.
_VOWEL = f"(?:{'|'.join(sorted(VOWELS))}) "
_CONSONANT = f"(?:{'|'.join(phone for phone in PHONES if phone not in VOWELS)}) "
_RULES = [
    (re.compile(pattern), replacement)
    for pattern, replacement in (
        (f"( {_VOWEL}(?:{_CONSONANT})+)ɚ (?={_VOWEL})", r"\1ɹ "),
        (f"( {_VOWEL}(?:{_CONSONANT})+)[əɪ] (?=[lnɹ] {_VOWEL})", r"\1"),
        (f"( {_VOWEL}.*)ɪ ŋ $", r"\1ə n "),
        (f"( {_VOWEL}.*)ɪ ŋ $", r"\1n "),
        (f"( {_VOWEL}.*{_CONSONANT})[td] $", r"\1"),
        (" n [td] (?=[əɚɪi] )", " n "),
    )
]


def casual_forms(word: Phones) -> list[Phones]:
    """Each rule is applied alone."""
    careful = f" {' '.join(word)} "
    forms = dict.fromkeys(pattern.sub(replacement, careful) for pattern, replacement in _RULES)
    return [tuple(form.split()) for form in forms if form != careful]
