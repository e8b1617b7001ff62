"""Tells the steps that may hold speech from those at the level of the line's background.

The background is the quietest of the last few seconds, and the speech is the loudest, fading.
A step counts as speech when it rises a share of the way from the one to the other, so that on a
noisy line the bar is low. A stream starts as if after an idle line, when any sound is speech.
"""

from typing import NamedTuple

import numpy as np

from phonespot.kernels.acoustic.activations import log
from phonespot.kernels.cpu.simd import LANES, filled, load, total
from phonespot.kernels.jit import Bytes, Floats, bare_kernel, inner_kernel

_IDLE_SWING = 16  # an idle G.711 line flickers between its codes for 8 and -8
_DB_PER_NEPER = 10 / float(np.log(10))


class PauseRule(NamedTuple):
    share: float = 0.25
    least_db: float = 2.5
    most_db: float = 10.0
    fading_db: float = 0.02  # a step


@inner_kernel
def _is_idle(samples: Floats) -> bool:
    low = high = samples[0]
    for sample in samples:
        low, high = min(low, sample), max(high, sample)
        if high - low > _IDLE_SWING:
            return False
    return True


@bare_kernel
def mark_speech(samples: Floats, rule: PauseRule, levels: Floats, is_speech: Bytes) -> None:
    """`samples` is one earlier sample, and then those of the steps of `is_speech`.

    `levels` is the stream's state: that of the speech, and then those of the recent steps.
    """
    length = (len(samples) - 1) // len(is_speech)
    for step in range(len(is_speech)):
        squares = filled(0)
        for i in range(step * length, (step + 1) * length, LANES):
            change = load(samples, (i + 1,)) - load(samples, (i,))  # deaf to hum and offsets
            squares += change * change
        level = total(log(filled(total(squares) / length + 1))) * (_DB_PER_NEPER / LANES)
        background = level
        for i in range(1, len(levels) - 1):
            levels[i] = levels[i + 1]
            background = min(background, levels[i])
        levels[0], levels[-1] = max(level, levels[0] - rule.fading_db), level
        rise = min(max(rule.share * (levels[0] - background), rule.least_db), rule.most_db)
        own = samples[step * length + 1 : (step + 1) * length + 1]
        is_speech[step] = level > background + rise and not _is_idle(own)
