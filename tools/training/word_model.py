"""Make the lexicon and the language model of the word pass.

python -m phonespot.tools.training.word_model DATA PACK [FILE=WEIGHT...]

It mixes PocketSphinx's general English model with the corpora's text and any other text. Sentences
that a held-out speaker says are left out, so that calibration meets new wording as a search does.
Nothing here depends on the acoustic model.
"""

from collections import Counter, defaultdict
from collections.abc import Mapping
from itertools import islice
from pathlib import Path
from typing import Annotated, NamedTuple

import numpy as np
import typer

from phonespot.kernels.jit import Doubles, Floats, Ints
from phonespot.kernels.words.word_pass import NO_WORD, WordAutomaton
from phonespot.models.pronunciation import PHONES, Pronouncer, PronunciationError
from phonespot.models.pronunciation.casual import CASUAL_RATIO, casual_forms
from phonespot.models.pronunciation.phones import Phones
from phonespot.models.word_model import UNKNOWN_WORD, WordModel
from phonespot.text_files import read_rows
from phonespot.tools.training.corpus import Corpus
from phonespot.tools.training.trials import words_of
from phonespot.tools.training.trigrams import Sources, estimate_trigrams
from phonespot.tools.training.word_counts import counts_of_sphinx_model, counts_of_text

_CORPORA_WEIGHT = 0.05
_SPHINX_MODEL = "en-us/en-us.lm.bin"
_VARIANTS = 3
_CASUAL_WORDS = 15_000  # rarer ones are said with more care, and would only take room
_LEAST_PHONE_USES = 1e-3  # in a word
_UNKNOWN_ENDING = 0.15  # the chance at each phone, for words of about seven
_UNKNOWN_SPELLING = "…"


class Sizes(NamedTuple):
    words: int = 50_000
    pairs: int = 1_100_000
    triples: int = 1_100_000


class Sound(NamedTuple):
    phones: Phones
    word: int
    share: float  # against the word's first pronunciation
    is_casual: bool = False


def _vocabulary(sources: Sources, pronouncer: Pronouncer, most: int) -> dict[str, int]:
    """The commonest words that need no guess, numbered from the commonest."""
    chances: dict[str, float] = defaultdict(float)
    for weight, source in sources:
        for word, chance in zip(source.words, source.chances.tolist(), strict=True):
            chances[word] += weight * chance
    elision = "" if pronouncer.phones == PHONES else "'"  # English has goin' and cats' instead
    ranked = sorted(chances, key=lambda word: (-chances[word], word))
    plain = (word for word in ranked if words_of(word) == [word.removesuffix(elision)])
    known = islice(filter(pronouncer.knows, plain), most)
    return {word: number for number, word in enumerate(known, UNKNOWN_WORD + 1)}


def _sounds(numbers: Mapping[str, int], pronouncer: Pronouncer) -> list[Sound]:
    sounds = []
    for word, number in numbers.items():
        if word.endswith("'"):  # elided, as in French l'eau: alone it would be read as a letter
            sounds.append(Sound(pronouncer.pronounce(f"{word}a")[0].words[0], number, 1))
            continue
        try:
            variants = pronouncer.pronounce(word, _VARIANTS)
        except PronunciationError:  # all its letters are silent
            continue
        best = variants[0].probability
        sounds += [Sound(each.phones, number, each.probability / best) for each in variants]
    return sounds


def _casual_sounds(sounds: list[Sound]) -> list[Sound]:
    careful = {(sound.phones, sound.word) for sound in sounds}
    shares = {
        (form, sound.word): sound.share * CASUAL_RATIO
        for sound in sorted(sounds, key=lambda sound: sound.share)  # so that the likeliest stays
        if sound.word < _CASUAL_WORDS
        for form in casual_forms(sound.phones)
    }
    return [Sound(*key, share, True) for key, share in shares.items() if key not in careful]


