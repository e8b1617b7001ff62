"""Audio with no header: what its name claims, what the user states, and what its bytes show.

Read in the right encoding, each sample follows from those before it. So the right one is that in
which a linear predictor needs the fewest bits to describe the file.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from phonespot.audio.file_view import FileView
from phonespot.audio.g711 import ALAW_VALUES, ULAW_VALUES
from phonespot.audio.resampler import check_rate
from phonespot.audio.samples import SAMPLE_RATE, AudioError
from phonespot.limits import MAX_CHANNELS

_LINEAR = {"s16le": "<i2", "s16be": ">i2", "u8": "u1", "s8": "i1", "s32le": "<i4", "f32le": "<f4"}
_COMPANDED = {"ulaw": ULAW_VALUES, "alaw": ALAW_VALUES}
_CODECS = ("gsm", "vox", "g722", "g729")  # mono, and not told by prediction
ENCODINGS = (*_COMPANDED, *_LINEAR, *_CODECS)
_PREDICTED = (*_COMPANDED, "s16le", "s16be", "u8")

_WINDOW_BYTES = 1920  # whole frames of every encoding
_WINDOWS_TRIED, _WINDOWS_USED = 256, 16
_ORDER = 8
_STEADY_SAMPLES = 58  # over which the error has one level; it divides 240 - _ORDER
# In bits a byte. Noise, and audio that is compressed, need all eight in any encoding.
_MOST_FOR_AUDIO = 7.6
_CLEAR_LEAD, _TIE = 0.15, 0.05
_GSM_FRAME_BYTES, _GSM_SIGNATURE = 33, 0xD  # the first four bits of every frame
_FEWEST_GSM_FRAMES = 8


class Encoding(NamedTuple):
    name: str
    rate: int = SAMPLE_RATE
    channels: int = 1

    @classmethod
    def parse(cls, text: str) -> "Encoding":
        """From NAME[:RATE[:CHANNELS]]."""
        name, *numbers = text.strip().lower().split(":")
        are_numbers = len(numbers) <= 2 and all(n.isdecimal() and len(n) < 9 for n in numbers)
        if name not in ENCODINGS or not are_numbers:
            raise AudioError(
                f"{text[:40]!r} is no encoding: give NAME[:RATE[:CHANNELS]], as in s16le:16000:2, "
                f"with one of {', '.join(ENCODINGS)}"
            )
        encoding = cls(name, *map(int, numbers))
        check_rate(encoding.rate)
        most = 1 if name in _CODECS else MAX_CHANNELS
        if not 1 <= encoding.channels <= most:
            raise AudioError(f"{name} cannot have {encoding.channels} channels: the most is {most}")
        return encoding

    @classmethod
    def stated(cls, text: str | None) -> "Encoding | None":
        return None if text is None else cls.parse(text)

    def __str__(self) -> str:
        return f"{self.name}:{self.rate}:{self.channels}"


# Asterisk's formats, under all the extensions that it and others give them.
BY_EXTENSION = {
    **dict.fromkeys((".ulaw", ".pcm", ".ul", ".mu", ".ulw", ".mulaw", ".pcmu"), Encoding("ulaw")),
    **dict.fromkeys((".alaw", ".al", ".alw", ".pcma"), Encoding("alaw")),
    **dict.fromkeys((".sln", ".slin", ".raw", ".sw", ".s16", ".l16"), Encoding("s16le")),
    **{f".sln{khz}": Encoding("s16le", khz * 1000) for khz in (12, 16, 24, 32, 48, 96, 192)},
    ".sln44": Encoding("s16le", 44100),
    ".slin16": Encoding("s16le", 16000),
    **{f".{name}": Encoding(name) for name in _CODECS},
}


def encoding_of(view: FileView, named: Encoding) -> tuple[Encoding, bool]:
    """The encoding, and whether the content bears it out. The rate is always the name's."""
    if named.name != "gsm" and _is_gsm(view):
        return Encoding("gsm"), True
    if named.name in _CODECS:
        return named, True
    windows = _windows(view)
    if not len(windows):  # silence, or a fraction of a second
        return named, True
    names = ("f32le",) if _are_floats(windows) else _PREDICTED
    bits = {name: [_bits_a_byte(windows, name, count) for count in (1, 2)] for name in names}
    fewest = {name: min(each) for name, each in bits.items()}
    best = min(fewest, key=fewest.__getitem__)
    if fewest[best] > _MOST_FOR_AUDIO:
        return named, False
    close = [name for name in names if fewest[name] < fewest[best] + _CLEAR_LEAD]
    name = named.name if named.name in close else best
    # Mono read as stereo is still speech, and loses little. Two parties read as one lose much.
    stereo_lead = bits[name][0] - bits[name][1]
    is_clear = (len(close) == 1 or best == named.name) and not _TIE < stereo_lead < _CLEAR_LEAD
    return Encoding(name, named.rate, 2 if stereo_lead >= _CLEAR_LEAD else 1), is_clear


