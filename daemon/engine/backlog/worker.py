"""What a Dask worker does: it turns a batch of recordings into the bytes of a segment.

It never touches the index, so a batch can be lost, or done twice, without harm.
"""

import socket
import tempfile
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple

from phonespot.engine.backlog.batches import Report, hear_batch
from phonespot.engine.backlog.offers import Offer
from phonespot.errors import PhonespotError
from phonespot.index.segment import Segment
from phonespot.index.segment_file import write_segment
from phonespot.models import PACKS
from phonespot.models.pack import Pack, PackError


class PackName(NamedTuple):
    folder: Path  # relative if it ships, since each machine may have phonespot elsewhere
    name: str

    @classmethod
    def of(cls, pack: Pack) -> "PackName":
        ships = pack.folder.parent == PACKS
        return cls(Path(pack.folder.name) if ships else pack.folder.absolute(), pack.profile.name)


class Order(NamedTuple):
    pack: PackName
    batch: list[Offer]
    serials: range  # reserved for the streams of this batch


class Shipment(NamedTuple):
    segment: bytes | None  # None if no recording was new
    replaces: list[int]
    report: Report


def fulfil(order: Order) -> Shipment:
    pack, serials = _pack_named(order.pack), iter(order.serials)
    all_heard, report = hear_batch(pack, order.batch)
    report.failures = [f"{cause} (on {socket.gethostname()})" for cause in report.failures]
    if not all_heard:
        return Shipment(None, [], report)
    parts = [part for heard in all_heard for part in heard.parts(serials)]
    with tempfile.TemporaryDirectory(prefix="phonespot-") as folder:
        path = Path(folder, "batch.segment")
        write_segment(path, Segment.of(pack.profile, parts, with_postings=True))
        replaces = [serial for heard in all_heard for serial in heard.offer.replaces]
        return Shipment(path.read_bytes(), replaces, report)


@lru_cache(maxsize=1)  # each holds a network
def _pack_named(wanted: PackName) -> Pack:
    worker = f"the worker on {socket.gethostname()}"
    try:
        pack = Pack(PACKS / wanted.folder)
    except PackError as error:
        raise PhonespotError(f"{worker} lacks the pack: {error}") from None
    if pack.profile.name != wanted.name:
        raise PhonespotError(
            f"{worker} has the pack {pack.profile.name}, not {wanted.name}; "
            "install the same phonespot on every machine"
        )
    return pack
