"""SIP messages (RFC 3261): finding them in a stream, reading a request, and answering it."""

import re
from collections.abc import Callable, Iterable
from typing import NamedTuple

from sipmessage import CSeq, Message, Request, Response, Via

from phonespot.inputs.network import Address

MAX_MESSAGE_BYTES = 65535
_MAX_HEAD_BYTES = 16384
_MAX_HEADERS = 200
_USUAL_PORT = 5060
_FOLD = re.compile(rb"\r\n[ \t]+")
_SPACE_BEFORE_COLON = re.compile(rb"(\r\n[\w-]+)[ \t]+:")
_LENGTH = re.compile(rb"\r\n(?:content-length|l)[ \t]*:\s*(\d{1,9})[ \t]*\r\n", re.IGNORECASE)
_TAG = re.compile(r";\s*tag\s*=\s*([^;\s]+)", re.IGNORECASE)
_RPORT = re.compile(r";\s*rport(?=\s*(;|$))", re.IGNORECASE)
_PHRASES = {
    200: "OK",
    400: "Bad Request",
    405: "Method Not Allowed",
    415: "Unsupported Media Type",
    420: "Bad Extension",
    421: "Extension Required",
    422: "Session Interval Too Small",
    481: "Call/Transaction Does Not Exist",
    482: "Loop Detected",
    488: "Not Acceptable Here",
    500: "Server Internal Error",
    503: "Service Unavailable",
}

Header = tuple[str, str]


class RefusalError(Exception):
    """A request that gets this status. The message says what to change, and goes to the log."""

    def __init__(self, status: int, advice: str, *headers: Header) -> None:
        super().__init__(advice)
        self.status, self.headers = status, headers


class Flow(NamedTuple):
    """The way that a request came, which is the only way that anything is sent."""

    peer: Address
    local: Address
    transport: str  # UDP or TCP
    send: Callable[[bytes, int], None]  # to that port of the peer, if it is UDP


class Incoming(NamedTuple):
    """A request that has all the headers that a response needs."""

    message: Request
    flow: Flow
    via: Via
    sequence: int
    from_tag: str
    to_tag: str

    @property
    def reply_port(self) -> int:
        if "rport" in self.via.parameters:  # RFC 3581
            return self.flow.peer.port
        return self.via.port or _USUAL_PORT

    @property
    def dialog(self) -> tuple[str, str]:
        return self.message.call_id, self.from_tag

    @property
    def transaction(self) -> tuple[object, ...]:
        branch = self.via.parameters.get("branch")
        return self.flow.peer.host, *self.dialog, self.sequence, self.message.method, branch


class StreamSplitter:
    """Finds the messages in what comes over TCP, however it is cut."""

    def __init__(self) -> None:
        self._rest = b""

    @property
    def held_bytes(self) -> int:
        return len(self._rest)

    def push(self, data: bytes) -> list[bytes]:
        """Raises ValueError for a stream that cannot be followed."""
        self._rest, messages = self._rest + data, list[bytes]()
        while rest := self._rest.lstrip(b"\r\n"):
            self._rest = rest
            if not rest[:1].isupper():
                raise ValueError("it is not plain SIP; if it is TLS, switch to TCP or UDP")
            head, blank, _ = rest.partition(b"\r\n\r\n")
            length = _LENGTH.search(head + blank)
            size = len(head) + len(blank) + (int(length[1]) if length and blank else 0)
            if len(head) > _MAX_HEAD_BYTES or size > MAX_MESSAGE_BYTES:
                raise ValueError("a message has over 16 KiB of headers, or 64 KiB in all")
            if not blank or size > len(rest):
                return messages
            messages.append(rest[:size])
            self._rest = rest[size:]
        self._rest = b""
        return messages


def parse(data: bytes) -> Request | Response:
    """Raises ValueError. The library takes neither folded lines nor stray bytes in a name."""
    head, blank, body = data.lstrip(b"\r\n").partition(b"\r\n\r\n")
    if len(head) > _MAX_HEAD_BYTES or head.count(b"\n") > _MAX_HEADERS:
        raise ValueError("it has too many headers")
    head = _SPACE_BEFORE_COLON.sub(rb"\1:", _FOLD.sub(b" ", head))
    if re.search(rb"[\r\n]", head.replace(b"\r\n", b"")):
        raise ValueError("a line does not end in CRLF")
    return Message.parse(head.decode(errors="replace").encode() + blank + body)


def read_request(message: Request, flow: Flow) -> Incoming:
    """Raises ValueError for one that cannot even be refused."""
    headers = message.headers
    if missing := [n for n in ("Via", "From", "To", "Call-ID", "CSeq") if not headers.get(n)]:
        raise ValueError(f"it has no {missing[0]}")
    try:
        via = Via.parse(headers["Via"].partition(",")[0].strip())
    except TypeError as error:  # a parameter named like the library's own argument
        raise ValueError("its Via is not valid") from error
    if (via.port or 0) > 65535:
        raise ValueError("its Via has no such port")
    sequence = CSeq.parse(headers["CSeq"]).sequence
    return Incoming(message, flow, via, sequence, _tag(headers["From"]), _tag(headers["To"]))


def _tag(address: str) -> str:
    found = _TAG.search(address.rpartition(">")[2])
    return found[1] if found else ""


def body_of(message: Message) -> bytes:
    length = message.headers.get("Content-Length") or str(len(message.body))
    if not (length.isdecimal() and len(length) < 10 and int(length) <= len(message.body)):
        raise RefusalError(400, "its body is cut short; send large requests over TCP")
    return message.body[: int(length)]


def compose(first_line: str, headers: Iterable[Header], body: bytes = b"") -> bytes:
    lines = [first_line, *(f"{name}: {value}" for name, value in headers)]
    return "\r\n".join([*lines, f"Content-Length: {len(body)}", "", ""]).encode() + body


def tagged_to(request: Incoming, tag: str) -> str:
    to = request.message.headers["To"]
    return to if request.to_tag else f"{to};tag={tag}"


def response_to(
    request: Incoming, status: int, tag: str, headers: Iterable[Header] = (), body: bytes = b""
) -> bytes:
    sent, peer = request.message.headers, request.flow.peer
    first, *others = sent.getlist("Via")
    top, comma, rest = first.partition(",")
    top = f"{_RPORT.sub(f';rport={peer.port}', top.strip())};received={peer.host}"
    copied = [
        *(("Via", via) for via in (top + comma + rest, *others)),
        *(("Record-Route", route) for route in sent.getlist("Record-Route") if status == 200),
        ("From", sent["From"]),
        ("To", tagged_to(request, tag)),
        ("Call-ID", sent["Call-ID"]),
        ("CSeq", sent["CSeq"]),
    ]
    return compose(f"SIP/2.0 {status} {_PHRASES[status]}", [*copied, *headers], body)
