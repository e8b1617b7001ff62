"""What a Dask worker does: it turns a batch of recordings into the bytes of a segment.

It never touches the index, so a batch can be lost, or done twice, without harm.
"""

import socket
import tempfile
from collections.abc import Sequence
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple

from phonespot.catalogue.changes import Entry
from phonespot.engine.backlog.batches import Outcome, hear_batch
from phonespot.engine.backlog.offers import Offer
from phonespot.engine.backlog.storing import laid_out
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
    serials: range | None  # for its streams; None if the index's writer is another process


class Shipment(NamedTuple):
    outcome: Outcome
    segment: bytes = b""  # in place of what the outcome has heard
    entries: Sequence[Entry] = ()


def fulfil(order: Order) -> Shipment:
    pack = _pack_named(order.pack)
    outcome = hear_batch(pack, order.batch)
    report = outcome.report
    report.failures = [f"{cause} (on {socket.gethostname()})" for cause in report.failures]
    if not (outcome.heard and order.serials):
        return Shipment(outcome)
    serials = iter(order.serials)
    files = [laid_out(heard, pack.profile, serials) for heard in outcome.heard]
    parts = [part for _, own in files for part in own]
    with tempfile.TemporaryDirectory(prefix="phonespot-") as folder:
        path = Path(folder, "batch.segment")
        write_segment(path, Segment.of(pack.profile, parts, with_postings=True))
        return Shipment(outcome._replace(heard=[]), path.read_bytes(), [each for each, _ in files])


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
