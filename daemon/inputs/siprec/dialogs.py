"""The SIP side of the recording server: its transactions, dialogs and timers. It owns no socket."""

import math
import re
import secrets
from collections import OrderedDict
from collections.abc import Sequence
from dataclasses import dataclass

from sipmessage import Request

from phonespot.inputs.network import Address
from phonespot.inputs.rate_limit import RateLimit
from phonespot.inputs.siprec import messages
from phonespot.inputs.siprec.body import ACCEPT, SDP, Body, read_body
from phonespot.inputs.siprec.messages import Flow, Header, Incoming, RefusalError, response_to
from phonespot.inputs.siprec.metadata import parse_metadata
from phonespot.inputs.siprec.sdp import parse_sdp
from phonespot.inputs.siprec.session import Session
from phonespot.inputs.siprec.tracks import Ports

IDLE_SECONDS = 600.0  # without RTP or a request; some senders go quiet on hold without saying so
HELD_SECONDS = 3600.0
CALLS_PER_SECOND = 200
_T1, _T2 = 0.5, 4.0  # the first and the longest wait before a response is sent again
_TRANSACTION_SECONDS = 64 * _T1
_REMEMBERED_RESPONSES = 4096
_LEAST_SESSION_SECONDS = 90  # RFC 4028
_METHODS = ("INVITE", "ACK", "BYE", "CANCEL", "OPTIONS", "UPDATE")
_EXTENSIONS = ("siprec", "timer", "100rel")  # the last holds, as we send no provisional response
_ALLOW = ("Allow", ", ".join(_METHODS))
_ABILITIES = (_ALLOW, ACCEPT, ("Supported", "siprec, timer"))


@dataclass(slots=True)
class _Unacknowledged:
    request: Incoming
    response: bytes
    since: float
    due: float
    wait: float = _T1


@dataclass(slots=True)
class _Dialog:
    invite: Incoming
    latest: Incoming
    session: Session
    tag: str
    refreshed: float
    expires: float = math.inf
    unacknowledged: _Unacknowledged | None = None


def _session_seconds(request: Request) -> int | None:
    """The interval at which the sender will refresh. A timer that we would refresh is declined."""
    text = (request.headers.get("Session-Expires") or "").lower().replace(" ", "")
    seconds, *parameters = text.split(";")
    if not text or "timer" not in request.supported + request.require:
        return None
    if not (seconds.isdecimal() and len(seconds) <= 10):
        raise RefusalError(400, "its Session-Expires is not a number")
    if int(seconds) < _LEAST_SESSION_SECONDS:
        least = str(_LEAST_SESSION_SECONDS)
        raise RefusalError(422, f"its Session-Expires is under {least} s", ("Min-SE", least))
    return None if "refresher=uas" in parameters else int(seconds)


def _is_recording(request: Request, body: Body) -> bool:
    contact = request.headers.get("Contact") or ""
    return "siprec" in request.require or "+sip.src" in contact or body.metadata is not None


def _bye(dialog: _Dialog) -> bytes:
    first, flow = dialog.invite.message.headers, dialog.latest.flow
    contact = dialog.latest.message.headers.get("Contact") or first.get("Contact") or ""
    target = re.search(r"sips?:[^>\s]+" if "<" in contact else r"sips?:[^;\s]+", contact)
    headers = [
        ("Via", f"SIP/2.0/{flow.transport} {flow.local};branch=z9hG4bK{dialog.tag};rport"),
        *(("Route", route) for route in first.getlist("Record-Route")),
        ("Max-Forwards", "70"),
        ("From", messages.tagged_to(dialog.invite, dialog.tag)),
        ("To", first["From"]),
        ("Call-ID", first["Call-ID"]),
        ("CSeq", "1 BYE"),
    ]
    return messages.compose(f"BYE {target[0] if target else f'sip:{flow.peer}'} SIP/2.0", headers)


