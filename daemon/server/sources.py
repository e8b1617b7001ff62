"""The live sources that the settings ask for."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

from phonespot.inputs.feed import Sink
from phonespot.inputs.intake import Intake
from phonespot.inputs.network import AllowList
from phonespot.inputs.source import Source
from phonespot.server.settings import Settings

if TYPE_CHECKING:
    from phonespot.web.server import WebServer


def live_sources(settings: Settings, sink: Sink) -> Iterator[Source]:
    """Not yet started. Each is imported only if it is wanted."""
    allow = AllowList(settings.allow)
    if settings.audiosocket:
        from phonespot.inputs.audiosocket.source import AudioSocketSource

        yield AudioSocketSource(sink, settings.audiosocket, allow)
    if settings.rtp:
        from phonespot.inputs.rtp.source import RtpSource

        yield RtpSource(sink, settings.rtp, allow)
    if settings.sip:
        from phonespot.inputs.siprec.source import SiprecSource

        yield SiprecSource(
            sink,
            settings.sip,
            allow,
            ports=settings.sip_ports,
            public_host=settings.sip_public,
            parties=settings.speakers,
        )
    if settings.mic is not None:
        from phonespot.inputs.microphone.source import MicrophoneSource

        yield MicrophoneSource(sink, settings.mic or None)


def add_socket_sources(web: "WebServer", sink: Sink) -> list[Intake]:
    from phonespot.inputs.websocket.source import WebSocketSource

    source = WebSocketSource(sink)
    for path, handler in source.routes.items():
        web.add_socket(path, handler)
    return source.intakes
