"""Following recordings that have moved. What a file holds is checked whenever it is read."""

import os

from phonespot.engine.stores import Stores
from phonespot.recordings.files import path_of
from phonespot.records.requests import Relocate
from phonespot.records.results import Changed


def relocate(stores: Stores, request: Relocate) -> Changed:
    catalogue, old = stores.recovered(), request.old.rstrip("/")
    calls = catalogue.sources_under(old)
    moves = {source: request.new.rstrip("/") + source.removeprefix(old) for source in calls}
    absent = {source for source, new in moves.items() if not os.path.isfile(path_of(new))}  # noqa: PTH113 (Path.is_file can raise)
    known = dict(zip(moves, catalogue.known(moves.values()), strict=True))
    taken = {source for source in moves.keys() - absent if known[source].call}
    reasons = {"are not there, or cannot be seen": absent, "are indexed there already": taken}
    warnings = [
        f"{len(left)} of the recordings {reason}, such as {moves[min(left)]}"
        for reason, left in reasons.items()
        if left
    ]
    if not moves:
        warnings.append(f"no recording was indexed from {request.old}")
    moves = {source: moves[source] for source in moves.keys() - absent - taken}
    stores.move_files(moves)
    moved = catalogue.calls(calls[source] for source in sorted(moves))
    return Changed(list(moved.values()), warnings=warnings)
