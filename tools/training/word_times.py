"""How far a word's first and last phones fire from where the word starts and ends.

The reference times are model-labelled: PocketSphinx aligns the held-out speech to its text.
"""

from collections.abc import Iterator

import numpy as np
import soxr
from pocketsphinx import Decoder

from phonespot.audio.samples import SAMPLE_RATE
from phonespot.index.snapshot import Snapshot
from phonespot.models.profile import Profile
from phonespot.records.requests import Search
from phonespot.search.searcher import search
from phonespot.tools.training.trials import Recording, as_segment

_ALIGNER_RATE = 16000
_ALIGNER_FRAME_SECONDS = 0.01
_FEWEST_LETTERS = 4


def _aligned(aligner: Decoder, recording: Recording) -> Iterator[tuple[str, float, float]]:
    if not all(aligner.lookup_word(word) for word in recording.words):
        return
    samples = soxr.resample(recording.samples, SAMPLE_RATE, _ALIGNER_RATE).clip(-32768, 32767)
    aligner.set_align_text(" ".join(recording.words))
    aligner.start_utt()
    aligner.process_raw(samples.astype("<i2").tobytes(), full_utt=True)
    aligner.end_utt()
    for word in aligner.seg() or ():
        start, end = np.array([word.start_frame, word.end_frame + 1]) * _ALIGNER_FRAME_SECONDS
        yield word.word.split("(")[0], start, end


def estimate_shifts(profile: Profile, recordings: list[Recording]) -> tuple[float, float]:
    """The median of what must be added to the starts and to the ends that `profile` gives."""
    aligner, errors = Decoder(lm=None, bestpath=False, loglevel="FATAL"), []
    for recording in recordings:
        snapshot = Snapshot([as_segment(profile, [recording])], [], [])
        for word, start, end in _aligned(aligner, recording):
            if len(word) >= _FEWEST_LETTERS and recording.words.count(word) == 1:
                hits = search(snapshot, Search(word, limit=1)).hits
                errors += [(start - hit.start, end - hit.end) for hit in hits]
    start_shift, end_shift = np.median(errors, axis=0).round(3).tolist()
    return start_shift, end_shift
