"""Replies as HTTP: the JSON is ZeroMQ's, and the status follows the error's code."""

import asyncio
from concurrent.futures import Future
from typing import Any

from aiohttp import web

from phonespot.errors import PhonespotError, RequestError
from phonespot.records.replies import encode_reply

_STATUSES = {
    "ok": 200, "unauthorized": 401, "forbidden": 403, "not_found": 404, "bad_stream": 404,
    "no_audio": 404, "wrong_method": 405, "too_large": 413, "too_many_attempts": 429,
    "internal": 500, "failed": 500, "storage": 500, "overloaded": 503,
}  # fmt: skip
_ADVICE = {401: {"WWW-Authenticate": "Bearer"}, 429: {"Retry-After": "60"}}
_BODY_SECONDS = 60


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


async def body_of(request: web.Request, most: int) -> bytes:
    too_large = HttpError("too_large", f"this request may have {most} bytes")
    if (request.content_length or 0) > most:
        raise too_large
    body = bytearray()
    try:
        async with asyncio.timeout(_BODY_SECONDS):
            async for piece in request.content.iter_any():
                body += piece
                if len(body) > most:
                    raise too_large
    except TimeoutError as error:
        raise RequestError(f"the request did not arrive within {_BODY_SECONDS} s") from error
    return bytes(body)
