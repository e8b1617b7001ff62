"""The WebSocket routes. They run on the HTTP server's loop, and never block it."""

import asyncio
import time
from collections.abc import Callable

from aiohttp import WSCloseCode, WSMsgType, web

from phonespot.inputs.feed import Sink
from phonespot.inputs.intake import Intake
from phonespot.inputs.network import MAX_STREAMS
from phonespot.inputs.rate_limit import RateLimit
from phonespot.inputs.start_times import StartTimes
from phonespot.inputs.websocket.pcm import PcmStream
from phonespot.inputs.websocket.stream import NOT_ALLOWED, CloseError, SocketStream
from phonespot.inputs.websocket.twilio import TwilioStream

MAX_MESSAGE_BYTES = 256 << 10
MAX_CALLS = MAX_STREAMS // 2
START_SECONDS = 10.0  # Twilio's token comes only with `start`
IDLE_SECONDS = 600.0
_MESSAGES_PER_SECOND = 2500  # two tracks of 20 ms at the highest speed, and some more
_BURST_MESSAGES = 10_000
_TOKEN_CHECK_SECONDS = 5.0
_CLOSE_SECONDS = 1.0
_REASON_BYTES = 123  # of a close frame

Admits = Callable[[str | None], bool]  # whether a token may send audio; None is the request's own


class WebSocketSource:
    def __init__(self, sink: Sink) -> None:
        self._twilio, self._audio = Intake("twilio", sink), Intake("websocket", sink)
        self.intakes = [self._twilio, self._audio]
        self.routes = {"/ws/twilio": self._take_twilio, "/ws/audio": self._take_audio}
        self._connections = {self._twilio: 0, self._audio: 0}
        self._start_times = StartTimes()

    async def _take_twilio(self, request: web.Request, admits: Admits) -> web.StreamResponse:
        stream = TwilioStream(self._twilio, admits, time.monotonic())
        return await self._serve(
            request, self._twilio, stream, lambda: admits(stream.token), START_SECONDS
        )

    async def _take_audio(self, request: web.Request, admits: Admits) -> web.StreamResponse:
        if not admits(None):
            self._audio.counters.refused_peers += 1
            self._audio.complaints.warn("websocket: refused %s: no audio token", request.remote)
            return web.Response(status=401, text="Give an audio token as ?token=.\n")
        stream = PcmStream(self._audio, request.query, self._start_times.take(), time.monotonic())
        return await self._serve(request, self._audio, stream, lambda: admits(None), IDLE_SECONDS)

    async def _serve(
        self,
        request: web.Request,
        intake: Intake,
        stream: SocketStream,
        is_admitted: Callable[[], bool],
        start_seconds: float,
    ) -> web.StreamResponse:
        if self._connections[intake] >= MAX_CALLS:
            intake.counters.refused_streams += 1
            intake.complaints.warn("%s: refused a call: %d are open", intake.name, MAX_CALLS)
            return web.Response(status=503, text="Too many calls are open.\n")
        # Asterisk fails unless the subprotocol that it was configured with comes back.
        offered = [
            each.strip() for each in request.headers.get("Sec-WebSocket-Protocol", "").split(",")
        ]
        peer = web.WebSocketResponse(
            timeout=_CLOSE_SECONDS,
            protocols=offered,
            compress=False,
            max_msg_size=MAX_MESSAGE_BYTES,
        )
        code, reason = int(WSCloseCode.OK), ""
        self._connections[intake] += 1
        try:
            await peer.prepare(request)
            await _listen(peer, intake, stream, is_admitted, start_seconds)
        except TimeoutError:
            code, reason = WSCloseCode.GOING_AWAY, "no audio came in time"
            intake.counters.timeouts += 1
        except CloseError as error:
            code, reason = error.code, str(error)
            intake.counters.refused_requests += 1
        finally:
            self._connections[intake] -= 1
            stream.end()
        if reason:
            template = f"%s: closed a connection of %s with {int(code)}: %.200s"
            intake.complaints.warn(template, intake.name, request.remote, reason)
        await peer.close(code=code, message=reason.encode("ascii", "replace")[:_REASON_BYTES])
        return peer


async def _listen(
    peer: web.WebSocketResponse,
    intake: Intake,
    stream: SocketStream,
    is_admitted: Callable[[], bool],
    start_seconds: float,
) -> None:
    """Until the call ends. Raises TimeoutError and CloseError."""
    loop, checked = asyncio.get_running_loop(), time.monotonic()
    messages = RateLimit(_MESSAGES_PER_SECOND, _BURST_MESSAGES, checked)
    async with asyncio.timeout(start_seconds) as deadline:
        async for message in peer:
            now = time.monotonic()
            intake.counters.packets += 1
            if message.type == WSMsgType.ERROR:
                raise CloseError(WSCloseCode.PROTOCOL_ERROR, str(message.data))
            if not messages.allows(1, now):
                raise CloseError(NOT_ALLOWED, f"over {_MESSAGES_PER_SECOND} messages come a second")
            had_begun = stream.has_begun
            if not stream.receive(message.data, now):
                return
            if stream.has_begun and (not had_begun or now - checked > _TOKEN_CHECK_SECONDS):
                if not is_admitted():
                    raise CloseError(NOT_ALLOWED, "its token has been revoked")
                checked = now
                deadline.reschedule(loop.time() + IDLE_SECONDS)
