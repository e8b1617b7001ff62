"""The bytes of a sealed segment. Only this module knows them; see docs/index-format.md."""

import mmap
import os
import struct
import zlib
from dataclasses import replace
from pathlib import Path
from typing import Any

import msgspec
import numpy as np

from phonespot.disk import create_file
from phonespot.errors import DamageError, LaterFormatError
from phonespot.index.lazy_checks import LazyChecks, page_sums, window_sums
from phonespot.index.part import LARGEST_COUNT
from phonespot.index.postings import Postings
from phonespot.index.segment import PART_ROW, WINDOW_ROW, Segment, window_table
from phonespot.kernels.index.block_checks import PAGE_BYTES
from phonespot.kernels.index.windows import WINDOW_NODES
from phonespot.kernels.lattice.lattice_layout import STEPS
from phonespot.models.profile import Profile
from phonespot.recognition.lattice import Lattice
from phonespot.records.calls import LATEST_TIME

FORMAT = 1
_MAGIC = b"PHONESEG"
_TRAILER = struct.Struct("<II8s")  # footer length, its checksum, magic
_ALIGNMENT = 8
_UNREADABLE = (ValueError, OverflowError, RecursionError, struct.error, msgspec.DecodeError)
_SECTION_TYPES: dict[str, Any] = {
    "nodes": np.dtype((np.uint8, 3)),
    "arcs": np.dtype((np.uint8, 3)),
    "windows": WINDOW_ROW,
    "parts": PART_ROW,
    "extents": np.uint8,
    "trigrams": "<u4",
    "trigram_ends": "<u4",
    "postings": np.uint8,
    "window_sums": "<u4",
    "page_sums": "<u4",
}
_CHECKED_IN_BLOCKS = ("nodes", "arcs", "windows", "postings", "window_sums", "page_sums")


class _Section(msgspec.Struct, array_like=True):
    offset: int
    length: int
    checksum: int


class _Version(msgspec.Struct):
    format: int


class _Footer(_Version):
    profile: Profile
    sections: dict[str, _Section]


def write_segment(path: Path, segment: Segment) -> None:
    assert segment.postings is not None
    lattice = segment.lattice
    arrays: list[np.ndarray] = [lattice.nodes, lattice.arcs, segment.windows, segment.parts]
    arrays += [segment.extents, *segment.postings]
    arrays += [window_sums(lattice, segment.window_rows), page_sums(segment.postings.data)]
    pieces: list[bytes | memoryview] = []
    sections, offset = {}, 0
    for name, array in zip(_SECTION_TYPES, arrays, strict=True):
        data = array.reshape(-1).view(np.uint8).data
        padding = bytes(-len(data) % _ALIGNMENT)
        sections[name] = _Section(offset, len(data), zlib.crc32(data))
        pieces += [data, padding]
        offset += len(data) + len(padding)
    footer = msgspec.msgpack.encode(_Footer(FORMAT, segment.profile, sections))
    create_file(path, [*pieces, footer, _TRAILER.pack(len(footer), zlib.crc32(footer), _MAGIC)])


class SegmentFile:
    """A memory-mapped segment, checked from end to end when it is opened, unless `is_lazy`.

    The map lasts as long as anything uses its arrays, even if the file is deleted meanwhile.
    """

    def __init__(self, path: Path, is_lazy: bool = False) -> None:
        self.path = path
        try:
            with path.open("rb") as file:
                self._map = mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ)
                self._changed = os.fstat(file.fileno()).st_mtime_ns
            self.segment = _parse(path, memoryview(self._map), is_lazy)
        except OSError as error:
            raise DamageError(path, error.strerror or str(error)) from error
        except _UNREADABLE as error:
            raise DamageError(path, str(error)) from error
        # Of the pages that the check has read, only those that searches use should stay resident.
        self._map.madvise(mmap.MADV_DONTNEED)

    def check_unchanged(self) -> None:
        """A map shows later writes, and touching a page that is cut off would kill the process."""
        if self.segment.damage:
            raise self.segment.damage
        if self._map.size() < len(self._map):
            raise DamageError(self.path, "it is cut off")
        try:
            changed = self.path.stat().st_mtime_ns
        except OSError:
            return  # deleted, so nothing can change what is mapped
        if changed != self._changed:
            self.check_whole()

    def check_whole(self) -> None:
        again = SegmentFile(self.path)
        self._map, self._changed, self.segment = again._map, again._changed, again.segment


