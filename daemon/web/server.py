"""The routes, and the thread that serves them."""

import asyncio
import logging
import socket
import ssl
import threading
from collections.abc import Awaitable, Callable
from functools import partial
from typing import NamedTuple
from urllib.parse import urlencode

from aiohttp import web
from aiohttp.http import HttpProcessingError

from phonespot.engine.backlog.offers import Wishes
from phonespot.engine.dispatcher import Dispatcher
from phonespot.engine.engine import Engine
from phonespot.records.health import Health
from phonespot.records.results import Hit
from phonespot.web.access import ADMINS, OPS, VIEWERS
from phonespot.web.feed import Feed
from phonespot.web.guard import Guard, Handler, Site
from phonespot.web.ops import Ops
from phonespot.web.pages import page_routes
from phonespot.web.playback import Playback
from phonespot.web.replies import reply
from phonespot.web.schema import openapi
from phonespot.web.sessions import Sessions
from phonespot.web.tokens import Tokens
from phonespot.web.uploads import Uploads

# Is given the request, and a check of an audio token. None stands for the request's own token.
SocketHandler = Callable[[web.Request, Callable[[str | None], bool]], Awaitable[web.StreamResponse]]

_PARTING_SECONDS = 0.5  # for the replies under way. Feeds and sockets never end by themselves
_IDLE_SECONDS = 75

logger = logging.getLogger(__name__)
# A malformed request is its sender's fault, and the traceback would quote its token.
logger.addFilter(lambda r: not (r.exc_info and isinstance(r.exc_info[1], HttpProcessingError)))


class Served(NamedTuple):
    engine: Engine
    dispatcher: Dispatcher
    wishes: Wishes  # for recordings that are uploaded
    health: Callable[[], Health]


class WebServer:
    def __init__(self, site: Site, tokens: Tokens, served: Served) -> None:
        self.site, self.tokens, self._served = site, tokens, served
        self._guard = guard = Guard(site, tokens)

        @web.middleware
        async def checked(request: web.Request, handler: Handler) -> web.StreamResponse:
            return await guard.check(request, handler)

        self.app = web.Application(middlewares=[checked])
        self.app.on_response_prepare.append(guard.add_headers)
        self._feed = Feed(guard, served.dispatcher)
        self._add_routes(served)
        served.engine.alerts.linker = self._link
        self._loop = asyncio.new_event_loop()
        self._thread = threading.Thread(target=self._loop.run_forever, name="http")
        self._runner: web.AppRunner | None = None

    def add_socket(self, path: str, handler: SocketHandler) -> None:
        """Before `start`. The handler must check a token itself, which may come in a message."""

        async def connect(request: web.Request) -> web.StreamResponse:
            return await handler(request, partial(self._guard.admits_audio, request))

        self.app.router.add_get(path, connect, allow_head=False)

    def start(self, listener: socket.socket, tls: ssl.SSLContext | None) -> None:
        self._thread.start()
        self._served.engine.alerts.listeners.append(self._on_alert)
        asyncio.run_coroutine_threadsafe(self._start(listener, tls), self._loop).result()

    def close(self) -> None:
        if self._thread.is_alive():
            self._served.engine.alerts.listeners.remove(self._on_alert)
            asyncio.run_coroutine_threadsafe(self._stop(), self._loop).result()
            self._loop.call_soon_threadsafe(self._loop.stop)
            self._thread.join()

    def _add_routes(self, served: Served) -> None:
        guard, add = self._guard, self.app.router.add_route
        sessions, ops = Sessions(guard), Ops(guard, served.dispatcher)
        playback = Playback(guard, served.dispatcher)
        uploads = Uploads(guard, served.engine, served.wishes)
        for path, handler in page_routes(guard):
            add("GET", path, handler)
        add("POST", "/api/session", sessions.start)
        add("GET", "/api/session", guard.only(VIEWERS, sessions.show))
        add("DELETE", "/api/session", guard.only(VIEWERS, sessions.end))
        add("GET", "/api/events", guard.only(VIEWERS, self._feed.follow))
        add("GET", "/api/openapi.json", guard.only(VIEWERS, self._schema))
        add("GET", "/api/health", guard.only(VIEWERS, self._health))
        add("GET", "/api/calls/{call}/audio", guard.only(VIEWERS, playback.send))
        add("POST", "/api/recordings", guard.only(ADMINS, uploads.add))
        for op, (roles, _) in OPS.items():
            add("POST", f"/api/{op}", guard.only(roles, partial(ops.answer, op)))

    async def _schema(self, _: web.Request) -> web.Response:
        return web.json_response(openapi(self._guard.cookie))

    async def _health(self, _: web.Request) -> web.Response:
        return reply(await asyncio.to_thread(self._served.health))

    def _link(self, hit: Hit) -> str:
        place = {"id": hit.call, "t": hit.start, "q": hit.query}
        return f"{self.site.url}/#/call?{urlencode(place)}"

    def _on_alert(self, _: object) -> None:
        self._loop.call_soon_threadsafe(self._feed.wake)

    async def _start(self, listener: socket.socket, tls: ssl.SSLContext | None) -> None:
        self._runner = web.AppRunner(
            self.app,
            logger=logger,
            access_log=None,  # an address may hold a token
            auto_decompress=False,
            keepalive_timeout=_IDLE_SECONDS,
            shutdown_timeout=_PARTING_SECONDS,
        )
        await self._runner.setup()
        await web.SockSite(self._runner, listener, ssl_context=tls).start()

    async def _stop(self) -> None:
        if self._runner:
            await self._runner.cleanup()
        others = asyncio.all_tasks() - {asyncio.current_task()}
        for task in others:
            task.cancel()
        await asyncio.gather(*others, return_exceptions=True)
        await self._loop.shutdown_default_executor()
