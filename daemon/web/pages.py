"""The console's files. They are served as they are written, with no build step."""

from collections.abc import Iterator
from functools import partial
from pathlib import Path

from aiohttp import web

from phonespot.web.access import VIEWERS
from phonespot.web.guard import Guard, Handler

_FOLDER = Path(__file__).with_name("static")
_TYPES = {
    ".html": "text/html",
    ".css": "text/css",
    ".js": "text/javascript",
    ".svg": "image/svg+xml",
}
_SIGN_IN_PAGE = ("index.html", "console.css", "icon.svg", "start.js", "api.js", "dom.js")


def page_routes(guard: Guard) -> Iterator[tuple[str, Handler]]:
    """One for each file, so that no part of a request is ever made into a path."""
    for file in sorted(_FOLDER.iterdir()):
        if file.suffix in _TYPES:
            send: Handler = partial(_send, file.read_bytes(), _TYPES[file.suffix])
            path = "/" if file.name == "index.html" else f"/static/{file.name}"
            yield path, send if file.name in _SIGN_IN_PAGE else guard.only(VIEWERS, send)


async def _send(body: bytes, kind: str, _: web.Request) -> web.Response:
    return web.Response(body=body, content_type=kind, charset="utf-8")
