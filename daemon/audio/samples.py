"""The one form of audio that the rest of phonespot sees."""

from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from phonespot.errors import PhonespotError

SAMPLE_RATE = 8000
FULL_SCALE = 32768.0

# At SAMPLE_RATE and on the int16 scale. Time is the last axis.
Samples: TypeAlias = NDArray[np.float32]


class AudioError(PhonespotError):
    """Audio that cannot be read, or a source of it that cannot be opened."""

    code = "bad_audio"


def silence(count: int) -> Samples:
    return np.zeros(count, np.float32)


def whole_samples(samples: Samples) -> NDArray[np.int16]:
    return np.asarray(np.rint(samples).clip(-FULL_SCALE, FULL_SCALE - 1), np.int16)
