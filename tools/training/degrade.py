"""What rooms, handsets and phone lines do to speech."""

import io
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import soundfile
from numpy.lib.stride_tricks import sliding_window_view
from numpy.random import Generator
from scipy import fft, ndimage, signal

from phonespot.audio.samples import SAMPLE_RATE
from phonespot.kernels.jit import Floats
from phonespot.tools.training import amr

_PACKET = 160
_CODECS = {"ulaw": ("WAV", "ULAW"), "gsm": ("WAV", "GSM610"), "opus": ("OGG", "OPUS")}
_AMR_BIT_RATES = (4750, 5900, 7400, 12200, 12200)

_FAINT_LEVELS = (12, 80)  # so low that µ-law has only a few codes for them

Background = Callable[[Generator, int], Floats]


class Lines(NamedTuple):
    """The share of lines that have each trouble, or the range of its size."""

    noisy: float
    snr_db: tuple[float, float]
    narrow: float
    suppressed: float
    level_db: tuple[float, float]
    amr: float
    opus: float
    gsm: float
    faint: float


# Read speech must go over these to be about as hard as real calls are.
HARD = Lines(0.45, (8, 32), 0.75, 0.3, (-42, -15), amr=0.25, opus=0.03, gsm=0.14, faint=0)
# Real lines are quieter and wider, and a small network has nothing to spare for the others.
USUAL = Lines(0.25, (10, 35), 0.45, 0.45, (-35, -15), amr=0.15, opus=0.01, gsm=0.06, faint=0.06)


def level(samples: Floats) -> float:
    return float(samples.std()) + 1e-6


def through_codec(samples: Floats, codec: str) -> Floats:
    container, subtype = _CODECS[codec]
    # libsndfile maps this level to about 10 kbit/s, as on a poor VoIP line.
    squeeze = 0.985 if codec == "opus" else None
    file, scaled = io.BytesIO(), samples.clip(-32000, 32000) / 32768
    soundfile.write(file, scaled, SAMPLE_RATE, subtype, format=container, compression_level=squeeze)
    file.seek(0)
    decoded = soundfile.read(file, dtype="float32", frames=len(samples), fill_value=0)[0]
    return np.asarray(decoded * 32768, np.float32)


def with_noise(samples: Floats, noise: Floats, snr_db: float) -> Floats:
    return samples + noise * np.float32(level(samples) / level(noise) * 10 ** (-snr_db / 20))


def coloured_noise(rng: Generator, length: int) -> Floats:
    white = rng.standard_normal(length, np.float32)
    return np.asarray(signal.lfilter([1], [1, -rng.uniform(-0.3, 0.98)], white), np.float32)


def tones(rng: Generator, length: int) -> Floats:
    """Dial, ring and key tones, beeps and hum."""
    seconds = np.arange(length, dtype=np.float32) / SAMPLE_RATE
    pitches = np.exp(rng.uniform(np.log(100), np.log(3000), rng.integers(1, 4))).astype(np.float32)
    sound = np.sin(2 * np.pi * pitches[:, None] * seconds).sum(0)
    is_on = (seconds / rng.uniform(0.15, 4) + rng.random()) % 1 < rng.uniform(0.3, 1.1)
    return np.asarray(sound * is_on, np.float32)


def _room(rng: Generator) -> Floats:
    length = int(rng.uniform(0.1, 0.6) * SAMPLE_RATE)
    response = rng.standard_normal(length) * np.exp(-6.9 * np.arange(length) / length)
    response *= 10 ** (-rng.uniform(0, 18) / 20) / np.linalg.norm(response)
    response[0] = 1
    return response.astype(np.float32)


def _handset(rng: Generator, bins: int, narrow: float) -> Floats:
    """An uneven response, most often without the bass. A `narrow` share lacks the top too."""
    hertz = np.linspace(1, SAMPLE_RATE / 2, bins, dtype=np.float32)
    knots = np.linspace(0, 1, 9) ** 1.5 * SAMPLE_RATE / 2
    gain = 10 ** (np.interp(hertz, knots, rng.normal(0, 3.5, len(knots))) / 20)
    if (cut := rng.random()) < 0.75:
        gain /= np.sqrt(1 + (rng.uniform(80, 380) / hertz) ** (2 * rng.integers(1, 4)))
    if cut < narrow:
        gain /= np.sqrt(1 + (hertz / rng.uniform(3100, 3900)) ** rng.uniform(20, 70))
    return np.asarray(gain, np.float32)


