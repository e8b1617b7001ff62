"""An open audio file, as blocks of 8 kHz samples."""

import logging
from collections.abc import Generator, Iterator
from contextlib import closing
from typing import BinaryIO, Self

import numpy as np

from phonespot.audio.channels import distinct_channels
from phonespot.audio.reader import Frames, Reader, UnknownFormatError
from phonespot.audio.resampler import check_rate, resampled
from phonespot.audio.samples import FULL_SCALE, AudioError, Samples
from phonespot.limits import MAX_CHANNELS

log = logging.getLogger(__name__)


class Recording:
    """Made by `open_recording`; owns the file."""

    def __init__(self, name: str, file: BinaryIO, reader: Reader, doubt: str | None = None) -> None:
        check_rate(reader.rate)
        if reader.channel_count > MAX_CHANNELS:
            raise AudioError(f"{reader.channel_count} channels are more than {MAX_CHANNELS}")
        self._file = file
        self._reader, self._doubt = reader, doubt
        with closing(reader.read()) as frames:
            if next(frames, None) is None:
                raise AudioError("the file has a header but no samples")
        self.name = name
        self.seconds: float | None = reader.seconds  # as the header has it: good for progress only
        with closing(self._clean_frames()) as frames:
            self.channels: tuple[int, ...] = distinct_channels(frames, reader.channel_count)

    def blocks(self) -> Iterator[Samples]:
        """The audio from its start, about a second at a time, with shape (len(channels), n)."""
        try:
            kept = (frames.take(self.channels, axis=0) for frames in self._clean_frames())
            yield from resampled(kept, self._reader.rate)
        except UnknownFormatError as error:  # it could be opened a moment ago
            raise AudioError(f"{self.name}: the file changed while it was being read") from error
        if self._doubt:
            self.warn(self._doubt)
        if self._reader.damage:
            cause = self._reader.damage.rstrip(".")
            self.warn(f"cut off or damaged ({cause}); using what is readable")

    def warn(self, text: str) -> None:
        log.warning("%s: %s", self.name, text)

    def _clean_frames(self) -> Generator[Frames]:
        with closing(self._reader.read()) as blocks:
            for frames in blocks:
                is_clean = np.abs(frames).max(initial=0) <= 1  # false if any is not a number
                clean = frames if is_clean else np.where(np.isfinite(frames), frames, 0).clip(-1, 1)
                yield clean * np.float32(FULL_SCALE)

    def close(self) -> None:
        self._file.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()
