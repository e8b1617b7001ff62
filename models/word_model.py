"""The lexicon and the trigram language model of the word pass.

A word is known by its number, and found by its sounds: a query reaches the index as phones.
`tools/training/word_model.py` makes the file.
"""

from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from phonespot.kernels.jit import Floats, Ints
from phonespot.kernels.words.word_histories import Trigrams, Words
from phonespot.kernels.words.word_pass import UNKNOWN_WORD, WordAutomaton
from phonespot.models.pronunciation.archive import read_archive, write_archive
from phonespot.models.pronunciation.phones import Phones

__all__ = ["UNKNOWN_WORD", "WORDS_FILE", "WordModel"]

WORDS_FILE = "words.npz"
_USUAL = 0.05  # nats: a pronunciation that costs no more is the word's first, or as good
# These rise in small steps, and the steps take a fraction of the room.
_STORED_AS_STEPS = ("first_arcs", "targets", "firsts", "followers", "first_pairs", "earlier_words")
_OWN_ARRAYS = ("phone_costs", "rarities", "namesakes", "casual_ends")


class WordModel(NamedTuple):
    phones: Phones  # the lexicon numbers them from 0
    lexicon: WordAutomaton  # a tree of the words, and the loop
    trigrams: Trigrams
    phone_costs: Floats  # how rare each is in running speech
    rarities: Floats  # (word): what it costs alone
    namesakes: Words  # (word): the commonest word whose first pronunciation is the same
    letters: bytes  # of all words, each followed by a space
    word_ends: Ints  # in `letters`
    casual_ends: Ints  # the lexicon's states at which a word ends as only quick speech says it

    def words(self, phones: Phones) -> list[int]:
        """Those that are usually said so, or else those that may be. The commonest is first.

        Casual forms do not count, or "west" would be a spelling of the name "Wess".
        """
        first_arcs, labels, targets, costs, words, word_costs = self.lexicon
        state, cost, reached = 0, 0.0, list[tuple[int, float]]()
        for phone in phones:
            if phone not in self.phones:
                return []
            first, end = first_arcs[state : state + 2]
            arcs = first + np.flatnonzero(labels[first:end] == self.phones.index(phone))
            arcs = arcs[words[targets[arcs]] != UNKNOWN_WORD]
            reached = list(zip(targets[arcs].tolist(), (cost + costs[arcs]).tolist(), strict=True))
            if not reached:
                return []
            state, cost = min(reached)  # of several, the first made has the children
        ends = ((s, cost) for s, cost in reached if words[s] > 0 and s not in self.casual_ends)
        found = {int(words[s]): cost + word_costs[s] for s, cost in ends}
        usual = [word for word, cost in found.items() if cost < self.rarities[word] + _USUAL]
        return sorted(usual or found)

    def spelling(self, word: int) -> str:
        first = self.word_ends[word - 1] + 1 if word else 0
        return self.letters[first : self.word_ends[word]].decode()

    def weighted(self, weight: float) -> WordAutomaton:
        """The lexicon, with every cost multiplied by `weight`."""
        lexicon, by = self.lexicon, np.float32(weight)
        return lexicon._replace(costs=by * lexicon.costs, word_costs=by * lexicon.word_costs)

    def save(self, folder: Path) -> None:
        arrays = {"phones": np.array(self.phones), "letters": np.frombuffer(self.letters, np.uint8)}
        arrays |= {name: _packed(name, getattr(self, name)) for name in _OWN_ARRAYS}
        for prefix, record in (("lexicon", self.lexicon), ("trigrams", self.trigrams)):
            arrays |= {f"{prefix}_{n}": _packed(n, each) for n, each in record._asdict().items()}
        write_archive(folder / WORDS_FILE, arrays)

    @classmethod
    def load(cls, folder: Path) -> "WordModel":
        def read(prefix: str, names: Iterable[str]) -> Iterator[NDArray[Any]]:
            for name in names:
                (stored,) = read_archive(folder / WORDS_FILE, [prefix + name]).values()
                yield _unpacked(name, stored)

        phones, letters = read("", ["phones", "letters"])
        phone_costs, rarities, namesakes, casual_ends = read("", _OWN_ARRAYS)
        return cls(
            tuple(phones.tolist()),
            WordAutomaton(*read("lexicon_", WordAutomaton._fields)),
            Trigrams(*read("trigrams_", Trigrams._fields)),
            phone_costs,
            rarities,
            namesakes,
            letters.tobytes(),
            np.flatnonzero(letters == ord(" ")).astype(np.int32),
            casual_ends,
        )


def _packed(name: str, values: NDArray[Any]) -> NDArray[Any]:
    if values.dtype.kind == "f":
        return values.astype(np.float16)
    return np.diff(values, prepend=values.dtype.type(0)) if name in _STORED_AS_STEPS else values


def _unpacked(name: str, stored: NDArray[Any]) -> NDArray[Any]:
    if stored.dtype.kind == "f":
        return stored.astype(np.float32)
    return stored.cumsum(dtype=stored.dtype, out=stored) if name in _STORED_AS_STEPS else stored
