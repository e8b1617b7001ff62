"""An open capture device. PortAudio's thread only queues what it is given."""

import queue
import time
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from phonespot.audio.samples import AudioError
from phonespot.inputs.microphone.devices import capture_devices, choose_device
from phonespot.inputs.microphone.portaudio import open_portaudio

# Tried after the device's own rate. 8 kHz is last, since ALSA would resample to it poorly.
_FALLBACK_RATES = (48000, 44100, 32000, 16000, 8000)
_BLOCK_SECONDS = 0.05
_QUEUED_BLOCKS = 200  # 10 s

# From portaudio.h.
_INT16 = 8
_INPUT_OVERFLOW = 2
_CONTINUE = 0


class Block(NamedTuple):
    samples: NDArray[np.float32]  # mono, at the device's rate
    overflowed: bool
    missing: int  # samples lost just before these


class Capture:
    def __init__(self, wanted: str | None) -> None:
        self._blocks: queue.Queue[Block] = queue.Queue(_QUEUED_BLOCKS)
        self._overflowed = False
        self._missing = 0
        self._last_callback: float | None = None
        self._portaudio = open_portaudio()
        try:
            self.device = choose_device(capture_devices(self._portaudio), wanted)
            self._stream = self._open_stream()
        except BaseException:
            self._portaudio.terminate()
            raise

    def _open_stream(self) -> Any:
        refusals = []
        for rate in dict.fromkeys((self.device.rate, *_FALLBACK_RATES)):
            for channels in sorted({1, min(2, self.device.channels), self.device.channels}):
                self.rate, self._channels = rate, channels  # the callback may come at once
                try:
                    return self._portaudio.open(
                        rate=rate,
                        channels=channels,
                        format=_INT16,
                        input=True,
                        input_device_index=self.device.index,
                        frames_per_buffer=round(rate * _BLOCK_SECONDS),
                        stream_callback=self._on_audio,
                    )
                except OSError as error:
                    refusals.append(error)
        raise AudioError(f"cannot open microphone {self.device.name!r}: {refusals[0]}")

    def _on_audio(self, data: bytes, count: int, _times: object, status: int) -> tuple[None, int]:
        now = time.monotonic()
        if status & _INPUT_OVERFLOW:  # PortAudio does not say how much is gone; the clock does
            self._overflowed = True
            if self._last_callback is not None:
                self._missing += max(round((now - self._last_callback) * self.rate) - count, 0)
        self._last_callback = now
        by_channel = np.frombuffer(data, np.int16).reshape(count, self._channels)
        samples = by_channel.mean(axis=1, dtype=np.float32)
        try:
            self._blocks.put_nowait(Block(samples, self._overflowed, self._missing))
            self._overflowed, self._missing = False, 0
        except queue.Full:
            self._overflowed = True
            self._missing += count
        return None, _CONTINUE

    def read(self, timeout: float) -> Block | None:
        """The next block, or None if none came in time. What is queued outlasts `close`."""
        try:
            return self._blocks.get(timeout=timeout)
        except queue.Empty:
            return None

    def close(self) -> None:
        with suppress(OSError):  # as when the device is gone
            self._stream.close()
        self._portaudio.terminate()
