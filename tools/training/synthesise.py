"""Make a corpus of synthetic speech, for a language or a wording that real speech lacks.

python -m phonespot.tools.training.synthesise ENGINE LANGUAGE HOURS DATA/LANGUAGE/synthetic-NAME
"""

import unicodedata
from collections import Counter
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import soxr
import typer
from numpy.random import Generator

from phonespot.audio.samples import SAMPLE_RATE
from phonespot.kernels.jit import Floats
from phonespot.tools.training.corpus import letters_of, trim_silence, write_corpus
from phonespot.tools.training.layouts import common_voice
from phonespot.tools.training.voices import ENGINES, Engine

_VOCABULARY = 40_000
_FREQUENCY_POWER = 0.8  # under 1, so that the long words that people search for come more often
_UTTERANCE_LETTERS = 90


def _script(word: str) -> str:
    return unicodedata.name(word[0]).split()[0]


def _random_words(rng: Generator, language: str) -> Iterator[str]:
    from wordfreq import get_frequency_dict

    frequencies = get_frequency_dict(language)
    words = [w for w in frequencies if w.isalpha() and len(w) > 1][:_VOCABULARY]
    ((script, _),) = Counter(map(_script, words)).most_common(1)
    words = [word for word in words if _script(word) == script]  # the lists hold English words too
    weights = np.array([frequencies[word] for word in words]) ** _FREQUENCY_POWER
    while True:
        yield from (words[n] for n in rng.choice(len(words), 10_000, p=weights / weights.sum()))


def _shuffled(rng: Generator, sentences: list[str]) -> Iterator[str]:
    while True:
        yield from (sentences[n] for n in rng.permutation(len(sentences)))


def _speech(
    rng: Generator, engine: Engine, language: str, pieces: Iterator[str], hours: float
) -> Iterator[tuple[str, str, Floats]]:
    remaining = hours * 3600 * SAMPLE_RATE
    while remaining > 0:
        text = next(pieces)
        while len(letters_of(text)) < _UTTERANCE_LETTERS:
            text += " " + next(pieces)
        voice, samples, rate = engine.say(rng, language, text)
        samples = trim_silence(soxr.resample(samples, rate, SAMPLE_RATE, "MQ"))
        remaining -= len(samples)
        yield voice, text, samples


def main(
    engine: str,
    language: str,
    hours: float,
    stem: Path,
    sentences: Path | None = None,
    without: Path | None = None,
    seed: int = 1,
) -> None:
    """Speak the lines of SENTENCES, or else random words by their frequency.

    WITHOUT is a Common Voice folder whose sentences are kept for testing.
    """
    if engine not in ENGINES:
        raise typer.BadParameter(f"the engines are {', '.join(ENGINES)}")
    if (languages := ENGINES[engine].languages) and language not in languages:
        raise typer.BadParameter(f"{engine} speaks only {', '.join(languages)}")
    rng = np.random.default_rng([seed, *engine.encode()])
    if sentences:
        barred = {letters_of(entry.text) for entry in common_voice(without)} if without else set()
        lines = sentences.read_text("utf-8").splitlines()
        pieces = _shuffled(rng, [line for line in lines if letters_of(line) not in barred])
    else:
        pieces = _random_words(rng, language)
    speech = _speech(rng, ENGINES[engine], language, pieces, hours)
    print(f"{stem.name}: {write_corpus(speech, stem):.2f} h")


if __name__ == "__main__":
    typer.run(main)
