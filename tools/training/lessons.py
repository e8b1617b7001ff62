"""A teacher's outputs for a corpus: a row of bytes for every 40 ms, utterance after utterance."""

import itertools
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from phonespot.kernels.jit import Doubles, Floats
from phonespot.tools.training.corpus import Corpus, Utterance

LESSON_SAMPLES = 320
LESSON_WIDTH = 512
_SUFFIX = ".lessons"
_PER_DEVIATION = 24


def _spans(corpus: Corpus) -> dict[Utterance, slice]:
    counts = (-(-utterance.length // LESSON_SAMPLES) for utterance in corpus.utterances)
    edges = itertools.pairwise(itertools.accumulate(counts, initial=0))
    return dict(zip(corpus.utterances, itertools.starmap(slice, edges), strict=True))


def append_lessons(corpus: Corpus, teach: Callable[[Floats], Floats]) -> None:
    """Each is standardised on its own, which takes out much of the speaker and the microphone."""
    with corpus.stem.with_suffix(_SUFFIX).open("ab") as file:
        for utterance, span in _spans(corpus).items():
            if file.tell() < span.stop * LESSON_WIDTH:
                lesson = teach(corpus.samples(utterance))
                lesson = (lesson - lesson.mean(0)) / (lesson.std(0) + 1e-3) * _PER_DEVIATION
                stored = lesson.round().clip(-127, 127).astype(np.int8).tobytes()
                file.write(stored[file.tell() - span.start * LESSON_WIDTH :])


class Lessons:
    """Those that were written for these corpora, which may be none."""

    def __init__(self, corpora: list[Corpus]) -> None:
        self._stored: dict[tuple[Corpus, Utterance], NDArray[np.int8]] = {}
        for corpus in corpora:
            path = corpus.stem.with_suffix(_SUFFIX)
            if count := path.stat().st_size // LESSON_WIDTH if path.exists() else 0:
                rows = np.memmap(path, np.int8, "r", shape=(count, LESSON_WIDTH)).view(np.ndarray)
                spans = _spans(corpus).items()
                self._stored |= {(corpus, u): rows[span] for u, span in spans if span.stop <= count}

    def __len__(self) -> int:
        return len(self._stored)

    def at(self, corpus: Corpus, utterance: Utterance, times: Doubles) -> Floats | None:
        """`times` count the utterance's samples."""
        rows = self._stored.get((corpus, utterance))
        if rows is None:
            return None
        places = (times / LESSON_SAMPLES - 0.5).clip(0, len(rows) - 1)
        before, after = rows[places.astype(int)], rows[np.ceil(places).astype(int)]
        share = (places % 1).astype(np.float32)[:, None]
        return np.asarray(((1 - share) * before + share * after) / _PER_DEVIATION, np.float32)
