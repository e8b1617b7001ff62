"""The stores as they stood at one moment, and what can be asked of them without changing them."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple, assert_never

import msgspec

from phonespot.errors import RequestError
from phonespot.index.snapshot import Snapshot, read_index
from phonespot.records.requests import GetExcerpt, GetStatus, PortableLattice, Reading, Search
from phonespot.records.results import Excerpted
from phonespot.search.excerpt import lattice_of
from phonespot.search.searcher import search, search_examples

if TYPE_CHECKING:
    from phonespot.models.pack import Pack


class View(NamedTuple):
    snapshot: Snapshot
    pack: "Pack | None" = None  # one that is loaded already, for spoken queries

    @classmethod
    def of_folder(cls, folder: Path) -> "View":
        return cls(read_index(folder))

    def answer(self, request: Reading, frames: Sequence[bytes] = ()) -> Any:
        match request:
            case Search() if request.examples:
                from phonespot.engine.examples import heard_examples

                examples = heard_examples(request, frames, self.snapshot, self.pack)
                return search_examples(self.snapshot, request, examples)
            case Search():
                if request.query is None:
                    raise RequestError("a search needs a `query` or `examples`")
                return search(self.snapshot, request)
            case GetExcerpt():
                lattice, profile = lattice_of(self.snapshot, request)
                rows = lattice.nodes.tobytes(), lattice.arcs.tobytes()
                return Excerpted(PortableLattice(*rows, msgspec.to_builtins(profile)))
            case GetStatus():
                return self.snapshot.status()
            case _:
                assert_never(request)
