"""Files that libsndfile decodes: WAV, SPHERE, FLAC, Ogg, MP3 and most headerless formats."""

from collections.abc import Generator

import numpy as np
import soundfile

from phonespot.audio.file_view import FileView
from phonespot.audio.headerless import Encoding
from phonespot.audio.pyav import INSTALL_PYAV
from phonespot.audio.reader import Frames, UnknownFormatError

_UNKNOWN_LENGTH = 1 << 62  # libsndfile reports a count above this when the header has none
_MAX_TRAILER_BYTES = 4096  # tags may follow the audio

_WIDE_SUBTYPES = ("PCM_24", "PCM_32", "FLOAT", "DOUBLE")
_RAW_SUBTYPES = {
    **{"ulaw": "ULAW", "alaw": "ALAW", "gsm": "GSM610", "vox": "VOX_ADPCM"},
    **{"u8": "PCM_U8", "s8": "PCM_S8", "s16le": "PCM_16", "s16be": "PCM_16"},
    **{"s32le": "PCM_32", "f32le": "FLOAT"},
}


class _ForwardFile(soundfile.SoundFile):  # type: ignore[misc]
    """soundfile seeks after every read, which breaks up MP3 and fails on a cut-off FLAC."""

    def seekable(self) -> bool:
        return False


class SndfileReader:
    def __init__(self, view: FileView, raw: Encoding | None = None, joinable: bool = False) -> None:
        self._joinable = joinable
        self._view = view
        self._raw = raw
        with self._open() as sound:
            self.rate: int = sound.samplerate
            self.channel_count: int = sound.channels
            self.is_wide: bool = sound.subtype in _WIDE_SUBTYPES
            known = sound.frames < _UNKNOWN_LENGTH
            self.seconds: float | None = sound.frames / self.rate if known else None
        self.damage: str | None = None

    def _open(self) -> _ForwardFile:
        self._view.seek(0)
        try:
            if self._raw is None:
                return _ForwardFile(self._view, "r")
            name, rate, channels = self._raw
            endian = "BIG" if name.endswith("be") else "LITTLE"
            return _ForwardFile(self._view, "r", rate, channels, _RAW_SUBTYPES[name], endian, "RAW")
        except soundfile.LibsndfileError as error:
            raise UnknownFormatError(error.error_string) from error

    def read(self) -> Generator[Frames]:
        self.damage = None
        with self._open() as sound:
            while self.damage is None:
                # A failed read does not say how far it got; the samples left at NaN do.
                block = np.full((self.rate, self.channel_count), np.nan, np.float32)
                try:
                    count = sound.buffer_read_into(block, "float32")
                except soundfile.LibsndfileError as error:
                    count = int(np.count_nonzero(~np.isnan(block[:, 0])))
                    self.damage = error.error_string
                if count == 0:
                    break
                yield block[:count].T
            if self._joinable and self._view.size - self._view.tell() > _MAX_TRAILER_BYTES:
                self.damage = self.damage or f"to read past a joint, {INSTALL_PYAV}"
        self.damage = self._view.error or self.damage
