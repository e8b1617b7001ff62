"""Indexing a recording: once, however often it is offered.

Only `offers` and `add_heard` need the index, so `hear` can run in another process.
"""

import hashlib
import os
import stat
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

from phonespot.audio.files import STANDARD_INPUT, open_recording
from phonespot.audio.samples import SAMPLE_RATE
from phonespot.index.part import Extent, Part, Stream, new_call_id
from phonespot.index.segment import key_of
from phonespot.index.snapshot import Snapshot
from phonespot.index.writer import IndexWriter
from phonespot.models.pack import Pack
from phonespot.models.profile import Profile
from phonespot.recognition.lattice import Lattice
from phonespot.recognition.recogniser import Recogniser
from phonespot.text_files import as_text


class Offer(NamedTuple):
    """A recording, and what the index holds of it."""

    path: Path
    name: str
    # The real path. None for what can be read only once, or not at all: opening it will say why.
    source: bytes | None = None
    size: int = 0
    replaces: tuple[int, ...] = ()  # serials
    known: bytes | None = None  # with this fingerprint, there is nothing to do


class Heard(NamedTuple):
    offer: Offer
    fingerprint: bytes | None
    seconds: float
    lattices: dict[int, Lattice]  # by channel

    def parts(self, serials: Iterator[int]) -> list[Part]:
        name, source, call, parts = self.offer.name, self.offer.source, new_call_id(), []
        for channel, lattice in self.lattices.items():
            stream = Stream(next(serials), name, channel, None, source, self.fingerprint, call)
            parts.append(Part(Extent(stream, duration=self.seconds), lattice))
        return parts


def offers(
    snapshot: Snapshot,
    paths: Iterable[Path],
    is_outdated: Callable[[Profile], bool] = lambda _: False,
) -> list[Offer]:
    """Each file once, under the first of its names. An outdated one is heard even if unchanged."""
    distinct: dict[bytes | Path, Offer] = {}
    for offer in map(_offer, paths):
        distinct.setdefault(offer.source or offer.path, offer)
    sources = {offer.source for offer in distinct.values() if offer.source}
    for source, earlier in _indexed(snapshot, sources).items():
        marks = {None if is_outdated(made_by) else each.fingerprint for each, made_by in earlier}
        distinct[source] = distinct[source]._replace(
            replaces=tuple(stream.serial for stream, _ in earlier),
            known=marks.pop() if len(marks) == 1 else None,
        )
    return list(distinct.values())


def _offer(path: Path) -> Offer:
    try:
        if path != STANDARD_INPUT and stat.S_ISREG((status := path.stat()).st_mode):
            return Offer(path, as_text(path), os.fsencode(os.path.realpath(path)), status.st_size)
    except OSError:
        pass
    return Offer(path, as_text(path))


def _indexed(snapshot: Snapshot, sources: set[bytes]) -> dict[bytes, list[tuple[Stream, Profile]]]:
    # A set, since np.isin would sort a backlog's million keys again for each segment.
    keys, streams = {int(key_of(source)) for source in sources}, defaultdict(list)
    for segment in snapshot.segments:
        column = segment.parts["source_key"]
        if len(keys) < len(column):
            is_wanted = np.isin(column, np.array(list(keys), np.uint64))
        else:
            is_wanted = np.array([key in keys for key in column.tolist()], np.bool_)
        for number in np.flatnonzero(is_wanted & snapshot.present(segment)).tolist():
            stream = segment.extent(number).stream
            if stream.source is not None and stream.source in sources:
                streams[stream.source].append((stream, segment.profile))
    return streams


def _fingerprint(path: Path) -> bytes | None:
    try:
        with path.open("rb") as file:
            return hashlib.file_digest(file, "sha256").digest()[:16]
    except OSError:
        return None


def hear(
    pack: Pack, offer: Offer, on_progress: Callable[[float], object] = lambda _: None
) -> Heard | None:
    """None if it is unchanged. `on_progress` is told the seconds of each block as it is done."""
    fingerprint = _fingerprint(offer.path) if offer.source else None
    if fingerprint and fingerprint == offer.known:
        return None
    with open_recording(offer.path) as recording:
        channels = [(c, Recogniser(pack), list[Lattice]()) for c in recording.channels]
        for block in recording.blocks():
            for samples, (_, recogniser, pieces) in zip(block, channels, strict=True):
                pieces.append(recogniser.feed(samples))
            on_progress(block.shape[1] / SAMPLE_RATE)
    lattices = {c: Lattice.joined([*pieces, each.finish()]) for c, each, pieces in channels}
    return Heard(offer, fingerprint, channels[0][1].seconds, lattices)


def add_heard(writer: IndexWriter, profile: Profile, heard: Heard) -> None:
    """A file's old entry goes as the new one comes."""
    writer.add(profile, heard.parts(iter(writer.new_serial, None)), heard.offer.replaces)


def index_recording(
    writer: IndexWriter,
    pack: Pack,
    path: Path,
    on_progress: Callable[[float], object] = lambda _: None,
) -> float | None:
    """Returns the recording's length in seconds, or None if it is in the index already."""
    (offer,) = offers(writer.snapshot(), [path])
    heard = hear(pack, offer, on_progress)
    if heard is None:
        return None
    add_heard(writer, pack.profile, heard)
    return heard.seconds
