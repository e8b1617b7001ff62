"""The live sources that the settings ask for."""

from collections.abc import Iterator

from phonespot.inputs.feed import Sink
from phonespot.inputs.network import AllowList
from phonespot.inputs.source import Source
from phonespot.server.settings import Settings


def live_sources(settings: Settings, sink: Sink) -> Iterator[Source]:
    """Not yet started. Each is imported only if it is wanted."""
    allow = AllowList(settings.allow)
    if settings.audiosocket:
        from phonespot.inputs.audiosocket.source import AudioSocketSource

        yield AudioSocketSource(sink, settings.audiosocket, allow)
    if settings.rtp:
        from phonespot.inputs.rtp.source import RtpSource

        yield RtpSource(sink, settings.rtp, allow)
    if settings.mic is not None:
        from phonespot.inputs.microphone.source import MicrophoneSource

        yield MicrophoneSource(sink, settings.mic or None)
