"""`phonespot replay`."""

import os
from pathlib import Path
from typing import Annotated

import typer

from phonespot.cli import options
from phonespot.cli.messages import complain, counted, spoken_length

_FASTEST = 16  # below what the WebSocket sources allow


def replay(
    file: Annotated[Path, typer.Argument(help="A recording, with a side on each channel.")],
    to: Annotated[
        str,
        typer.Option(
            metavar="URL",
            help="audiosocket://, rtp:// or sip://HOST:PORT; ws://HOST:PORT/ws/twilio or "
            "/ws/audio, with $PHONESPOT_TOKEN; or a ZeroMQ endpoint.",
        ),
    ],
    tag: Annotated[
        list[str] | None,
        typer.Option(metavar="KEY=VALUE", help="A tag of the call, such as from=2025550111."),
    ] = None,
    speakers: options.Speakers = None,
    speed: Annotated[float, typer.Option(help=f"Times real time, up to {_FASTEST}.")] = 1,
) -> None:
    """Play a recording into one of a daemon's sources, as a call."""
    from phonespot.audio.files import open_recording
    from phonespot.audio.samples import SAMPLE_RATE
    from phonespot.inputs.playback import Playback
    from phonespot.server import replay as replaying

    if not 0.01 <= speed <= _FASTEST:
        raise typer.BadParameter(f"it takes 0.01 to {_FASTEST}", param_hint="--speed")
    details = options.details_of(speakers, tag)
    fields = details.tags | ({"speakers": speakers} if speakers else {})
    carried = {"rtp": set[str](), "sip": {"from", "to", "uniqueid"}}.get(to.partition(":")[0])
    if carried is not None and (left := sorted(fields.keys() - carried)):
        complain(f"this protocol does not carry {', '.join(left)}")
    with open_recording(file) as recording:
        playback = Playback(recording, fields, speed)
        replaying.replay(playback, to, os.environ.get("PHONESPOT_TOKEN", "").strip())
    length = spoken_length(playback.samples / SAMPLE_RATE)
    tagged = "" if to.startswith("rtp:") else f", as uniqueid={playback.fields['uniqueid']}"
    print(f"sent {length} on {counted(playback.channels, 'channel')}{tagged}")
