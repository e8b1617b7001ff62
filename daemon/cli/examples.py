"""A spoken query, from the arguments of `--example`."""

import os
from pathlib import Path

from msgspec.structs import asdict, replace

from phonespot.records.requests import Search, SpokenExample
from phonespot.records.spans import MAX_EXAMPLE_SECONDS, parse_span
from phonespot.search.errors import QueryError
from phonespot.search.query.parser import MAX_QUERY_CHARACTERS
from phonespot.text_files import as_text


def spoken_search(arguments: list[str], shared: Search) -> tuple[Search, list[bytes]]:
    """The request and its frames. Each argument is an audio file, or else a span."""
    examples, audio = [], []
    for argument in arguments:
        if not os.path.lexists(argument) and (span := parse_span(as_text(argument))):
            examples.append(SpokenExample(**asdict(span)))
        else:
            examples.append(SpokenExample("s16le"))
            audio.append(_example_audio(Path(argument)))
    name = as_text(" + ".join(arguments))[:MAX_QUERY_CHARACTERS]
    return replace(shared, query=name, examples=tuple(examples)), audio


def _example_audio(path: Path) -> bytes:
    from phonespot.audio.files import open_recording
    from phonespot.audio.samples import SAMPLE_RATE, whole_samples

    data = b""
    with open_recording(path) as recording:
        for block in recording.blocks():
            data += whole_samples(block.mean(axis=0)).astype("<i2").tobytes()
            if len(data) > 2 * SAMPLE_RATE * MAX_EXAMPLE_SECONDS:
                raise QueryError(
                    f"{path}: an example may last {MAX_EXAMPLE_SECONDS} s; "
                    "cut it to the word or phrase"
                )
    return data
