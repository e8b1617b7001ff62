"""The append-only log behind the live tail. A frame of entries is there whole, or not at all."""

import os
import struct
import zlib
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

import msgspec

from phonespot.disk import create_file, open_private, writing
from phonespot.errors import DamageError, StorageError
from phonespot.index.part import Count, Extent, Part
from phonespot.models.profile import Profile
from phonespot.recognition.lattice import Lattice

_MAGIC = b"\xf0PSL"
_FIELDS = struct.Struct("<4sII")  # magic, payload length, payload checksum
_HEADER_SIZE = _FIELDS.size + 4  # and the checksum of those fields
_LONGEST_GAP = 1 << 27  # steps, which is weeks; the tail fills a gap with silence


class Addition(msgspec.Struct, array_like=True, tag=1):
    profile: str
    extent: Extent
    nodes: bytes
    arcs: bytes

    @classmethod
    def of(cls, profile: str, part: Part) -> "Addition":
        return cls(profile, part.extent, part.lattice.nodes.tobytes(), part.lattice.arcs.tobytes())

    def part(self) -> Part:
        return Part(self.extent, Lattice.from_bytes(self.nodes, self.arcs))


class Removal(msgspec.Struct, array_like=True, tag=2):
    serials: list[Count]


Entry = Addition | Removal
_PAYLOAD = msgspec.msgpack.Decoder(list[Entry])


def _frame(entries: Sequence[Entry]) -> bytes:
    payload = msgspec.msgpack.encode(entries)
    fields = _FIELDS.pack(_MAGIC, len(payload), zlib.crc32(payload))
    return fields + zlib.crc32(fields).to_bytes(4, "little") + payload


class LogContents(NamedTuple):
    entries: list[Entry]
    end: int  # in bytes, without an unfinished last frame
    damage: DamageError | None


def _entries(payload: bytes, profiles: Mapping[str, Profile], ends: dict[int, int]) -> list[Entry]:
    """Kernels do not check bounds, so a right checksum alone is not trusted."""
    entries = _PAYLOAD.decode(payload)
    for entry in entries:
        if isinstance(entry, Addition):
            part, profile = entry.part(), profiles.get(entry.profile)
            if profile is None or not part.lattice.is_well_formed(len(profile.phones)):
                raise ValueError("its lattice does not fit its profile")
            serial, first = entry.extent.stream.serial, entry.extent.first_step
            if not 0 <= first - ends.get(serial, first) <= _LONGEST_GAP:
                raise ValueError("it does not follow on from its stream")
            ends[serial] = part.end_step
    return entries


def read_log(path: Path, profiles: Mapping[str, Profile]) -> LogContents:
    """Every entry that can be read. A last frame that a crash left unfinished is no damage."""
    try:
        data = path.read_bytes()
    except OSError as error:
        return LogContents([], 0, DamageError(path, error.strerror or str(error)))
    entries, ends, damage, at = list[Entry](), dict[int, int](), None, 0
    # After a power cut, some file systems show zeros for what had not been synced.
    written = len(data.rstrip(b"\0"))
    while at < written and at + _HEADER_SIZE <= len(data):
        _, length, checksum = _FIELDS.unpack_from(data, at)
        fields, start = data[at : at + _FIELDS.size], at + _HEADER_SIZE
        try:
            if zlib.crc32(fields).to_bytes(4, "little") != data[start - 4 : start]:
                raise ValueError("the checksum of its header is wrong")
            payload = data[start : start + length]
            if len(payload) < length:
                break
            if zlib.crc32(payload) != checksum:
                raise ValueError("its checksum is wrong")
            entries += _entries(payload, profiles, ends)
            at = start + length
        except (ValueError, RecursionError, msgspec.DecodeError) as error:
            damage = damage or DamageError(path, f"the frame at byte {at}: {error}")
            found = data.find(_MAGIC, at + 1)
            at = found if found >= 0 else len(data)
    return LogContents(entries, at, damage)


class LogWriter:
    def __init__(self, path: Path, size: int, first_entries: Sequence[Entry] = ()) -> None:
        """Go on with a log after its first `size` bytes."""
        self.path, self.size, self.first_entries = path, size, first_entries
        # After a failed sync the kernel may drop the data, and report success the next time.
        self.is_trusted = True
        self._synced = -1
        with writing(path):
            os.truncate(path, size)
            self._file = open_private(path, os.O_WRONLY)

    @classmethod
    def start(cls, path: Path, entries: Sequence[Entry]) -> "LogWriter":
        first = _frame(entries) if entries else b""
        create_file(path, [first])
        return cls(path, len(first), entries)

    def append(self, entries: Sequence[Entry]) -> None:
        """Afterwards the entries outlast the process; after `sync`, a power cut too."""
        frame, written = _frame(entries), 0
        with writing(self.path):
            try:
                while written < len(frame):
                    written += os.pwrite(self._file, frame[written:], self.size + written)
            except OSError:
                os.ftruncate(self._file, self.size)
                raise
        self.size += written

    def sync(self) -> None:
        if self._synced < self.size:
            try:
                with writing(self.path):
                    os.fdatasync(self._file)
            except StorageError:
                self.is_trusted = False
                raise
            self._synced = self.size

    def close(self) -> None:
        os.close(self._file)
