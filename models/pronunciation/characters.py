"""Fold text to ASCII and a few symbols, and refuse any character that has no English reading."""

import re
import unicodedata

from anyascii import anyascii

from phonespot.models.pronunciation.currencies import SIGNS
from phonespot.models.pronunciation.errors import PronunciationError, ScriptError
from phonespot.models.pronunciation.scripts import script_of

_SPOKEN_SYMBOLS = SIGNS + "¢°+=²³"
_REPLACEMENTS = {
    **dict.fromkeys("’‘ʼʻ`´′", "'"),
    **dict.fromkeys("‐‑‒−", "-"),
    **dict.fromkeys("™®©", " "),
    "×": " times ",
    "§": " section ",
    "‰": " per thousand ",
    "÷": " divided by ",
    "±": " plus or minus ",
    "№": " number ",
    "℃": "°C",
    "℉": "°F",
    "\N{MICRO SIGN}": "mc",
    "þ": "th",
    "ð": "th",
}
_IPA_LETTERS = re.compile("[\u0250-\u02afθ]")
_UNUSUAL = re.compile(r"[^A-Za-z0-9 .,'-]")


def fold(text: str) -> str:
    return _UNUSUAL.sub(_fold_character, text)


def _fold_character(match: re.Match[str]) -> str:
    character = match[0]
    category, name = unicodedata.category(character), unicodedata.name(character, "")
    if character in _REPLACEMENTS:
        return _REPLACEMENTS[character]
    if character in _SPOKEN_SYMBOLS or (character.isascii() and category[0] == "P"):
        return character
    if character.isspace():
        return " "
    if name.startswith("VULGAR FRACTION"):
        return " " + anyascii(character)
    if name.startswith("FULLWIDTH"):
        return fold(unicodedata.normalize("NFKC", character))
    if category[0] == "P":
        return "–" if character == "–" else " "  # an en dash may join a range of numbers
    if category == "Cf" or name.startswith(("COMBINING", "VARIATION SELECTOR")):
        return ""
    if _IPA_LETTERS.match(character):
        advice = "put IPA between two slashes"
    elif category == "Nd" or name.startswith(("LATIN", "SUBSCRIPT", "ROMAN")):
        if folded := anyascii(character):
            return folded
        advice = "write it as it sounds"
    elif category[0] == "L":
        raise ScriptError(
            f"cannot pronounce {match.string.strip()!r}: {character!r} is in "
            f"{script_of(character)} script, which has no English reading; "
            "write it in Latin letters, or as IPA between slashes"
        )
    else:
        advice = "write it in Latin letters, or as IPA between slashes"
    raise PronunciationError(
        f"cannot pronounce {match.string.strip()!r}: {character!r} has no English reading; {advice}"
    )
