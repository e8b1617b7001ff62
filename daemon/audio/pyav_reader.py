"""Files that FFmpeg decodes: M4A, AMR, WebM, G.722 and the rarer WAV codecs.

Importing this module imports PyAV.
"""

from collections.abc import Generator, Iterator
from typing import BinaryIO, cast

import av
import numpy as np
from av.container import InputContainer

from phonespot.audio.file_view import FileView
from phonespot.audio.reader import Frames, UnknownFormatError

# No playlist format is among these, so a file can never make FFmpeg open another file or a URL.
_DEMUXERS = (
    "aac,ac3,aiff,amr,asf,au,avi,caf,flac,flv,g722,g729,matroska,mov,mp3,nistsphere,ogg,shn,w64,wav"
)
_MAX_PACKET_SECONDS = 1  # bounds the silence that stands for a packet with a damaged duration


class PyavReader:
    def __init__(self, view: FileView, demuxer: str | None = None) -> None:
        self._view = view
        self._demuxer = demuxer
        with self._open() as container:
            if not container.streams.audio:
                raise UnknownFormatError("it has no audio track")
            codec = container.streams.audio[0].codec_context
            if codec is None or not codec.sample_rate or not codec.layout.nb_channels:
                raise UnknownFormatError("its audio track cannot be decoded")
            self.rate: int = codec.sample_rate
            self.channel_count: int = codec.layout.nb_channels
            self.is_wide = codec.name.startswith(("pcm_f", "pcm_s24", "pcm_s32"))
            self.seconds = container.duration / av.time_base if container.duration else None
        self.damage: str | None = None

    def _open(self) -> InputContainer:
        self._view.seek(0)
        try:
            return av.open(
                cast(BinaryIO, self._view),
                "r",
                format=self._demuxer,
                container_options={"format_whitelist": _DEMUXERS},
                metadata_errors="ignore",
            )
        except av.FFmpegError as error:
            raise UnknownFormatError(error.strerror) from error

    def read(self) -> Generator[Frames]:
        pieces: list[Frames] = []
        count = 0
        for piece in self._decode():
            pieces.append(piece)
            count += piece.shape[1]
            if count >= self.rate:
                yield np.concatenate(pieces, axis=1)
                pieces, count = [], 0
        if count:
            yield np.concatenate(pieces, axis=1)

    def _decode(self) -> Iterator[Frames]:
        self.damage = None
        converter = _Converter(self.rate, self.channel_count)
        with self._open() as container:
            stream = container.streams.audio[0]
            try:
                for packet in container.demux(stream):
                    try:
                        for frame in packet.decode():
                            yield from converter.convert(frame)
                    except av.FFmpegError as error:
                        # FFmpeg refuses the frames that AMR sends during a pause.
                        if not stream.codec_context.name.startswith("amr"):
                            self.damage = error.strerror
                        seconds = (packet.duration or 0) * (stream.time_base or 0)
                        count = round(min(max(seconds, 0), _MAX_PACKET_SECONDS) * self.rate)
                        yield np.zeros((self.channel_count, count), np.float32)
            except av.FFmpegError as error:
                self.damage = error.strerror
        yield from converter.flush()
        self.damage = self._view.error or self.damage


class _Converter:
    """Gives frames one shape, though the rate and the channels may change within a file."""

    def __init__(self, rate: int, channel_count: int) -> None:
        self._rate = rate
        self._channels = np.arange(channel_count)
        self._shape: tuple[str, str, int] | None = None
        self._resampler: av.AudioResampler | None = None

    def convert(self, frame: av.AudioFrame) -> Iterator[Frames]:
        shape = (frame.format.name, frame.layout.name, frame.sample_rate)
        if self._resampler is None or shape != self._shape:
            yield from self.flush()
            self._shape = shape
            self._resampler = av.AudioResampler("flt", rate=self._rate)
        yield from map(self._to_array, self._resampler.resample(frame))

    def flush(self) -> Iterator[Frames]:
        resampler, self._resampler = self._resampler, None
        if resampler is not None:
            yield from map(self._to_array, resampler.resample(None))

    def _to_array(self, frame: av.AudioFrame) -> Frames:
        by_channel = np.asarray(frame.to_ndarray(), np.float32).reshape(frame.samples, -1).T
        return by_channel.take(self._channels, axis=0, mode="wrap")
