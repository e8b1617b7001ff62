"""The one HTTP request that the AudioSocket port takes: GET /call?TAGS."""

from http import HTTPStatus
from urllib.parse import parse_qsl

from phonespot.inputs.audiosocket.conversations import Conversations
from phonespot.inputs.intake import Intake

FIRST_BYTE = b"G"  # no frame has this type
MAX_REQUEST_BYTES = 8192


def _response(status: HTTPStatus, body: str = "") -> bytes:
    head = f"HTTP/1.1 {status.value} {status.phrase}\r\nContent-Length: {len(body)}\r\n"
    return f"{head}Content-Type: text/plain\r\nConnection: close\r\n\r\n{body}".encode()


def answer(request: bytes, conversations: Conversations, intake: Intake, now: float) -> bytes:
    """The response, or nothing while the request is not whole."""
    if b"\r\n\r\n" not in request and len(request) <= MAX_REQUEST_BYTES:
        return b""
    target = request.partition(b"\r\n")[0].rpartition(b" ")[0].decode(errors="replace")
    path, _, query = target.partition("?")
    if path != "GET /call" or len(request) > MAX_REQUEST_BYTES:
        intake.counters.malformed_packets += 1
        intake.complaints.warn("audiosocket: refused a request that is not GET /call within 8 KiB")
        return _response(HTTPStatus.BAD_REQUEST)
    if stem := conversations.announce(dict(parse_qsl(query)), now):
        return _response(HTTPStatus.OK, stem)
    intake.counters.refused_streams += 1
    intake.complaints.warn("audiosocket: refused a call: too many are open")
    return _response(HTTPStatus.SERVICE_UNAVAILABLE)
