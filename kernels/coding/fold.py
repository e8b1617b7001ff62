"""Windowing and folding overlapped frames to half their length, which makes an MDCT a DCT-IV."""

import numpy as np

from phonespot.kernels.jit import Floats, kernel


@kernel
def folded(samples: Floats, window: Floats, frames: int) -> Floats:
    """(frames, hop). The first frame starts a hop before the samples, in silence."""
    hop, half = len(window) // 2, len(window) // 4
    padded, result = np.zeros((frames + 1) * hop, np.float32), np.empty((frames, hop), np.float32)
    body = padded[hop:]
    for n in range(len(samples)):
        body[n] = samples[n]
    for number in range(frames):
        frame, late, early = padded[number * hop :], result[number], result[number, half:]
        for n in range(half):
            left, right = np.uintp(3 * half - 1 - n), np.uintp(3 * half + n)
            late[n] = -window[left] * frame[left] - window[right] * frame[right]
        for n in range(half):
            mirror = np.uintp(hop - 1 - n)
            early[n] = window[n] * frame[n] - window[mirror] * frame[mirror]
    return result
