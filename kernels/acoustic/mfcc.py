"""Mel-frequency cepstral coefficients of overlapping frames.

Frames lie along the vectors' lanes, so each butterfly of the FFT and each filter weight is one
vector operation, and a frame's result does not depend on the frames beside it. A frame's even and
odd samples are the two parts of one complex signal, which halves the FFT.
"""

from typing import NamedTuple

import numpy as np

from phonespot.kernels.acoustic.activations import log
from phonespot.kernels.cpu.simd import LANES, filled, load, maximum, store
from phonespot.kernels.jit import Floats, Longs, inner_kernel, kernel


class Tables(NamedTuple):
    window: Floats
    places: Longs  # for each sample of the window, its row in the FFT's bit-reversed input
    twiddles: Floats  # (FFT size / 2 + 1, 2): the cosine and sine of 2πk / size
    filters: Floats  # (bands, FFT size / 2 + 1)
    spans: Longs  # (bands, 2): the bins outside which a filter is zero
    dct: Floats  # (coefficients, bands)

    @classmethod
    def of(cls, window: Floats, filters: Floats, dct: Floats) -> "Tables":
        half = filters.shape[1] - 1
        digits = half.bit_length() - 1
        places = [2 * int(f"{n // 2:0{digits}b}"[::-1], 2) + n % 2 for n in range(len(window))]
        angles = np.pi * np.arange(half + 1) / half
        twiddles = np.stack([np.cos(angles), np.sin(angles)], axis=1).astype(np.float32)
        spans = [(used.argmax(), half + 1 - used[::-1].argmax()) for used in filters != 0]
        return cls(window, np.array(places), twiddles, filters, np.array(spans), dct)


@inner_kernel
def _fft(z: Floats, twiddles: Floats) -> None:
    """Radix-2 decimation in time, in place. The rows are real and imaginary parts in turn."""
    size, half = len(z) // 2, 1
    while half < size:
        for k in range(half):
            cos, sin = twiddles[k * (size // half), 0], twiddles[k * (size // half), 1]
            low = 2 * k
            while low < len(z):
                high = low + 2 * half
                real, imaginary = load(z, (high, 0)), load(z, (high + 1, 0))
                turned = cos * real + sin * imaginary, cos * imaginary - sin * real
                for part in range(2):
                    kept = load(z, (low + part, 0))
                    store(z, (high + part, 0), kept - turned[part])
                    store(z, (low + part, 0), kept + turned[part])
                low += 4 * half
        half *= 2


@inner_kernel
def _power(z: Floats, twiddles: Floats, power: Floats) -> None:
    """Part the transforms of the even and the odd samples, and join them into the whole one's."""
    size = len(z)
    for k in range(len(power)):
        own, mirror = 2 * k & size - 1, -2 * k & size - 1
        a, b = load(z, (own, 0)), load(z, (own + 1, 0))
        c, d = load(z, (mirror, 0)), load(z, (mirror + 1, 0))
        cos, sin = twiddles[k, 0], twiddles[k, 1]
        real = a + c + cos * (b + d) + sin * (c - a)
        imaginary = b - d + cos * (c - a) - sin * (b + d)
        store(power, (k, 0), (real * real + imaginary * imaginary) * (0.25 / size))


@kernel
def mfcc(rows: Floats, hop: int, energy_floor: float, tables: Tables) -> Floats:
    """The cepstra, (rows, frames, coefficients), of every whole frame in each row of samples."""
    window, places, twiddles, filters, spans, dct = tables
    frames, bins = max(0, (rows.shape[1] - window.size) // hop + 1), filters.shape[1]
    result = np.empty((len(rows) * frames, len(dct)), np.float32)
    z, power = np.empty((2 * (bins - 1), LANES), np.float32), np.empty((bins, LANES), np.float32)
    bands = np.empty((len(filters), LANES), np.float32)
    for first in range(0, len(result), LANES):
        count = min(LANES, len(result) - first)
        z[:] = 0
        for lane in range(count):
            samples = rows[(first + lane) // frames, (first + lane) % frames * hop :]
            for i in range(window.size):
                z[np.uintp(places[i]), lane] = samples[i] * window[i]
        _fft(z, twiddles)
        _power(z, twiddles, power)
        for band in range(len(filters)):
            energy = filled(0)
            for k in range(spans[band, 0], spans[band, 1]):
                energy += load(power, (k, 0)) * filters[band, k]
            store(bands, (band, 0), log(maximum(energy, energy_floor)))
        for coefficient in range(len(dct)):
            sums = filled(0)
            for band in range(len(filters)):
                sums += load(bands, (band, 0)) * dct[coefficient, band]
            store(power, (0, 0), sums)
            for lane in range(count):
                result[first + lane, coefficient] = power[0, lane]
    return result.reshape(len(rows), frames, len(dct))
