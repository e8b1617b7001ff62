"""POST /api/OP: the engine's requests, as JSON."""

import asyncio
import threading
from collections.abc import Sequence
from typing import Any

import msgspec
from aiohttp import web

from phonespot.engine.dispatcher import Dispatcher
from phonespot.errors import PhonespotError, RequestError
from phonespot.limits import MAX_REQUEST_BYTES
from phonespot.records import requests, tables
from phonespot.records.calls import Calls
from phonespot.records.requests import AnyRequest
from phonespot.records.results import Events, SearchResult
from phonespot.web.access import HIDDEN_FIELDS
from phonespot.web.guard import Guard
from phonespot.web.replies import body_of, reply
from phonespot.web.tokens import Token

_UNREADABLE = (msgspec.DecodeError, UnicodeDecodeError, RecursionError)
_LOOK_SECONDS = 0.25
_AUDITED = ("tag", "watch", "unwatch", "set_rules", "remove_rules")


async def ask(
    dispatcher: Dispatcher,
    http: web.Request,
    request: AnyRequest,
    frames: Sequence[bytes] = (),
    size: int = 0,
) -> Any:
    """A search is given up if its client leaves. Anything else is carried out all the same."""
    has_left = threading.Event()
    outcome = asyncio.wrap_future(dispatcher.submit(request, frames, size, has_left))
    outcome.add_done_callback(asyncio.Future.exception)  # or asyncio would log one left unread
    while not outcome.done():
        await asyncio.wait([outcome], timeout=_LOOK_SECONDS)
        if http.transport is None:
            has_left.set()
    return outcome.result()


class Ops:
    def __init__(self, guard: Guard, dispatcher: Dispatcher) -> None:
        self._guard, self._dispatcher = guard, dispatcher

    async def answer(self, op: str, http: web.Request) -> web.Response:
        user, body = self._guard.user(http), await body_of(http, MAX_REQUEST_BYTES)
        fields = _fields(body)
        try:
            request, frames = _request(op, fields)
            record = await self._audited(http, user, request, frames, len(body))
        except PhonespotError as error:
            return reply(error, fields.get("id"))
        wants_table = "text/csv" in http.headers.get("Accept", "")
        if not (wants_table and (text := await asyncio.to_thread(_table, request, record))):
            return reply(record, fields.get("id"))
        is_events = isinstance(record, Events)
        is_partial = (record.more or not record.complete) if is_events else record.partial
        return web.Response(
            body=text.encode("utf-8-sig"),  # without the mark, Excel garbles all but ASCII
            content_type="text/csv",
            headers={"Phonespot-Partial": "true"} if is_partial else None,
        )

    async def _audited(
        self, http: web.Request, user: Token, request: AnyRequest, frames: list[bytes], size: int
    ) -> Any:
        """The log names calls by id alone, since erasing a call cannot reach it."""
        if isinstance(request, requests.SetVerdict):
            request = msgspec.structs.replace(request, by=user.name)
        is_erasing = isinstance(request, requests.Forget) and not request.dry_run
        if is_erasing:  # it may fail halfway
            self._guard.audit(http, user, "asked to erase calls")
        record = await ask(self._dispatcher, http, request, frames, size)
        for call in record.calls if is_erasing else ():
            self._guard.audit(http, user, f"erased call {call.call}")
        if isinstance(request, requests.GetSamples) and record.pcm:
            self._guard.audit_listening(http, user, request.call, record.start, record.end)
        if request.op in _AUDITED:
            self._guard.audit(http, user, f"used `{request.op}`")
        return record


def _fields(body: bytes) -> dict[str, msgspec.Raw]:
    try:
        return msgspec.json.decode(body.decode().strip() or "{}", type=dict[str, msgspec.Raw])
    except _UNREADABLE as error:
        raise RequestError(f"the request must be a JSON object: {str(error)[:200]}") from error


def _request(op: str, given: dict[str, msgspec.Raw]) -> tuple[AnyRequest, list[bytes]]:
    if hidden := HIDDEN_FIELDS.intersection(given):
        raise RequestError(f"the field `{min(hidden)}` is not available over HTTP")
    fields: dict[str, Any] = {"op": op, **given}
    try:
        frames = msgspec.json.decode(fields.pop("frames", b"[]"), type=list[bytes])
    except _UNREADABLE as error:
        raise RequestError("`frames` is a list of audio in base64") from error
    request = requests.decoded(msgspec.json.encode(fields))
    if request.op != op:
        raise RequestError(f"this route is for the op `{op}`")
    if len(frames) != request.frames:
        raise RequestError(f"`frames` must have {request.frames} of audio, not {len(frames)}")
    return request, frames


def _table(request: AnyRequest, record: object) -> str | None:
    if isinstance(record, SearchResult):
        return tables.hits_csv(record.hits)
    if isinstance(record, Events):
        return tables.hits_csv(record.events)
    if isinstance(record, Calls) and isinstance(request, requests.ListCalls):
        by = request.count_by
        return tables.counts_csv(by, record.counts) if by else tables.calls_csv(record.calls)
    return None
