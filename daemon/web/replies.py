"""Replies as HTTP: the JSON is ZeroMQ's, and the status follows the error's code."""

import asyncio
from collections.abc import AsyncIterator
from concurrent.futures import Future
from typing import Any

from aiohttp import web

from phonespot.errors import PhonespotError, RequestError
from phonespot.records.replies import encode_reply

_STATUSES = {
    "ok": 200, "unauthorized": 401, "forbidden": 403, "not_found": 404, "bad_stream": 404,
    "no_audio": 404, "wrong_method": 405, "too_large": 413, "too_many_attempts": 429,
    "internal": 500, "failed": 500, "storage": 500, "overloaded": 503, "timeout": 504,
}  # fmt: skip
_ADVICE = {401: {"WWW-Authenticate": "Bearer"}, 429: {"Retry-After": "60"}}
_STALLED_SECONDS = 30


class HttpError(PhonespotError):
    """A refusal that only HTTP has."""

    def __init__(self, code: str, message: str) -> None:
        super().__init__(message)
        self.code = code


def response_of(outcome: Future[Any], identifier: Any = None) -> web.Response:
    code, body = encode_reply(outcome, identifier)
    status = _STATUSES.get(code, 400)
    return web.Response(
        body=body, status=status, content_type="application/json", headers=_ADVICE.get(status)
    )


def reply(value: object, identifier: Any = None) -> web.Response:
    """`value` is a record, a dict, None or an exception."""
    outcome = Future[Any]()
    if isinstance(value, Exception):
        outcome.set_exception(value)
    else:
        outcome.set_result(value)
    return response_of(outcome, identifier)


async def pieces_of(request: web.Request, most: int) -> AsyncIterator[bytes]:
    """The body, of up to `most` bytes."""
    size = 0
    while max(size, request.content_length or 0) <= most:
        try:
            piece = await asyncio.wait_for(request.content.readany(), _STALLED_SECONDS)
        except TimeoutError as error:
            raise RequestError(f"no more of the request came for {_STALLED_SECONDS} s") from error
        if not piece:
            return
        size += len(piece)
        yield piece
    raise HttpError("too_large", f"it is too large: the limit is {most:,} bytes")


async def body_of(request: web.Request, most: int) -> bytes:
    return b"".join([piece async for piece in pieces_of(request, most)])
