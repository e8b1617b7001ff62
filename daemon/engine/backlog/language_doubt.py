"""Whether a recording seems to be in another language than its pack's.

Only English has a word model that is good enough to tell. So an English pack doubts speech that its
words explain badly, and any other doubts speech that they explain well.
"""

from functools import cache

from phonespot.audio.samples import Samples
from phonespot.models import DEFAULT_LANGUAGE
from phonespot.models.pack import Pack, shipped_pack
from phonespot.recognition.lattice import Lattice
from phonespot.recognition.recogniser import recognise

_JUDGED_NODES = 1500  # a minute or so of speech
_FEWEST_PHONES, _FEWEST_OPENING_PHONES = 150, 100  # the first is about 13 s of speech
_FEWEST_FOREIGN_ARCS = 8.5  # a phone: clearer speech is English, and needs no word model
# Nats a phone, as English words. English mostly costs under the first, and others over the second.
_ENGLISH_NATS, _FOREIGN_NATS = 2.5, 2.9


def language_doubt(lattice: Lattice, opening: Samples, pack: Pack) -> str | None:
    """Of one channel. `opening` is its first 20 s or so."""
    if len(lattice.nodes) < _FEWEST_PHONES:
        return None
    if pack.profile.language == DEFAULT_LANGUAGE:
        if _seems_foreign(lattice, pack):
            return (
                "this does not sound like English, or is very unclear. If it is in another "
                "language, index it again with --lang"
            )
    elif _seems_english(opening):
        return f"this sounds like English. If it is, index it again with --lang {DEFAULT_LANGUAGE}"
    return None


def _seems_foreign(lattice: Lattice, pack: Pack) -> bool:
    start = lattice if len(lattice.nodes) <= _JUDGED_NODES else next(lattice.pieces(_JUDGED_NODES))
    phones = len(start.best_labels())
    is_unclear = phones >= _FEWEST_PHONES and start.phone_arcs >= phones * _FEWEST_FOREIGN_ARCS
    return is_unclear and _cost(start, pack) > phones * _FOREIGN_NATS


def _seems_english(samples: Samples) -> bool:
    lattice = recognise(_english(), samples)
    phones = len(lattice.best_labels())
    return phones >= _FEWEST_OPENING_PHONES and _cost(lattice, _english()) < phones * _ENGLISH_NATS


@cache
def _english() -> Pack:
    return shipped_pack(DEFAULT_LANGUAGE)


def _cost(lattice: Lattice, pack: Pack) -> float:
    from phonespot.search.wording import cost_as_words

    return cost_as_words(lattice, pack.profile)
