"""From text to its likely pronunciations. See docs/pronunciation.md and docs/spelling.md."""

from phonespot.models.pronunciation.errors import PronunciationError, ScriptError
from phonespot.models.pronunciation.grammar import Grammar
from phonespot.models.pronunciation.phones import PHONES
from phonespot.models.pronunciation.pronouncer import Pronouncer, Pronunciation
from phonespot.models.pronunciation.shared_phones import SHARED_PHONES, nearest_english

__all__ = [
    "PHONES",
    "SHARED_PHONES",
    "Grammar",
    "Pronouncer",
    "Pronunciation",
    "PronunciationError",
    "ScriptError",
    "nearest_english",
]
