"""The JSON of requests and of replies."""

import logging
from concurrent.futures import Future
from typing import Any

import msgspec

from phonespot.errors import PhonespotError, RequestError
from phonespot.limits import MAX_FRAMES, MAX_MESSAGE_BYTES, MAX_REQUEST_BYTES
from phonespot.records.requests import AnyRequest, decoded
from phonespot.records.results import Events

logger = logging.getLogger(__name__)


class _Identified(msgspec.Struct):
    id: msgspec.Raw = msgspec.Raw()


_IDENTIFIED = msgspec.json.Decoder(_Identified)
_UNREADABLE = (msgspec.DecodeError, UnicodeDecodeError, RecursionError)


def request_id(frame: bytes) -> msgspec.Raw | None:
    """The `id` to echo, as it was written, also from a request that is wrong in other ways."""
    try:
        raw = _IDENTIFIED.decode(frame).id if len(frame) <= MAX_REQUEST_BYTES else None
        return msgspec.Raw(bytes(raw).decode()) if raw else None
    except _UNREADABLE:
        return None


def parse_request(frames: list[bytes]) -> AnyRequest:
    if len(frames) > MAX_FRAMES:
        raise RequestError(f"a message may have {MAX_FRAMES} frames")
    if sum(map(len, frames)) > MAX_MESSAGE_BYTES:
        raise RequestError(f"a message may have {MAX_MESSAGE_BYTES} bytes; send smaller pieces")
    if len(frames[0]) > MAX_REQUEST_BYTES:
        raise RequestError(f"a request may have {MAX_REQUEST_BYTES} bytes, not {len(frames[0])}")
    request = decoded(frames[0])
    if len(frames) != 1 + request.frames:
        raise RequestError(
            f"frames of audio after this request's JSON: {request.frames}, not {len(frames) - 1}"
        )
    return request


def encode_reply(
    outcome: Future[Any], identifier: msgspec.Raw | None, events_endpoint: str = ""
) -> tuple[str, bytes]:
    """The error's code or "ok", and the reply. There is one whatever went wrong."""
    echo = {} if identifier is None else {"id": identifier}
    error = outcome.exception()
    if error is None:
        try:
            record = outcome.result()
            if isinstance(record, Events):
                record = msgspec.structs.replace(record, endpoint=events_endpoint)
            fields = {} if record is None else msgspec.to_builtins(record)
            return "ok", msgspec.json.encode({"ok": True, **fields, **echo})
        except Exception as failure:
            error = failure
    if isinstance(error, PhonespotError):
        # A path need not be UTF-8.
        code, message = error.code, str(error).encode(errors="backslashreplace").decode()
    else:
        logger.error("a request failed", exc_info=error)
        code = "internal"
        message = f"the daemon failed with {type(error).__name__}; its log has the details"
    described = {"code": code, "message": message}
    if isinstance(error, PhonespotError) and error.detail:
        described["detail"] = error.detail
    return code, msgspec.json.encode({"ok": False, "error": described, **echo})
