"""Make the lexicon and the language model of the word pass.

python -m phonespot.tools.training.word_model DATA PACK [--text FILE]

It mixes PocketSphinx's general English model with the corpora's text and any other text. Sentences
that a held-out speaker says are left out, so that calibration meets new wording as a search does.
Nothing here depends on the acoustic model.
"""

from collections import Counter
from collections.abc import Mapping
from pathlib import Path

import numpy as np
import typer
from scipy import sparse

from phonespot.kernels.jit import Doubles, Floats
from phonespot.kernels.words.word_pass import NO_WORD, WordAutomaton
from phonespot.kernels.words.word_posteriors import Bigrams
from phonespot.models.pronunciation import Pronouncer
from phonespot.models.pronunciation.phones import Phones
from phonespot.models.word_model import UNKNOWN_WORD, WordModel
from phonespot.text_files import read_rows
from phonespot.tools.training.corpus import Corpus
from phonespot.tools.training.trials import words_of
from phonespot.tools.training.word_pairs import WordPairs, pairs_of_sphinx_model, pairs_of_text

_GENERAL_WEIGHT, _CORPORA_WEIGHT, _TEXT_WEIGHT = 0.65, 0.1, 0.25
_SPHINX_MODEL = "en-us/en-us.lm.bin"
_SENTENCE_MARKS = ("<s>", "</s>")
_MOST_WORDS = 30_000
_MOST_PAIRS = 500_000
_VARIANTS = 3
_LEAST_UNKNOWN = 0.01  # callers say names that no text has
_LEAST_PHONE_USES = 1e-3  # in a word
_UNKNOWN_ENDING = 0.15  # the chance at each phone, for words of about seven


def _numbered(
    chances: Mapping[str, float], pronouncer: Pronouncer
) -> tuple[dict[str, int], dict[Phones, tuple[int, float]]]:
    """Each word's number, and each pronunciation's word and share. The commoner word names both."""
    numbers: dict[str, int] = {}
    sounds: dict[Phones, tuple[int, float]] = {}
    last = UNKNOWN_WORD
    for word in sorted(chances, key=lambda word: (-chances[word], word)):
        if last < _MOST_WORDS and words_of(word) == [word] and pronouncer.knows(word):
            variants = pronouncer.pronounce(word, _VARIANTS)
            last += variants[0].phones not in sounds
            numbers[word] = sounds.get(variants[0].phones, (last, 1.0))[0]
            for variant in variants:
                share = variant.probability / variants[0].probability
                sounds.setdefault(variant.phones, (numbers[word], share))
    return numbers, sounds


def _lexicon(
    sounds: dict[Phones, tuple[int, float]], priors: np.ndarray, phones: Phones
) -> WordAutomaton:
    """Each arc carries as much of the cost of the likeliest word below it as is known by then."""
    costs = {said: -np.log(priors[word] * share) for said, (word, share) in sounds.items()}
    cheapest: dict[Phones, float] = {(): 0.0}
    for said in sorted(costs, key=costs.__getitem__):
        for length in range(1, len(said) + 1):
            cheapest.setdefault(said[:length], costs[said])
    states = {said: n for n, said in enumerate(sorted(cheapest, key=lambda s: (len(s), s)))}
    arcs = [
        (states[said[:-1]], phones.index(said[-1]), state, cheapest[said] - cheapest[said[:-1]])
        for said, state in states.items()
        if said
    ]
    loop, uses = len(states), Counter(phone for said in sounds for phone in said)
    for number, phone in enumerate(phones):
        cost = -np.log((uses[phone] + 1) / (uses.total() + len(phones)))
        arcs.append((0, number, loop, cost - np.log(priors[UNKNOWN_WORD])))
        arcs.append((loop, number, loop, cost - np.log1p(-_UNKNOWN_ENDING)))

    arcs.sort(key=lambda arc: (arc[0], arc[3]))
    sources, labels, targets, arc_costs = map(np.array, zip(*arcs, strict=True))
    words = [sounds[said][0] if said in sounds else NO_WORD for said in states]
    rests = [costs[said] - cheapest[said] if said in sounds else 0 for said in states]
    return WordAutomaton(
        np.searchsorted(sources, np.arange(loop + 2)).astype(np.int32),
        labels,
        targets,
        arc_costs,
        np.array([*words, UNKNOWN_WORD]),
        np.array([*rests, -np.log(_UNKNOWN_ENDING)]),
    )


