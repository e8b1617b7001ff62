"""Many AudioSocket calls at once, in real time, from one thread."""

import socket
import struct
import time
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from uuid import UUID

from phonespot.audio.samples import SAMPLE_RATE, Samples
from phonespot.inputs.audiosocket.frames import CALL_ID, HANG_UP

FRAME = 160
FRAME_SECONDS = FRAME / SAMPLE_RATE
_PCM = 0x10
_START_TICKS = 64  # calls start over two chunks' time, so that their chunks do not fill together


def _frame(kind: int, payload: bytes) -> bytes:
    return struct.pack(">BH", kind, len(payload)) + payload


class Switchboard:
    """Line n plays call n, counting round, and hangs up."""

    def __init__(self, calls: Sequence[Samples], lines: int) -> None:
        self._frames = [
            [_frame(_PCM, part.tobytes()) for part in call.astype("<i2").reshape(-1, FRAME)]
            + [_frame(HANG_UP, b"")]
            for call in calls
        ]
        self._first_ticks = [line * _START_TICKS // lines for line in range(lines)]
        self._began = 0.0

    @staticmethod
    def line_of(stream: str) -> int:
        return UUID(stream).int

    def seconds_into(self, line: int) -> float:
        """How much of the line's call has been spoken by now."""
        return time.monotonic() - self._began - self._first_ticks[line] * FRAME_SECONDS

    def play(self, address: tuple[str, int], wait: Callable[[float], object]) -> None:
        """Between frames it calls `wait` with the monotonic time until which it may block."""
        with ExitStack() as open_lines:
            lines = []
            for number, first in enumerate(self._first_ticks):
                link = open_lines.enter_context(socket.create_connection(address))
                link.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                link.sendall(_frame(CALL_ID, UUID(int=number).bytes))
                lines.append((link, first, self._frames[number % len(self._frames)]))
            self._began = time.monotonic()
            for tick in range(_START_TICKS + max(map(len, self._frames))):
                wait(self._began + (tick + 1) * FRAME_SECONDS)
                for link, first, frames in lines:
                    if 0 <= tick - first < len(frames):
                        link.sendall(frames[tick - first])
                    if tick - first == len(frames) - 1:
                        link.close()
