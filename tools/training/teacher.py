"""Keep what Whisper's encoder hears in a corpus, for `train` to imitate.

python -m phonespot.tools.training.teacher WHISPER_FOLDER DATA/NAME...

The lessons are appended to NAME.lessons, and a second run carries on from there.
"""

from pathlib import Path

import numpy as np
import soxr
import typer
from faster_whisper import WhisperModel

from phonespot.audio.samples import SAMPLE_RATE
from phonespot.kernels.jit import Floats
from phonespot.tools.training.corpus import Corpus
from phonespot.tools.training.degrade import level
from phonespot.tools.training.lessons import LESSON_SAMPLES, append_lessons

_WHISPER_RATE = 16000
_LEVEL = 0.06
# Whisper's usual padding to 30 s costs five times as much, and the outputs correlate by 0.96.
_LONGEST_PIECE = 12 * SAMPLE_RATE // LESSON_SAMPLES


def _encoded(model: WhisperModel, samples: Floats) -> Floats:
    wide = soxr.resample(samples * (_LEVEL / level(samples)), SAMPLE_RATE, _WHISPER_RATE)
    steps = np.array(model.encode(model.feature_extractor(wide)))[0]
    count = len(samples) // LESSON_SAMPLES
    return np.asarray(steps[: 2 * count].reshape(count, 2, -1).mean(1), np.float32)


def _heard(model: WhisperModel, samples: Floats) -> Floats:
    steps = np.pad(samples, (0, -len(samples) % LESSON_SAMPLES)).reshape(-1, LESSON_SAMPLES)
    pieces = np.array_split(steps, -(-len(steps) // _LONGEST_PIECE))
    return np.concatenate([_encoded(model, piece.ravel()) for piece in pieces])


def main(whisper: Path, stems: list[Path]) -> None:
    """WHISPER is Whisper base as a CTranslate2 model."""
    model = WhisperModel(str(whisper), compute_type="int8", cpu_threads=1)
    for stem in stems:
        append_lessons(Corpus(stem), lambda samples: _heard(model, samples))
        print(f"{stem.name}: done", flush=True)


if __name__ == "__main__":
    typer.run(main)
