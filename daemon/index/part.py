"""Streams, and the parts of their lattices that the log and the segments hold.

These records are stored as MessagePack arrays: add fields only at the end, with defaults.
"""

import hashlib
import secrets
from typing import Annotated, NamedTuple

import msgspec

from phonespot.models.profile import Profile
from phonespot.recognition.lattice import Lattice
from phonespot.records.calls import LATEST_TIME, Channel

# Checked when a file is read: far beyond real use, and within what arrays and dates can hold.
LARGEST_COUNT = 1 << 48
Count = Annotated[int, msgspec.Meta(ge=0, le=LARGEST_COUNT)]
Seconds = Annotated[float, msgspec.Meta(ge=0, le=LATEST_TIME)]
_CALL_ID_BYTES = 8


def new_call_id() -> str:
    """Random, so that neither a crash nor another index gives it out again."""
    return secrets.token_hex(_CALL_ID_BYTES)


class Stream(msgspec.Struct, frozen=True, array_like=True):
    """One channel of one recording or call."""

    serial: Count  # never used twice in an index, as a name may be
    name: str
    channel: Count = 0
    started: Seconds | None = None  # Unix time
    source: bytes | None = None  # a file's real path
    fingerprint: bytes | None = None  # of the file's contents
    call: str | None = None  # read it as `call_id`

    @property
    def call_id(self) -> str:
        """The first release stored none. Its channels share a file, or a run of serials."""
        if self.call:
            return self.call
        first = (self.name, self.serial - self.channel, self.started)
        mark = msgspec.msgpack.encode((self.source, self.fingerprint) if self.source else first)
        return hashlib.blake2b(mark, digest_size=_CALL_ID_BYTES).hexdigest()

    def as_channel(self, profile: Profile) -> Channel:
        file, pack = (self.source, self.fingerprint), (profile.name, profile.language)
        return Channel(
            self.serial, self.call_id, self.channel, self.name, *file, *pack, self.started
        )


class Extent(msgspec.Struct, frozen=True, array_like=True):
    """Where in its stream a lattice lies."""

    stream: Stream
    first_step: Count = 0
    # These first steps repeat the end of an earlier part, so that no word is cut in two.
    lead_steps: Count = 0
    duration: Seconds | None = None  # of the whole stream, in seconds; only its last part has it


class Part(NamedTuple):
    extent: Extent
    lattice: Lattice

    @property
    def end_step(self) -> int:
        return self.extent.first_step + self.lattice.steps