def _are_floats(windows: NDArray[np.uint8]) -> bool:
    """Other bytes, read as floats, are of every size."""
    sizes = np.abs(windows.view("<f4"))
    return bool(np.mean((sizes == 0) | ((sizes > 1e-12) & (sizes < 2))) > 0.99 and sizes.any())


def _is_gsm(view: FileView) -> bool:
    """A-law's silence has the signature too, but in every byte."""
    signed = [begins_gsm_frame(byte) for byte in view.read_at(0, 100 * _GSM_FRAME_BYTES)]
    firsts = signed[::_GSM_FRAME_BYTES]
    return len(firsts) >= _FEWEST_GSM_FRAMES and all(firsts) and sum(signed) < len(signed) / 3


def begins_gsm_frame(byte: int) -> bool:
    return byte >> 4 == _GSM_SIGNATURE


def _windows(view: FileView) -> NDArray[np.uint8]:
    """From all over the file, those with the most different bytes: silence tells little."""
    count, windows = view.size // _WINDOW_BYTES, []
    for number in range(0, count, max(1, count // _WINDOWS_TRIED)):
        window = np.frombuffer(view.read_at(number * _WINDOW_BYTES, _WINDOW_BYTES), np.uint8)
        if len(window) == _WINDOW_BYTES and (variety := np.count_nonzero(np.bincount(window))) > 4:
            windows.append((variety, window))
    windows.sort(key=lambda each: -each[0])
    # The liveliest half, but not only its top, which may be a burst of noise.
    lively = windows[: max(_WINDOWS_USED, len(windows) // 2)]
    return np.array([window for _, window in lively[:: max(1, len(lively) // _WINDOWS_USED)]])


def _bits_a_byte(windows: NDArray[np.uint8], name: str, channels: int) -> float:
    values, steps = _decoded(windows, name)
    width: int = _WINDOW_BYTES // values.shape[1]
    if channels == 1:
        return float(_bits(values, steps, width).mean()) / width
    left, right = values[:, ::2], values[:, 1::2]
    # One channel may copy the other.
    seconds = [_bits(each, steps[:, 1::2], width) for each in (right, right - left, right + left)]
    return float((_bits(left, steps[:, ::2], width) + np.min(seconds, axis=0)).mean()) / 2 / width


def _decoded(windows: NDArray[np.uint8], name: str) -> tuple[NDArray[np.float64], ...]:
    """Each sample's value, and how far that is from the next that the encoding can hold."""
    if name in _COMPANDED:
        table = _COMPANDED[name].astype(float)
        return table[windows], np.abs(table - table[np.arange(256) ^ 1])[windows]
    samples = windows.view(_LINEAR[name])
    if name != "f32le":
        return samples.astype(float), np.ones(samples.shape)
    with np.errstate(invalid="ignore"):
        samples = np.nan_to_num(samples).clip(-(2**31), 2**31)
    return samples.astype(float), np.maximum(np.spacing(np.abs(samples)), 1e-30).astype(float)


def _bits(
    values: NDArray[np.float64], steps: NDArray[np.float64], width: int
) -> NDArray[np.float64]:
    """A sample, for each window, if the error of its own predictor is Gaussian."""
    rows = sliding_window_view(values - values.mean(axis=1, keepdims=True), _ORDER + 1, axis=1)
    products = rows.transpose(0, 2, 1) @ rows
    ridge = (1e-9 * products[:, :1, :1] + 1e-60) * np.eye(_ORDER)
    weights = np.linalg.solve(products[:, :-1, :-1] + ridge, products[:, :-1, -1:])
    errors = rows[..., -1] - (rows[..., :-1] @ weights)[..., 0]
    count = errors.shape[1] // _STEADY_SAMPLES * _STEADY_SAMPLES
    errors, steps = (e[:, -count:].reshape(len(e), -1, _STEADY_SAMPLES) for e in (errors, steps))
    variance = np.square(errors).mean(axis=2, keepdims=True)
    bits = np.log2(1 + 2 * math.pi * math.e * variance / np.square(steps)) / 2
    return np.asarray(np.minimum(bits.mean(axis=2), 8 * width).mean(axis=1))
