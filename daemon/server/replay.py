"""Plays a recording into the source that a URL names."""

import socket
from collections.abc import Callable
from functools import partial
from importlib.util import find_spec

from phonespot.audio.samples import AudioError
from phonespot.errors import RequestError
from phonespot.extras import how_to_add
from phonespot.inputs.network import Address
from phonespot.inputs.playback import Playback
from phonespot.rpc.client import Client

_FORMS = (
    "audiosocket://HOST:PORT, rtp://HOST:PORT, sip://HOST:PORT[;transport=tcp], "
    "ws[s]://HOST:PORT/ws/twilio or /ws/audio, or a ZeroMQ endpoint"
)


def _send_requests(playback: Playback, endpoint: str) -> None:
    tags = dict(playback.fields)
    speakers = tags.pop("speakers", ())
    with (
        Client(endpoint) as client,
        client.stream(tags["uniqueid"], speakers=speakers, tags=tags) as call,
    ):
        for frame in playback.frames():
            for channel, samples in enumerate(frame):
                call.write(samples, channel=channel)


def _address(text: str) -> Address:
    try:
        return Address.parse(text.rstrip("/"))
    except AudioError as error:
        raise RequestError(str(error)) from error


def _sender(url: str, token: str) -> Callable[[Playback], None]:
    scheme, _, rest = url.partition("://")
    match scheme:
        case "audiosocket":
            from phonespot.inputs.audiosocket import sender as audiosocket

            return partial(audiosocket.send, address=_address(rest))
        case "rtp":
            from phonespot.inputs.rtp import sender as rtp

            return partial(rtp.send, address=_address(rest))
        case "sip":
            from phonespot.inputs.siprec import sender as siprec

            address = rest.removesuffix(";transport=tcp")
            kind = socket.SOCK_DGRAM if address == rest else socket.SOCK_STREAM
            return partial(siprec.send, address=_address(address), kind=kind)
        case "ws" | "wss" if rest.partition("?")[0].endswith(("/ws/twilio", "/ws/audio")):
            if not find_spec("aiohttp"):
                raise AudioError(f"WebSocket needs an extra: {how_to_add('web')}")
            from phonespot.inputs.websocket import sender as websocket

            is_twilio = rest.partition("?")[0].endswith("/twilio")
            return partial(websocket.send, url=url, token=token, is_twilio=is_twilio)
        case "ipc" | "tcp":
            return partial(_send_requests, endpoint=url)
    raise RequestError(f"--to takes {_FORMS}")


def replay(playback: Playback, url: str, token: str) -> None:
    """`token` is for WebSocket."""
    try:
        _sender(url, token)(playback)
    except (OSError, ValueError) as error:
        cause = error.strerror if isinstance(error, OSError) and error.strerror else error
        raise AudioError(f"cannot send to {url.partition('?')[0]}: {cause}") from error
