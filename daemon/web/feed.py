"""GET /api/events: alerts as server-sent events."""

import asyncio
from contextlib import suppress

import msgspec
from aiohttp import web

from phonespot.engine.dispatcher import Dispatcher
from phonespot.errors import OverloadError, RequestError
from phonespot.records.requests import GetEvents
from phonespot.web.guard import Guard
from phonespot.web.ops import ask

_MAX_FOLLOWERS = 200
_HEARTBEAT_SECONDS = 15  # keeps proxies from closing it, and finds clients that have left
_HEADERS = {"Content-Type": "text/event-stream", "X-Accel-Buffering": "no"}


class Feed:
    def __init__(self, guard: Guard, dispatcher: Dispatcher) -> None:
        self._guard, self._dispatcher = guard, dispatcher
        self._followers: set[asyncio.Event] = set()

    def wake(self) -> None:
        for news in self._followers:
            news.set()

    async def follow(self, request: web.Request) -> web.StreamResponse:
        given = request.headers.get("Last-Event-ID") or request.query.get("after")
        if given and not (given.isascii() and given.isdecimal() and len(given) < 19):
            raise RequestError("`after` is the `seq` of an alert")
        if len(self._followers) >= _MAX_FOLLOWERS:
            raise OverloadError(f"{_MAX_FOLLOWERS} clients are following the alerts already")
        self._followers.add(news := asyncio.Event())
        try:
            return await self._send(request, int(given) if given else None, news)
        finally:
            self._followers.remove(news)

    async def _send(
        self, request: web.Request, after: int | None, news: asyncio.Event
    ) -> web.StreamResponse:
        response = web.StreamResponse(headers=_HEADERS)
        while True:
            news.clear()
            latest = await ask(self._dispatcher, request, GetEvents(after))
            self._guard.user(request)
            await response.prepare(request)
            lines = [] if latest.complete else [b"event: gap\ndata: {}\n\n"]
            for event in latest.events:
                lines.append(b"id: %d\ndata: %s\n\n" % (event.seq, msgspec.json.encode(event)))
            after = latest.seq
            await response.write(b"".join(lines) or b": waiting\n\n")
            if not latest.more:
                with suppress(TimeoutError):
                    await asyncio.wait_for(news.wait(), _HEARTBEAT_SECONDS)
