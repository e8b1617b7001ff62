"""The lexicon and the bigram language model of the word pass.

Words that sound alike are one word here, known by a number: the index is of sounds, and a query
reaches it as phones. `tools/training/word_model.py` makes the file.
"""

from pathlib import Path
from typing import NamedTuple

import numpy as np

from phonespot.kernels.jit import Floats
from phonespot.kernels.words.word_pass import NO_WORD, WordAutomaton
from phonespot.kernels.words.word_posteriors import Bigrams
from phonespot.models.pronunciation.archive import read_archive, write_archive
from phonespot.models.pronunciation.phones import Phones

WORDS_FILE = "words.npz"
UNKNOWN_WORD = 0  # a loop of all phones, which stands for every word that is not listed


class WordModel(NamedTuple):
    phones: Phones  # the lexicon numbers them from 0
    lexicon: WordAutomaton  # a tree of the words, and the loop
    bigrams: Bigrams
    phone_costs: Floats  # how rare each is in running speech

    def word(self, phones: Phones) -> int | None:
        """The word that these phones are a pronunciation of."""
        first_arcs, labels, targets, _, words, _ = self.lexicon
        state = 0
        for phone in phones:
            arcs = range(first_arcs[state], first_arcs[state + 1])
            children = [targets[arc] for arc in arcs if self.phones[labels[arc]] == phone]
            state = next((child for child in children if words[child] != UNKNOWN_WORD), 0)
            if not state:
                return None
        return None if words[state] == NO_WORD else int(words[state])

    def weighted(self, weight: float) -> "WordModel":
        """Every cost of a word or a pair is multiplied by `weight`. The rest is shared."""
        if weight == 1:
            return self
        lexicon, bigrams, by = self.lexicon, self.bigrams, np.float32(weight)
        return self._replace(
            lexicon=lexicon._replace(costs=by * lexicon.costs, word_costs=by * lexicon.word_costs),
            bigrams=bigrams._replace(costs=by * bigrams.costs, backoffs=by * bigrams.backoffs),
        )

    def save(self, folder: Path) -> None:
        arrays = {"phones": np.array(self.phones), "phone_costs": self.phone_costs}
        for prefix, record in (("lexicon", self.lexicon), ("bigrams", self.bigrams)):
            for name, values in record._asdict().items():
                narrow = np.float16 if values.dtype.kind == "f" else np.int32
                arrays[f"{prefix}_{name}"] = values.astype(narrow)
        write_archive(folder / WORDS_FILE, arrays)

    @classmethod
    def load(cls, folder: Path) -> "WordModel":
        lexicon = [f"lexicon_{name}" for name in WordAutomaton._fields]
        bigrams = [f"bigrams_{name}" for name in Bigrams._fields]
        arrays = read_archive(folder / WORDS_FILE, ["phones", "phone_costs", *lexicon, *bigrams])
        phones, phone_costs = tuple(arrays.pop("phones").tolist()), arrays.pop("phone_costs")
        for name, values in arrays.items():
            if values.dtype.kind == "f":
                arrays[name] = values.astype(np.float32)
        return cls(
            phones,
            WordAutomaton(*(arrays[name] for name in lexicon)),
            Bigrams(*(arrays[name] for name in bigrams)),
            phone_costs,
        )
