"""Rounding the bands of a spectrum, each as finely as the levels around it call for.

Spectra are (coefficients, frames), and the rest (bands, frames). A level is in bits of amplitude,
and 0 is silence. Fineness is a band's amplitude over its step, in quarters of a bit. The decoder
works it out again, so its constants are part of the format, and its arithmetic is exact.
"""

import math

import numpy as np

from phonespot.kernels.jit import Bytes, Floats, Ints, kernel

EDGES = np.array([0, 4, 8, 12, 16, 22, 28, 36, 44, 54, 66, 80, 96, 112, 128, 144, 160])  # as mels
BANDS, HIGHEST_LEVEL = len(EDGES) - 1, 31
COARSEST, FINEST = -12, 17  # any finer, and a value might not fit a byte
ZERO = 128  # its symbol
ROUNDING = 5 / 12  # under a half, since small values are the commoner
# These follow how far a change to a band moves the network's outputs, on training speech.
TILT = np.array([0, 1, 1, 2, 2, 2, 3, 3, 4, 4, 5, 5, 6, 6, 7, 11])
NEARBY_SHARE, BAND_PEAK_SHARE, FRAME_SHARE, BLOCK_SHARE = 0.625, 0.125, 0.1875, 0.0625
PAUSE_DEPTH, PAUSE_SHARE = 2.5, 0.75  # so many bits under the block's loudest frame, and beyond
NEARBY_REACH, PAUSE_REACH = 2, 4  # frames on each side
_GAINS = np.exp2(np.arange(COARSEST - 4 * HIGHEST_LEVEL, FINEST + 1) / 4 + 1, dtype=np.float32)


@kernel
def levels_of(spectra: Floats) -> Ints:
    frames = spectra.shape[1]
    levels, power = np.empty((BANDS, frames), np.int32), np.empty(frames, np.float32)
    for band in range(BANDS):
        power[:] = 0
        for row in spectra[EDGES[band] : EDGES[band + 1]]:
            for frame in range(frames):
                power[frame] += row[frame] * row[frame]
        share = 1 / (EDGES[band + 1] - EDGES[band])
        for frame in range(frames):
            exponent = math.frexp(power[frame] * share + 1e-9)[1]
            levels[band, frame] = min(max(exponent // 2 + 1, 0), HIGHEST_LEVEL)
    return levels


@kernel
def fineness_of(levels: Ints, coarseness: float) -> Ints:
    """A step follows the levels around it, since the network minds noise most in the dips."""
    frames = levels.shape[1]
    means, common, fineness = np.zeros(frames), np.empty(frames), np.empty_like(levels)
    loudest = 0.0
    for frame in range(frames):
        for band in range(BANDS):
            means[frame] += levels[band, frame] / BANDS
        loudest = max(loudest, means[frame])
    for frame in range(frames):
        near = 0.0
        for mean in means[max(frame - PAUSE_REACH, 0) : frame + PAUSE_REACH + 1]:
            near = max(near, mean)
        pause = PAUSE_SHARE * max(loudest - near - PAUSE_DEPTH, 0)
        common[frame] = FRAME_SHARE * means[frame] + BLOCK_SHARE * loudest + pause
    for band in range(BANDS):
        own, peak = levels[band], 0
        for level in own:
            peak = max(peak, level)
        for frame in range(frames):
            nearby = 0
            for shift in range(-NEARBY_REACH, NEARBY_REACH + 1):
                nearby += own[np.uintp(min(max(frame + shift, 0), frames - 1))]
            step = NEARBY_SHARE / (2 * NEARBY_REACH + 1) * nearby + BAND_PEAK_SHARE * peak
            quarters = max(4 * (step + common[frame]) + TILT[band] + coarseness, 4)  # a step of 1
            wanted = math.floor(4 * own[frame] - quarters + 0.5)
            fineness[band, frame] = min(max(wanted, COARSEST), FINEST)
    return fineness


@kernel
def rounded(spectra: Floats, levels: Ints, fineness: Ints) -> tuple[Bytes, Bytes]:
    """Each coefficient's symbol, and its context: its fineness, counted from the coarsest."""
    symbols, contexts = np.empty(spectra.shape, np.uint8), np.empty(spectra.shape, np.uint8)
    gains, most = np.empty(spectra.shape[1], np.float32), np.float32(ZERO - 1)
    for band in range(BANDS):
        for frame in range(len(gains)):
            quarters = fineness[band, frame] - COARSEST + 4 * (HIGHEST_LEVEL - levels[band, frame])
            gains[frame] = _GAINS[quarters]
        for row in range(EDGES[band], EDGES[band + 1]):
            for frame in range(len(gains)):
                value = spectra[row, frame]
                size = abs(value) * gains[frame] + np.float32(ROUNDING)
                whole = np.int32(size if size < most else most)
                symbols[row, frame] = ZERO + (-whole if value < 0 else whole)
            for frame in range(len(gains)):
                contexts[row, frame] = fineness[band, frame] - COARSEST
    return symbols, contexts


@kernel
def level_symbols(levels: Ints) -> Bytes:
    """How each level changed, beyond what the two bands below it foretell."""
    symbols = np.empty(levels.shape, np.uint8)
    for frame in range(levels.shape[1]):
        lower = lowest = 0
        for band in range(BANDS):
            change = levels[band, frame] - (levels[band, frame - 1] if frame else 0)
            symbols[band, frame] = ZERO + change - (5 * (lower + lowest) + 8 >> 4)
            lower, lowest = change, lower
    return symbols


def levels_from(symbols: Bytes) -> Ints:
    """The inverse of `level_symbols`."""
    changes = np.pad(symbols.astype(np.int32) - ZERO, ((2, 0), (0, 0)))
    for row in range(2, len(changes)):
        changes[row] += 5 * (changes[row - 1] + changes[row - 2]) + 8 >> 4
    return np.asarray(changes[2:].cumsum(axis=1).clip(0, HIGHEST_LEVEL), np.int32)
