"""A recording that has been heard, on its way into the stores."""

from collections.abc import Iterator
from functools import cache, partial

import msgspec

from phonespot.alerts.call_watch import recorded_alerts
from phonespot.alerts.judge import Facts
from phonespot.alerts.watch_list import WatchList
from phonespot.catalogue.catalogue import Catalogue
from phonespot.catalogue.changes import Entry, enter
from phonespot.catalogue.database import Database
from phonespot.engine.backlog.hearing import Heard
from phonespot.engine.stores import Stores
from phonespot.errors import RequestError
from phonespot.index.part import Extent, Part, Stream
from phonespot.limits import MAX_CHANNELS
from phonespot.models.profile import Profile
from phonespot.recognition.lattice import Lattice
from phonespot.records.requests import AddFile

_Rows = dict[int, tuple[bytes, bytes]]  # nodes and arcs, by channel


def packed(heard: Heard, profile: Profile, revives: bool) -> tuple[AddFile, bytes]:
    rows = {c: (each.nodes.tobytes(), each.arcs.tobytes()) for c, each in heard.lattices.items()}
    return AddFile(heard.file, revives), msgspec.msgpack.encode((profile, rows))


def add_file(
    stores: Stores, request: AddFile, frame: bytes, watch_list: WatchList | None = None
) -> bool:
    """Its old entry goes as the new one comes. False if it was forgotten, and so is left out."""
    profile, lattices = _unpacked(frame)
    entry, parts = laid_out(
        Heard(request.file, lattices), profile, iter(stores.writer.new_serial, None)
    )

    def write(replacing: list[int]) -> None:
        stores.writer.add(profile, parts, replacing)

    file, alerts = request.file, []
    if watch_list:
        told = file.details
        facts = Facts(file.call, file.stream, told.time, told.tags, told.speakers, [*lattices])
        if request.is_one_side:
            facts = facts._replace(elsewhere=[channel ^ 1 for channel in lattices])
        alerts = recorded_alerts(watch_list, profile, parts, facts, cache(partial(_alone, entry)))
    return not stores.add_files([entry], write, request.revives, alerts)


def _alone(entry: Entry) -> Catalogue:
    """A recording's alerts are known before it is in the stores."""
    enter(database := Database(None), entry)
    return Catalogue(database)


def laid_out(heard: Heard, profile: Profile, serials: Iterator[int]) -> tuple[Entry, list[Part]]:
    """For the catalogue, and for the index."""
    file, parts = heard.file, []
    for channel, lattice in heard.lattices.items():
        stream = Stream(
            next(serials), file.stream, channel, None, file.source, file.fingerprint, file.call
        )
        parts.append(Part(Extent(stream, duration=file.seconds), lattice))
    channels = [part.extent.stream.as_channel(profile) for part in parts]
    return Entry(file.call, file.details, channels, seconds=file.seconds), parts


def _unpacked(frame: bytes) -> tuple[Profile, dict[int, Lattice]]:
    """Kernels do not check bounds."""
    try:
        profile, rows = msgspec.msgpack.decode(frame, type=tuple[Profile, _Rows])
        lattices = {channel: Lattice.from_bytes(*both) for channel, both in rows.items()}
        if (
            lattices
            and profile.is_consistent()
            and all(0 <= channel < 2 * MAX_CHANNELS for channel in lattices)
            and all(each.is_well_formed(len(profile.phones)) for each in lattices.values())
        ):
            return profile, lattices
    except (msgspec.DecodeError, ValueError, RecursionError):
        pass
    raise RequestError("the recording's lattices are damaged; add it with `phonespot index`")
