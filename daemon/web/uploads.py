"""POST /api/recordings: a recording as the body, to be kept and indexed."""

import asyncio
import math
import os
import shutil
import threading
import time
from pathlib import Path

from aiohttp import web

from phonespot.disk import open_private, writing
from phonespot.engine.arguments import texts_of
from phonespot.engine.backlog.offers import Wishes
from phonespot.engine.engine import Engine
from phonespot.engine.uploading import add_upload
from phonespot.errors import OverloadError, RequestError, StorageError
from phonespot.limits import MAX_UPLOAD_BYTES
from phonespot.records.calls import Details
from phonespot.records.results import Report
from phonespot.web.guard import Guard
from phonespot.web.replies import pieces_of, reply

_MOST_AT_ONCE, _LONGEST_NAME_BYTES = 4, 200
_SPARE_BYTES = 100 << 20  # live calls must still find room on the disk


class Uploads:
    def __init__(self, guard: Guard, engine: Engine, wishes: Wishes) -> None:
        self._guard, self._engine, self._wishes = guard, engine, wishes
        self._under_way, self._hearing = 0, asyncio.Lock()

    async def add(self, request: web.Request) -> web.Response:
        user, name, modified = self._guard.user(request), _name(request), _modified(request)
        wishes, uploads = self._wishes, self._engine.stores.uploads
        if speakers := request.query.get("speakers", "").strip():
            wishes = wishes._replace(stated=Details.checked(speakers=texts_of(speakers, ",")))
        if self._under_way >= _MOST_AT_ONCE:
            raise OverloadError(f"{_MOST_AT_ONCE} recordings are being added; try later")
        self._under_way += 1
        try:
            with uploads.arrival() as folder:
                await _receive(request, folder / name)
                os.utime(folder / name, (modified, modified))
                async with self._hearing:
                    report = await self._index(folder / name, wishes)
        finally:
            self._under_way -= 1
            await asyncio.to_thread(uploads.sweep)
        if report.indexed:
            self._guard.audit(request, user, "added a recording")
        return reply(report)

    async def _index(self, path: Path, wishes: Wishes) -> Report:
        stopping = threading.Event()
        loop = asyncio.get_running_loop()
        work = loop.run_in_executor(None, add_upload, self._engine, path, wishes, stopping)
        try:
            return await asyncio.shield(work)
        finally:  # the file must stay for as long as it may yet become a call
            stopping.set()
            await asyncio.gather(work, return_exceptions=True)


async def _receive(request: web.Request, path: Path) -> None:
    with writing(path):
        file = open(path, "xb", opener=open_private)  # noqa: SIM115
    with file:
        async for piece in pieces_of(request, MAX_UPLOAD_BYTES):
            with writing(path):
                if shutil.disk_usage(path).free < _SPARE_BYTES:
                    raise StorageError("the disk is too full to take a recording")
                await asyncio.to_thread(file.write, piece)
        with writing(path):
            file.flush()
            await asyncio.to_thread(os.fsync, file.fileno())


def _name(request: web.Request) -> str:
    name = request.query.get("name", "")
    is_plain = name.strip(". ") and name.isprintable() and not {"/", "\\"} & set(name)
    if not (is_plain and len(name.encode()) <= _LONGEST_NAME_BYTES):
        raise RequestError(
            f"`name` is the file's name, with no folder, in up to {_LONGEST_NAME_BYTES} bytes"
        )
    return name


def _modified(request: web.Request) -> float:
    try:
        modified = float(request.query.get("modified", math.inf))
    except ValueError:
        modified = math.nan
    if not modified >= 0:
        raise RequestError("`modified` is the file's time, in seconds since 1970")
    return min(modified, time.time())
