"""Plays a recording over WebSocket, as Twilio or FreeSWITCH sends a call."""

import asyncio
import base64
import json
import secrets
from collections.abc import Iterator

import aiohttp

from phonespot.audio.samples import SAMPLE_RATE, AudioError
from phonespot.inputs.playback import TIMEOUT_SECONDS, Playback, ulaw
from phonespot.inputs.websocket.pcm import MAX_CHANNELS
from phonespot.inputs.websocket.twilio import TRACKS


def _twilio_messages(playback: Playback, token: str) -> Iterator[str | bytes]:
    sid, tracks = f"MZ{secrets.token_hex(16)}", TRACKS[: playback.channels]
    start = {
        "streamSid": sid,
        "tracks": tracks,
        "mediaFormat": {"encoding": "audio/x-mulaw", "sampleRate": SAMPLE_RATE, "channels": 1},
        "customParameters": playback.fields | {"token": token},
    }
    yield json.dumps({"event": "connected", "protocol": "Call", "version": "1.0.0"})
    yield json.dumps({"event": "start", "streamSid": sid, "start": start})
    for chunk, frame in enumerate(playback.frames(), 1):
        when = {"chunk": str(chunk), "timestamp": str(playback.samples * 1000 // SAMPLE_RATE)}
        for track, samples in zip(tracks, frame, strict=True):
            media = {"track": track, **when, "payload": base64.b64encode(ulaw(samples)).decode()}
            yield json.dumps({"event": "media", "streamSid": sid, "media": media})
    yield json.dumps({"event": "stop", "streamSid": sid})


def _pcm_messages(playback: Playback) -> Iterator[str | bytes]:
    yield json.dumps(playback.fields | {"rate": SAMPLE_RATE, "channels": playback.channels})
    for frame in playback.frames():
        yield frame.T.astype("<i2").tobytes()


async def _send(url: str, headers: dict[str, str], messages: Iterator[str | bytes]) -> None:
    timeout = aiohttp.ClientTimeout(total=TIMEOUT_SECONDS)
    async with (
        aiohttp.ClientSession(timeout=timeout) as session,
        session.ws_connect(url, headers=headers) as peer,
    ):
        closing = asyncio.create_task(peer.receive())  # nothing else is ever sent to us
        for message in messages:
            await asyncio.sleep(0)
            if closing.done() or peer.closed:
                break
            await (peer.send_str(message) if isinstance(message, str) else peer.send_bytes(message))
        else:
            await asyncio.wait([closing], timeout=0.2)
            if not closing.done() or closing.result().data == aiohttp.WSCloseCode.OK:
                closing.cancel()
                return
        raise AudioError(
            f"the daemon closed the connection: {(await closing).extra or 'it is gone'}"
        )


def send(playback: Playback, url: str, token: str, is_twilio: bool) -> None:
    playback.check_channels(MAX_CHANNELS)
    headers = {} if is_twilio or not token else {"Authorization": f"Bearer {token}"}
    messages = _twilio_messages(playback, token) if is_twilio else _pcm_messages(playback)
    try:
        asyncio.run(_send(url, headers, messages))
    except aiohttp.WSServerHandshakeError as error:
        advice = "; set $PHONESPOT_TOKEN to an audio token" if error.status == 401 else ""
        raise AudioError(f"the daemon refused with status {error.status}{advice}") from error
    except aiohttp.ClientError as error:
        raise AudioError(f"cannot reach the daemon: {error}") from error
