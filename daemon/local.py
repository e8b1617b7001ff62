"""An index in this process, with no daemon."""

import os
import weakref
from collections.abc import Sequence
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, cast

from phonespot.defaults import default_index
from phonespot.engine.archive import Archive
from phonespot.errors import RequestError
from phonespot.quantities import parse_duration, parse_size
from phonespot.records import requests
from phonespot.records.requests import AnyRequest, Reading, Reply, checked
from phonespot.rpc.client import Client, DaemonError

if TYPE_CHECKING:
    from phonespot.engine.engine import Engine
    from phonespot.engine.rechecking import Rechecker
    from phonespot.engine.view import FolderReader

# After any other request, a mistyped folder must not have become an index.
_MAKES_AN_INDEX = (
    requests.AddAudio,
    requests.LookUp,
    requests.AddFile,
    requests.Watch,
    requests.SetRules,
)


class Index(Archive):
    """Reading takes no lock. The first change takes the folder, until `close`.

    If a daemon holds the folder, changes go to the daemon. Use it from one thread at a time.
    """

    def __init__(
        self,
        folder: str | os.PathLike[str] | None = None,
        *,
        lang: str = "en",
        keep: str | float | None = None,
        max_size: str | float | None = None,
        keep_audio: str | float | None = None,
        recheck_model: str | os.PathLike[str] | None = None,
    ) -> None:
        self.folder = default_index() if folder is None else Path(folder).expanduser()
        self._language = lang
        try:
            self._keep = parse_duration(keep) if isinstance(keep, str) else keep
            self._max_size = parse_size(max_size) if isinstance(max_size, str) else max_size
            keep_audio = parse_duration(keep_audio) if isinstance(keep_audio, str) else keep_audio
        except ValueError as error:
            raise RequestError(str(error)) from error
        self._keep_audio = keep_audio or None
        self._recheck_model = os.fspath(recheck_model) if recheck_model else None
        self._reader: FolderReader | None = None
        self._writer: Engine | Client | None = None

    def ask(self, request: AnyRequest, reply: type[Reply], frames: Sequence[bytes] = ()) -> Reply:
        request = checked(request)
        if self._writer is None and isinstance(request, Reading):
            return cast(Reply, self._read(request, frames))
        try:
            return self.writer(isinstance(request, _MAKES_AN_INDEX)).ask(request, reply, frames)
        except DaemonError as error:
            if error.code == "unreachable":  # the folder may be free by the next request
                self.close()
            raise

    def close(self) -> None:
        writer, self._writer, self._reader = self._writer, None, None
        if writer:
            self._close_writer()

    def writer(self, may_make: bool = True) -> "Engine | Client":
        if self._writer is None:
            self._writer = self._take_folder(may_make)
            # So that a program which ends without `close` loses no open call.
            self._close_writer = weakref.finalize(self, self._writer.close)
        return self._writer

    @cached_property
    def _rechecker(self) -> "Rechecker":
        from phonespot.engine.rechecking import Rechecker

        return Rechecker(self.folder, self._recheck_model)

    def _read(self, request: Reading, frames: Sequence[bytes]) -> object:
        from phonespot.engine.compiling import SEARCHING, expect
        from phonespot.engine.view import FolderReader
        from phonespot.search.searcher import checked_settings

        if isinstance(request, requests.Search):
            checked_settings(request)  # wrong usage is reported before a missing index
        expect(SEARCHING)
        self._reader = self._reader or FolderReader(self.folder)
        return self._reader.view().answer(request, frames, rechecker=self._rechecker)

    def _take_folder(self, may_make: bool) -> "Engine | Client":
        from phonespot.engine.engine import Engine
        from phonespot.index.folder import BusyError
        from phonespot.index.manifest import read_manifest
        from phonespot.index.retention import Retention
        from phonespot.models.pack import open_pack

        if not may_make:
            read_manifest(self.folder)
        retention = Retention.of(self._keep, self._max_size, self._keep_audio)
        pack = open_pack(self._language)
        try:
            return Engine(self.folder.absolute(), retention, pack, self._rechecker)
        except BusyError as busy:
            if not busy.endpoint:
                raise
            return Client(busy.endpoint)