class Dialogs:
    def __init__(self, ports: Ports, parties: Sequence[str], most_calls: int, now: float) -> None:
        self._ports, self._parties, self._most_calls = ports, parties, most_calls
        self._counters, self._complaints = ports.intake.counters, ports.intake.complaints
        self._dialogs: dict[tuple[str, str], _Dialog] = {}
        self._responses: OrderedDict[object, tuple[float, bytes]] = OrderedDict()
        self._new_calls = RateLimit(CALLS_PER_SECOND, CALLS_PER_SECOND, now)

    def receive(self, data: bytes, flow: Flow, now: float) -> None:
        if not data.strip(b"\0\r\n "):  # a keep-alive
            return
        try:
            message = messages.parse(data)
            if not isinstance(message, Request):  # to our BYE
                return
            request = messages.read_request(message, flow)
        except (ValueError, TypeError) as error:
            self._counters.malformed_packets += 1
            self._complaints.warn("sip: cannot read a message from %s: %.100s", flow.peer, error)
            return
        if message.method == "ACK":
            self._acknowledge(request)
            return
        if request.transaction not in self._responses:
            self._responses[request.transaction] = now, self._respond(request, now)
        flow.send(self._responses[request.transaction][1], request.reply_port)
        if len(self._responses) > _REMEMBERED_RESPONSES:
            self._responses.popitem(last=False)

    def tick(self, now: float) -> None:
        oldest = now - _TRANSACTION_SECONDS
        while self._responses and next(iter(self._responses.values()))[0] < oldest:
            self._responses.popitem(last=False)
        for dialog in list(self._dialogs.values()):
            dialog.session.tick(now)
            if cause := self._cause_to_end(dialog, now):
                self._counters.timeouts += 1
                self._complaints.warn(f"%s: ended without a BYE: {cause}", dialog.session.name)
                self._hang_up(dialog)
            elif (waiting := dialog.unacknowledged) and waiting.due <= now:
                waiting.request.flow.send(waiting.response, waiting.request.reply_port)
                waiting.wait = min(2 * waiting.wait, _T2)
                waiting.due = now + waiting.wait

    def close(self) -> None:
        for dialog in list(self._dialogs.values()):
            self._hang_up(dialog)

    def _cause_to_end(self, dialog: _Dialog, now: float) -> str | None:
        session, waiting = dialog.session, dialog.unacknowledged
        if waiting and now - waiting.since > _TRANSACTION_SECONDS:
            dialog.unacknowledged = None
            if not session.last_audio:
                return "no ACK came; can the sender reach the address in our Contact?"
        if now > dialog.expires:
            return "its session timer ran out"
        quiet = now - max(session.last_audio, dialog.refreshed)
        if quiet > (HELD_SECONDS if session.is_held else IDLE_SECONDS):
            return "its audio had stopped"
        return None

    def _hang_up(self, dialog: _Dialog) -> None:
        dialog.latest.flow.send(_bye(dialog), dialog.latest.reply_port)
        self._end(dialog)

    def _end(self, dialog: _Dialog) -> None:
        del self._dialogs[dialog.invite.dialog]
        tracks = dialog.session.tracks
        dialog.session.end()
        if not any(track.last_arrival for track in tracks):
            self._complaints.warn(
                "%s: no RTP came; open --sip-ports in the firewall, and --allow its sender",
                dialog.session.name,
            )

    def _acknowledge(self, request: Incoming) -> None:
        dialog = self._dialogs.get(request.dialog)
        waiting = dialog and dialog.unacknowledged
        if dialog and waiting and waiting.request.sequence == request.sequence:
            dialog.unacknowledged = None

    def _respond(self, request: Incoming, now: float) -> bytes:
        dialog = self._dialogs.get(request.dialog)
        tag = dialog.tag if dialog else secrets.token_hex(8)
        try:
            return self._carry_out(request, dialog, tag, now)
        except RefusalError as refusal:
            self._counters.refused_requests += 1
            template = f"sip: refused %.20s from %s with {refusal.status}: {refusal}"
            self._complaints.warn(template, request.message.method, request.flow.peer)
            return response_to(request, refusal.status, tag, refusal.headers)

    def _carry_out(self, request: Incoming, dialog: _Dialog | None, tag: str, now: float) -> bytes:
        method = request.message.method
        if method not in _METHODS:
            raise RefusalError(405, "a recorder takes only recording sessions", _ALLOW)
        unknown = [each for each in request.message.require if each not in _EXTENSIONS]
        if unknown and method != "CANCEL":
            advice = "it requires an extension other than siprec and timer"
            raise RefusalError(420, advice, ("Unsupported", ", ".join(unknown)))
        if method == "OPTIONS" and not request.to_tag:
            return response_to(request, 200, tag, _ABILITIES)
        if method == "INVITE" and not request.to_tag:
            if dialog:
                raise RefusalError(482, "the same call came twice, by two ways")
            return self._begin(request, tag, now)
        if dialog is None or (request.to_tag != tag and method != "CANCEL"):
            raise RefusalError(481, "its call has ended, or began before a restart")
        if method == "CANCEL":  # too late, since every INVITE is answered at once
            return response_to(request, 200, tag)
        if request.sequence < dialog.latest.sequence:
            raise RefusalError(500, "it is older than another request of its call")
        dialog.latest = request
        if method in ("INVITE", "UPDATE"):
            return self._negotiate(request, dialog, self._body(request), now)
        if method == "BYE":
            self._end(dialog)
        return response_to(request, 200, tag, _ABILITIES if method == "OPTIONS" else ())

    def _body(self, request: Incoming) -> Body:
        content_type = request.message.headers.get("Content-Type") or ""
        return read_body(content_type, messages.body_of(request.message))

    def _begin(self, request: Incoming, tag: str, now: float) -> bytes:
        body = self._body(request)
        if not _is_recording(request.message, body):
            advice = "it is an ordinary call; add us as a SIPREC recorder, not as a trunk"
            raise RefusalError(421, advice, ("Require", "siprec"))
        if body.sdp is None:
            raise RefusalError(488, "it has no offer; switch on early offer for the recorder")
        if len(self._dialogs) >= self._most_calls or not self._new_calls.allows(1, now):
            self._counters.refused_streams += 1
            raise RefusalError(503, "too many calls are open or beginning", ("Retry-After", "5"))
        session = Session(request.message.call_id, self._ports, self._parties)
        dialog = _Dialog(request, request, session, tag, now)
        response = self._negotiate(request, dialog, body, now)
        self._dialogs[request.dialog] = dialog
        return response

    def _negotiate(self, request: Incoming, dialog: _Dialog, body: Body, now: float) -> bytes:
        session, flow, seconds = dialog.session, request.flow, _session_seconds(request.message)
        if body.metadata is not None:
            try:
                session.describe(parse_metadata(body.metadata))
            except ValueError as error:  # the speech is worth more than its tags
                self._complaints.warn("%s: cannot read its metadata: %s", session.name, error)
        if body.sdp is not None:
            session.take_offer(parse_sdp(body.sdp), now)
        dialog.refreshed, dialog.expires = now, now + (seconds or math.inf)
        headers: list[Header] = [("Contact", _contact(flow.local, flow.transport)), *_ABILITIES]
        if seconds:
            headers += [("Require", "timer"), ("Session-Expires", f"{seconds};refresher=uac")]
        is_invite, description = request.message.method == "INVITE", b""
        if is_invite or body.sdp is not None:  # to an INVITE without an offer, this is ours
            headers.append(("Content-Type", SDP))
            description = session.description(flow.local.host)
        response = response_to(request, 200, dialog.tag, headers, description)
        if is_invite:
            dialog.unacknowledged = _Unacknowledged(request, response, now, now + _T1)
        return response


def _contact(local: Address, transport: str) -> str:
    return f"<sip:phonespot@{local};transport={transport.lower()}>;+sip.srs"
