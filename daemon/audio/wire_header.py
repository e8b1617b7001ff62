"""A file's bytes that were sent as headerless audio, which would be indexed as noise."""

import re
import struct

from phonespot.audio.samples import AudioError

_FILE = re.compile(
    rb"R(IFF|IFX|F64)....WAVE|fLaC|OggS\0|ID3[\2-\4]\0|FORM....AIF|NIST_1A|\.snd\0|#!AMR|caff\0"
    rb"|....ftyp|\x1a\x45\xdf\xa3|riff\x2e\x91",
    re.DOTALL,
)
_WAV_FORMATS = {"s16le": (1, 16), "alaw": (6, 8), "ulaw": (7, 8)}  # the tag, and bits a sample
_FORMAT = struct.Struct("<HHI6xH")  # tag, channels, rate, bits


def without_header(first: bytes, encoding: str, rate: int) -> bytes:
    """A stream's first bytes. A WAV header that agrees with the request is only taken off."""
    if not _FILE.match(first):
        return first
    tag, bits = _WAV_FORMATS[encoding]
    at, agrees = 12, False
    while first.startswith(b"RIFF") and at + 8 <= len(first):
        name, size = struct.unpack_from("<4sI", first, at)
        if name == b"data" and agrees:
            return first[at + 8 :]
        if name == b"fmt " and at + 8 + _FORMAT.size <= len(first):
            agrees = _FORMAT.unpack_from(first, at + 8) == (tag, 1, rate, bits)
        at += 8 + size + size % 2
    raise AudioError(
        f"these are the bytes of an audio file, not mono {encoding} at {rate} Hz; "
        "send its samples, or give its path to `add` or `write`"
    )
