"""A request, from the frames of a message."""

import msgspec

from phonespot.errors import RequestError
from phonespot.limits import MAX_FRAMES, MAX_MESSAGE_BYTES, MAX_REQUEST_BYTES
from phonespot.records.requests import AnyRequest, decoded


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