def _footer(path: Path, data: memoryview) -> _Footer:
    if data[-len(_MAGIC) :] != _MAGIC:
        raise ValueError("it is cut off, or is no segment")
    length, checksum, _ = _TRAILER.unpack(data[-_TRAILER.size :])
    encoded = data[-_TRAILER.size - length : -_TRAILER.size]
    if zlib.crc32(encoded) != checksum:
        raise ValueError("the checksum of its footer is wrong")
    if msgspec.msgpack.decode(encoded, type=_Version).format > FORMAT:
        raise LaterFormatError(path)
    return msgspec.msgpack.decode(encoded, type=_Footer)


def _parse(path: Path, data: memoryview, is_lazy: bool) -> Segment:
    footer, arrays = _footer(path, data), list[Any]()
    for name, kind in _SECTION_TYPES.items():
        if name not in footer.sections:
            raise ValueError(f"it has no {name}")
        section = footer.sections[name]
        content = data[section.offset : section.offset + section.length]
        is_put_off = is_lazy and name in _CHECKED_IN_BLOCKS
        if not is_put_off and zlib.crc32(content) != section.checksum:
            raise ValueError(f"the checksum of its {name} is wrong")
        arrays.append(np.frombuffer(content, kind))
    nodes, arcs, windows, parts, extents, keys, ends, lists, *sums = arrays
    lattice, postings = Lattice(nodes, arcs), Postings(keys, ends, lists)
    segment = Segment(footer.profile, lattice, windows, parts, extents, postings)
    if not (_tables_agree(segment, sums) and (is_lazy or _all_agrees(segment))):
        raise ValueError("its tables do not agree")
    if is_lazy:
        return replace(segment, checks=LazyChecks(path, len(footer.profile.phones), *sums))
    return segment


def _tables_agree(segment: Segment, sums: list[np.ndarray]) -> bool:
    """Kernels do not check bounds, so right checksums alone are not trusted."""
    nodes, parts, postings = len(segment.lattice.nodes), segment.parts, segment.postings
    assert postings is not None
    edges = np.cumsum(np.append(0, parts["nodes"].astype(np.int64) + 1))
    blocks = [-(-nodes // WINDOW_NODES), -(-len(postings.data) // PAGE_BYTES)]
    return (
        segment.profile.is_consistent()
        and len(segment.windows) == blocks[0]
        and [len(each) for each in sums] == blocks
        and np.array_equal(edges, np.append(parts["node"], nodes))
        and len(postings.keys) == len(postings.ends)
        and bool(np.isfinite(parts["seconds"]).all())
        and not ((parts["started"] < 0) | (parts["started"] > LATEST_TIME)).any()
        and all(_are_counts(parts[name]) for name in ("step", "first_step"))
    )


def _are_counts(steps: np.ndarray) -> bool:
    return bool(((steps >= 0) & (steps <= LARGEST_COUNT)).all())


def _all_agrees(segment: Segment) -> bool:
    return (
        segment.lattice.is_well_formed(len(segment.profile.phones))
        and np.array_equal(segment.windows, window_table(segment.lattice))
        and _parts_agree(segment)
    )


def _parts_agree(segment: Segment) -> bool:
    parts = segment.parts
    steps = np.add.reduceat(segment.lattice.nodes[:, STEPS], parts["node"], dtype=np.int64)
    extents = [segment.extent(number) for number in range(len(parts))]
    started = [np.nan if e.stream.started is None else e.stream.started for e in extents]
    return (
        np.array_equal(parts["step"], steps.cumsum() - steps)
        and np.array_equal(parts["serial"], [extent.stream.serial for extent in extents])
        and np.array_equal(parts["first_step"], [extent.first_step for extent in extents])
        and np.array_equal(parts["started"], started, equal_nan=True)
    )
