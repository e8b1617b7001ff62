"""A recording that is played as a call: what the sources' senders have in common."""

import socket
import time
import uuid
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from phonespot.audio.g711 import ULAW_VALUES
from phonespot.audio.recording import Recording
from phonespot.audio.samples import SAMPLE_RATE, AudioError, whole_samples
from phonespot.inputs.network import Address

FRAME_SAMPLES = SAMPLE_RATE // 50
TIMEOUT_SECONDS = 10.0

_ULAW_CODES = np.argsort(ULAW_VALUES, kind="stable").astype(np.uint8)
_ULAW_BOUNDS = np.convolve(ULAW_VALUES[_ULAW_CODES], [0.5, 0.5], "valid")


def ulaw(samples: NDArray[np.int16]) -> bytes:
    return _ULAW_CODES[np.searchsorted(_ULAW_BOUNDS, samples)].tobytes()


def connect(address: Address, kind: socket.SocketKind) -> socket.socket:
    if kind == socket.SOCK_STREAM:
        return socket.create_connection(address, TIMEOUT_SECONDS)
    family, _, _, _, remote = socket.getaddrinfo(address.host, address.port, type=kind)[0]
    peer = socket.socket(family, kind)
    peer.settimeout(TIMEOUT_SECONDS)
    peer.connect(remote)
    return peer


@dataclass
class Playback:
    recording: Recording
    fields: dict[str, str] = field(default_factory=dict)  # tags, and `speakers`
    speed: float = 1.0
    samples: int = 0  # sent so far, on each channel

    def __post_init__(self) -> None:
        self.fields = {"uniqueid": f"replay-{uuid.uuid4().hex[:12]}"} | self.fields

    @property
    def channels(self) -> int:
        return len(self.recording.channels)

    def check_channels(self, most: int) -> None:
        if self.channels > most:
            name = self.recording.name
            raise AudioError(f"{name} has {self.channels} channels; this source takes {most}")

    def frames(self) -> Iterator[NDArray[np.int16]]:
        """Each 20 ms when it is due, with shape (channels, n)."""
        began = time.monotonic()
        for frame in self._cut():
            time.sleep(max(0, began + self.samples / SAMPLE_RATE / self.speed - time.monotonic()))
            yield frame
            self.samples += frame.shape[1]

    def _cut(self) -> Iterator[NDArray[np.int16]]:
        rest = np.zeros((self.channels, 0), np.int16)
        for block in self.recording.blocks():
            rest = np.concatenate([rest, whole_samples(block)], axis=1)
            while rest.shape[1] >= FRAME_SAMPLES:
                yield rest[:, :FRAME_SAMPLES]
                rest = rest[:, FRAME_SAMPLES:]
        if rest.size:
            yield rest