def _filtered(rng: Generator, samples: Floats, narrow: float) -> Floats:
    size = fft.next_fast_len(len(samples) + SAMPLE_RATE // 2, real=True)
    spectrum = fft.rfft(samples, size)
    if rng.random() < 0.25:
        spectrum *= fft.rfft(_room(rng), size)
    spectrum *= _handset(rng, len(spectrum), narrow)
    return np.asarray(fft.irfft(spectrum, size)[: len(samples)], np.float32)


def _gain_controlled(rng: Generator, samples: Floats) -> Floats:
    """Gain control lifts the quiet parts; a noise gate sinks them."""
    energy = np.square(samples).reshape(-1, _PACKET).mean(1) / level(samples) ** 2
    if rng.random() < 0.5:
        gain = (signal.lfilter([0.15], [1, -0.85], energy) + 0.02) ** -rng.uniform(0.1, 0.35)
    else:
        held = np.convolve(energy, np.hanning(7) / 3, "same")
        gain = held / (held + 10 ** rng.uniform(-3, -1.5))
    packets = np.arange(len(samples)) / _PACKET - 0.5
    return np.asarray(samples * np.interp(packets, np.arange(len(gain)), gain), np.float32)


def _noise_suppressed(rng: Generator, samples: Floats) -> Floats:
    """A phone's noise suppressor also eats the weak sounds of speech."""
    window = signal.windows.cosine(2 * _PACKET).astype(np.float32)
    frames = sliding_window_view(np.pad(samples, _PACKET), len(window))[::_PACKET]
    spectra = fft.rfft(frames * window)
    power = ndimage.uniform_filter(np.abs(spectra) ** 2, (2, 5)).clip(1e-6)
    noise = np.quantile(power, rng.uniform(0.25, 0.65), axis=0)
    gain = np.maximum(power / (power + 2 * noise), 10 ** rng.uniform(-1.6, -0.6))
    pieces = fft.irfft(spectra * gain) * window
    return np.asarray(pieces[:-1, _PACKET:] + pieces[1:, :_PACKET], np.float32).ravel()


def _with_lost_packets(rng: Generator, samples: Floats) -> Floats:
    packets = samples.reshape(-1, _PACKET).copy()
    concealment = rng.choice([0, 0.7])
    for lost in np.flatnonzero(rng.random(len(packets)) < rng.uniform(0.01, 0.06)):
        packets[lost] = packets[lost - 1] * concealment
    return packets.ravel()


def _recorded_faintly(rng: Generator, samples: Floats) -> Floats:
    """And lifted again, as the recogniser's gain control does."""
    gain = np.float32(np.exp(rng.uniform(*np.log(_FAINT_LEVELS))) / level(samples))
    return through_codec(samples * gain, "ulaw") / gain


def degrade(rng: Generator, samples: Floats, background: Background, lines: Lines = HARD) -> Floats:
    """One random phone line. `samples` must be a whole number of 20 ms packets."""
    if rng.random() < lines.noisy:
        samples = with_noise(samples, background(rng, len(samples)), rng.uniform(*lines.snr_db))
    samples = _filtered(rng, samples, lines.narrow)
    if rng.random() < lines.suppressed:
        samples = _noise_suppressed(rng, samples)
    if rng.random() < 0.35:
        samples = _gain_controlled(rng, samples)
    if rng.random() < 0.08:
        ceiling = level(samples) * rng.uniform(1.5, 4)
        samples = samples.clip(-ceiling, ceiling)
    wanted = 32768 * 10 ** (rng.uniform(*lines.level_db) / 20)
    samples = samples * np.float32(wanted / level(samples))
    codec = rng.random()
    if codec < lines.amr and amr.library():
        samples = amr.through_amr(samples, int(rng.choice(_AMR_BIT_RATES)))
    elif codec < lines.amr + lines.opus + lines.gsm:
        samples = through_codec(samples, "opus" if codec < lines.amr + lines.opus else "gsm")
    if rng.random() < 0.08:
        samples = _with_lost_packets(rng, samples)
    if lines.faint and rng.random() < lines.faint:
        return _recorded_faintly(rng, samples)
    return through_codec(samples, "ulaw") if rng.random() < 0.8 else samples
