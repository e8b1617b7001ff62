"""Plays a recording as a SIPREC session, as a session border controller sends a call."""

import secrets
import socket
import time
from collections.abc import Sequence
from contextlib import suppress
from urllib.parse import quote
from xml.sax.saxutils import escape

from sipmessage import Response

from phonespot.audio.samples import AudioError
from phonespot.inputs.network import Address
from phonespot.inputs.playback import TIMEOUT_SECONDS, Playback, connect
from phonespot.inputs.rtp.sender import send_channels
from phonespot.inputs.siprec.messages import Header, StreamSplitter, compose, parse
from phonespot.inputs.siprec.sdp import MAX_MEDIA, parse_sdp, session_description

_RESEND_SECONDS = 1.0


def _metadata(playback: Playback) -> str:
    """One channel is a mix of both parties."""
    numbers = [playback.fields.get(key, "anonymous") for key in ("from", "to")]
    session = f"<sipSessionID>{escape(playback.fields['uniqueid'])}</sipSessionID>"
    elements = ["<datamode>complete</datamode>", f'<session session_id="c">{session}</session>']
    for n, number in enumerate(numbers):
        elements += [
            f'<participant participant_id="p{n}">'
            f'<nameID aor="sip:{quote(number, "+")}@replay.invalid"/></participant>',
            f'<participantstreamassoc participant_id="p{n}">'
            f"<send>s{min(n, playback.channels - 1)}</send></participantstreamassoc>",
        ]
    for n in range(playback.channels):
        elements.append(f'<stream stream_id="s{n}" session_id="c"><label>{n}</label></stream>')
    return f'<recording xmlns="urn:ietf:params:xml:ns:recording:1">{"".join(elements)}</recording>'


def _offer(playback: Playback, host: str) -> bytes:
    """Parted by `--part`. Port 9 stands for any, as nothing is sent to it."""
    streams = [
        f"m=audio 9 RTP/AVP 0\r\na=label:{n}\r\na=sendonly" for n in range(playback.channels)
    ]
    return (
        "--part\r\nContent-Type: application/sdp\r\n\r\n"
        f"{session_description(host, 1, 1, streams).decode()}\r\n"
        "--part\r\nContent-Type: application/rs-metadata+xml\r\n"
        f"Content-Disposition: recording-session\r\n\r\n{_metadata(playback)}\r\n--part--\r\n"
    ).encode()


class _Call:
    def __init__(self, peer: socket.socket, address: Address) -> None:
        self._peer, self._address, self._splitter = peer, address, StreamSplitter()
        self.local = Address(*peer.getsockname()[:2])
        self._id, self._to = secrets.token_hex(12), f"<sip:phonespot@{address}>"
        self._transport = "TCP" if peer.type == socket.SOCK_STREAM else "UDP"

    def request(
        self, method: str, number: int, headers: Sequence[Header] = (), body: bytes = b""
    ) -> bytes:
        usual = [
            (
                "Via",
                f"SIP/2.0/{self._transport} {self.local};branch=z9hG4bK{method}{self._id};rport",
            ),
            ("Max-Forwards", "70"),
            ("From", f"<sip:replay@{self.local}>;tag={self._id}"),
            ("To", self._to),
            ("Call-ID", self._id),
            ("CSeq", f"{number} {method}"),
            ("Contact", f"<sip:replay@{self.local}>;+sip.src"),
        ]
        return compose(f"{method} sip:phonespot@{self._address} SIP/2.0", [*usual, *headers], body)

    def ask(self, method: str, request: bytes) -> Response:
        deadline = time.monotonic() + TIMEOUT_SECONDS
        self._peer.settimeout(_RESEND_SECONDS)
        self._peer.sendall(request)
        while time.monotonic() < deadline:
            with suppress(TimeoutError):
                if response := self._final_response(method):
                    self._to = response.headers.get("To") or self._to
                    return response
                continue
            if self._transport == "UDP":
                self._peer.sendall(request)
        raise AudioError(f"{self._address} does not answer; is this address in its --allow?")

    def _final_response(self, method: str) -> Response | None:
        if not (data := self._peer.recv(65535)):
            raise AudioError(f"{self._address} hung up; is this address in its --allow?")
        for message in map(parse, self._splitter.push(data)):
            is_ours = (message.headers.get("CSeq") or "").endswith(method)
            if isinstance(message, Response) and is_ours and message.code >= 200:
                if message.code >= 300:
                    cause = f"{message.code} {message.phrase} {message.headers.get('Warning', '')}"
                    raise AudioError(f"{self._address} refused the {method}: {cause.strip()}")
                return message
        return None


def send(playback: Playback, address: Address, kind: socket.SocketKind = socket.SOCK_DGRAM) -> None:
    playback.check_channels(MAX_MEDIA)
    with connect(address, kind) as peer:
        call = _Call(peer, address)
        headers = [("Require", "siprec"), ("Content-Type", "multipart/mixed;boundary=part")]
        invite = call.request("INVITE", 1, headers, _offer(playback, call.local.host))
        answer = parse_sdp(call.ask("INVITE", invite).body)
        peer.sendall(call.request("ACK", 1))
        try:
            send_channels(playback, [Address(address.host, media.port) for media in answer])
        finally:
            call.ask("BYE", call.request("BYE", 2))