def _phone_costs(
    sounds: dict[Phones, tuple[int, float]], priors: Doubles, phones: Phones
) -> Floats:
    uses = np.full(len(phones), _LEAST_PHONE_USES)
    for said, (word, share) in sounds.items():
        np.add.at(uses, [phones.index(phone) for phone in said], priors[word] * share)
    return np.asarray(np.log(uses.sum() / uses), np.float32)


def _mixed(
    sources: list[tuple[float, WordPairs]], numbers: dict[str, int]
) -> tuple[Doubles, sparse.coo_array]:
    """The chances and the surplus of the numbered words."""
    size = max(numbers.values()) + 1
    chances, surplus = np.zeros(size), sparse.csr_array((size, size))
    for weight, (words, own_chances, own_surplus) in sources:
        is_word = np.isin(words, _SENTENCE_MARKS, invert=True).astype(float)
        places = np.arange(len(words)), [numbers.get(word, UNKNOWN_WORD) for word in words]
        merge = sparse.csr_array((is_word, places), shape=(len(words), size))
        chances += weight * own_chances @ merge
        surplus += weight * merge.T @ own_surplus @ merge
    chances[UNKNOWN_WORD] = max(chances[UNKNOWN_WORD], _LEAST_UNKNOWN * chances.sum())
    return chances / chances.sum(), (surplus / chances.sum()).tocoo()


def _bigrams(priors: Doubles, surplus: sparse.coo_array) -> Bigrams:
    """The pairs kept are those that change the model most."""
    lifts = surplus.data / priors[surplus.row] / priors[surplus.col]
    kept = np.argsort(-surplus.data * np.log1p(lifts), kind="stable")[:_MOST_PAIRS]
    kept = kept[np.lexsort((surplus.col[kept], surplus.row[kept]))]
    words, followers = surplus.row[kept], surplus.col[kept]
    backoffs = np.maximum(1 - np.bincount(words, surplus.data[kept], len(priors)) / priors, 0.01)
    firsts = np.searchsorted(words, np.arange(len(priors) + 1)).astype(np.int32)
    return Bigrams(firsts, followers, -np.log(lifts[kept] + backoffs[words]), -np.log(backoffs))


def estimate_word_model(
    sources: list[tuple[float, WordPairs]], pronouncer: Pronouncer
) -> WordModel:
    """The lexicon is the commonest words of the weighted sources that the dictionary lists."""
    chances: dict[str, float] = {}
    for weight, source in sources:
        for word, chance in zip(source.words, source.chances, strict=True):
            chances[word] = chances.get(word, 0) + weight * chance
    numbers, sounds = _numbered(chances, pronouncer)
    priors, surplus = _mixed(sources, numbers)
    phones = pronouncer.phones
    lexicon, bigrams = _lexicon(sounds, priors, phones), _bigrams(priors, surplus)
    return WordModel(phones, lexicon, bigrams, _phone_costs(sounds, priors, phones))


def main(data: Path, pack: Path, text: Path | None = None) -> None:
    """Write a word model into the folder PACK. TEXT has a sentence on each line."""
    from pocketsphinx import get_model_path

    corpora = [Corpus(path.with_suffix("")) for path in sorted(data.glob("*.jsonl"))]
    real = [corpus for corpus in corpora if not corpus.is_synthetic]
    texts = [(tuple(words_of(u.text)), u.held_out) for c in real for u in c.utterances]
    kept = sorted({words for words, _ in texts} - {words for words, held_out in texts if held_out})
    sources = [
        (_GENERAL_WEIGHT, pairs_of_sphinx_model(Path(get_model_path(_SPHINX_MODEL)))),
        (_CORPORA_WEIGHT, pairs_of_text([list(words) for words in kept])),
    ]
    if text:
        sentences = [words_of(row) for _, row in read_rows(text)]
        sources.append((_TEXT_WEIGHT, pairs_of_text(sentences)))
    model = estimate_word_model(sources, Pronouncer(pack))
    model.save(pack)
    print(f"{len(model.bigrams.backoffs) - 1} words and {len(model.bigrams.followers)} pairs")


if __name__ == "__main__":
    typer.run(main)
