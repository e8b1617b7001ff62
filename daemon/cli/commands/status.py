"""`phonespot status`."""

from collections import Counter

import msgspec
import typer

from phonespot.cli import options
from phonespot.cli.messages import complain, counted, printable, spoken_length
from phonespot.errors import PhonespotError
from phonespot.records.results import Status
from phonespot.text_files import as_text


def status(
    index: options.Indexes = None, rpc: options.Endpoints = None, as_json: options.Json = False
) -> None:
    """Show what an index holds."""
    places, states = options.places_of(index, rpc), {}
    for place in places:
        try:
            with options.archive_at(place) as archive:
                states[as_text(place)] = archive.status()
        except PhonespotError as error:
            complain(error)
    if as_json:
        for name, state in states.items():
            origin = {"origin": name} if len(places) > 1 else {}
            print(msgspec.json.encode(msgspec.structs.asdict(state) | origin).decode())
    elif states:
        _print(_total(list(states.values())))
        for name, state in states.items() if len(places) > 1 else ():
            share = f"{state.streams} streams ({state.open_streams} open)"
            print(f"origin    {printable(name)}: {share}, {spoken_length(state.seconds)}")
    raise typer.Exit(0 if len(states) == len(places) else 1)


def _total(states: list[Status]) -> Status:
    languages = Counter[str]()
    for state in states:
        languages.update(state.languages)
    return Status(
        streams=sum(state.streams for state in states),
        open_streams=sum(state.open_streams for state in states),
        seconds=sum(state.seconds for state in states),
        segments=sum(state.segments for state in states),
        bytes=sum(state.bytes for state in states),
        packs=sorted({pack for state in states for pack in state.packs}),
        damage=[cause for state in states for cause in state.damage],
        languages=dict(sorted(languages.items())),
        audio_bytes=sum(state.audio_bytes for state in states),
        calls=sum(state.calls for state in states),
        calls_with_gaps=sum(state.calls_with_gaps for state in states),
        gap_seconds=sum(state.gap_seconds for state in states),
        alerts=sum(state.alerts for state in states),
        receivers=[receiver for state in states for receiver in state.receivers],
    )


def _print(state: Status) -> None:
    print(f"calls     {state.calls}")
    print(f"streams   {state.streams} ({state.open_streams} open)")
    print(f"audio     {spoken_length(state.seconds)}")
    for language, seconds in state.languages.items():
        print(f"  {printable(language):<7} {spoken_length(seconds)}")
    print(f"size      {state.bytes / 1e6:.2f} MB")
    if state.audio_bytes:
        print(f"recorded  {state.audio_bytes / 1e6:.2f} MB")
    print(f"segments  {state.segments}")
    print(f"packs     {printable(', '.join(state.packs)) or 'none yet'}")
    if state.calls_with_gaps:
        calls = counted(state.calls_with_gaps, "call")
        print(f"lost      {spoken_length(state.gap_seconds)} of audio, from {calls}")
    if state.alerts:
        print(f"alerts    {state.alerts}")
    for each in state.receivers:
        fault = f"; {counted(each.failures, 'failure')} in a row: {each.error}" * (
            each.failures > 0
        )
        print(printable(f"delivery  {each.receiver}: {each.waiting} waiting{fault}"))
    for cause in state.damage:
        print(f"damage    {printable(cause)}")
