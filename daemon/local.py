"""An index in this process, with no daemon."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, cast

from phonespot.engine.archive import Archive, Reply
from phonespot.records.requests import AnyRequest, Reading, Search
from phonespot.rpc.client import Client

if TYPE_CHECKING:
    from phonespot.engine.engine import Engine
    from phonespot.engine.view import View


class Index(Archive):
    """Reading takes no lock. A change takes the folder, or goes to the daemon that holds it."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self._view: View | None = None
        self._writer: Engine | Client | None = None

    def ask(self, request: AnyRequest, reply: type[Reply], frames: Sequence[bytes] = ()) -> Reply:
        from phonespot.engine.view import View
        from phonespot.search.searcher import checked_settings

        if self._writer is None and isinstance(request, Reading):
            if isinstance(request, Search):  # wrong usage is reported before a missing index
                checked_settings(request)
            self._view = self._view or View.of_folder(self.folder)
            return cast(Reply, self._view.answer(request, frames))
        self._writer = self._writer or self._take_folder()
        if isinstance(self._writer, Client):
            return self._writer.ask(request, reply, frames)
        return cast(Reply, self._writer.answer(request, frames))

    def close(self) -> None:
        if self._writer:
            self._writer.close()

    def _take_folder(self) -> "Engine | Client":
        from phonespot.engine.engine import Engine
        from phonespot.index.errors import BusyError
        from phonespot.index.manifest import read_manifest

        read_manifest(self.folder)  # a mistyped folder must not become an index
        try:
            return Engine(self.folder)
        except BusyError as busy:
            if not busy.endpoint:
                raise
            return Client(busy.endpoint)