def _lexicon(sounds: list[Sound], priors: Doubles, phones: Phones) -> tuple[WordAutomaton, Ints]:
    """And the last states of the casual sounds.

    Each arc carries as much of the cost of the likeliest word below it as is known by then.
    """
    # A state is its phones, and 0; or, for a word that sounds like a likelier one, its number.
    cheapest: dict[tuple[Phones, int], float] = {((), 0): 0.0}
    endings: dict[tuple[Phones, int], tuple[int, float]] = {}
    casual, costed = [], ((-np.log(priors[each.word] * each.share), each) for each in sounds)
    for cost, (said, word, _, is_casual) in sorted(costed):
        last = (said, word if (said, 0) in endings else 0)
        endings[last] = word, cost
        casual += [last] * is_casual
        for state in [*((said[:length], 0) for length in range(1, len(said))), last]:
            cheapest.setdefault(state, cost)
    states = {state: n for n, state in enumerate(sorted(cheapest, key=lambda s: (len(s[0]), s)))}
    arcs = []
    for state, number in list(states.items())[1:]:
        parent, label = (state[0][:-1], 0), phones.index(state[0][-1])
        arcs.append((states[parent], label, number, cheapest[state] - cheapest[parent]))
    loop, uses = len(states), Counter(phone for sound in sounds for phone in sound.phones)
    for number, phone in enumerate(phones):
        cost = -np.log((uses[phone] + 1) / (uses.total() + len(phones)))
        arcs.append((0, number, loop, cost - np.log(priors[UNKNOWN_WORD])))
        arcs.append((loop, number, loop, cost - np.log1p(-_UNKNOWN_ENDING)))

    arcs.sort(key=lambda arc: (arc[0], arc[3]))
    sources, labels, targets, arc_costs = zip(*arcs, strict=True)
    words, costs = zip(*(endings.get(s, (NO_WORD, cheapest[s])) for s in states), strict=True)
    rests = np.subtract(costs, [cheapest[state] for state in states])
    lexicon = WordAutomaton(
        np.searchsorted(sources, np.arange(loop + 2)).astype(np.int32),
        np.array(labels, np.uint8),
        np.array(targets, np.int32),
        np.array(arc_costs, np.float32),
        np.array([*words, UNKNOWN_WORD], np.int32),
        np.array([*rests, -np.log(_UNKNOWN_ENDING)], np.float32),
    )
    return lexicon, np.array(sorted(states[state] for state in casual), np.int32)


def _phone_costs(sounds: list[Sound], priors: Doubles, phones: Phones) -> Floats:
    uses = dict.fromkeys(phones, _LEAST_PHONE_USES)
    for said, word, share, _ in sounds:
        for phone in said:
            uses[phone] += priors[word] * share
    return np.asarray(np.log(sum(uses.values()) / np.array([*uses.values()])), np.float32)


def estimate_word_model(sources: Sources, pronouncer: Pronouncer, sizes: Sizes) -> WordModel:
    numbers = _vocabulary(sources, pronouncer, sizes.words)
    priors, trigrams = estimate_trigrams(sources, numbers, sizes.pairs, sizes.triples)
    sounds, phones = _sounds(numbers, pronouncer), pronouncer.phones
    usual = {sound.word: sound.phones for sound in reversed(sounds)}
    commonest = {said: word for word, said in usual.items()}
    namesakes = [commonest[usual[n]] if n in usual else n for n in numbers.values()]
    letters = "".join(f"{word} " for word in [_UNKNOWN_SPELLING, *numbers]).encode()
    casual = _casual_sounds(sounds) if phones == PHONES else []
    lexicon, casual_ends = _lexicon(sounds + casual, priors, phones)
    return WordModel(
        phones,
        lexicon,
        trigrams,
        _phone_costs(sounds, priors, phones),
        np.asarray(-np.log(priors), np.float32),
        np.array([UNKNOWN_WORD, *namesakes], np.uint16),
        letters,
        np.flatnonzero(np.frombuffer(letters, np.uint8) == ord(" ")).astype(np.int32),
        casual_ends,
    )


def main(
    data: Path, pack: Path, texts: Annotated[list[str] | None, typer.Argument()] = None
) -> None:
    """Write a word model into the folder PACK. A text has a sentence on each line.

    The general model gets the weight that the texts leave.
    """
    from pocketsphinx import get_model_path

    corpora = [Corpus(path.with_suffix("")) for path in sorted(data.glob("*.jsonl"))]
    real = [c for c in corpora if not c.is_synthetic and "labelled" not in c.name]
    said = [(tuple(words_of(u.text)), u.held_out) for c in real for u in c.utterances]
    held_out = {words for words, is_held_out in said if is_held_out}
    parts = [(_CORPORA_WEIGHT, {words for words, _ in said})]
    for file, _, weight in (text.rpartition("=") for text in texts or []):
        parts.append((float(weight), {tuple(words_of(row)) for _, row in read_rows(Path(file))}))
    sources = [(weight, counts_of_text(sorted(text - held_out))) for weight, text in parts]
    general = counts_of_sphinx_model(Path(get_model_path(_SPHINX_MODEL)))
    sources.append((1 - sum(weight for weight, _ in sources), general))
    model = estimate_word_model(sources, Pronouncer(pack), Sizes())
    model.save(pack)
    print(f"{len(model.rarities) - 1} words, {len(model.trigrams.followers)} pairs and triples")


if __name__ == "__main__":
    typer.run(main)
