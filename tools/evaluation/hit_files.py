"""Reading any system's hits: JSON lines as `phonespot search --json` prints them, or a KWSList."""

from pathlib import Path

import msgspec

from phonespot.records.results import Hit
from phonespot.text_files import read_text
from phonespot.tools.evaluation.kwslist import parse_kwslist
from phonespot.tools.evaluation.reference import EvaluationError, Reference


class _Line(msgspec.Struct):
    """As much of a hit as scoring needs."""

    query: str
    stream: str
    start: float
    end: float
    score: float
    decision: bool
    channel: int = 0


def read_hits(path: Path, reference: Reference) -> list[Hit]:
    text = read_text(path)
    if text.lstrip().startswith("<"):
        return parse_kwslist(text, path, reference)
    hits, decoder = [], msgspec.json.Decoder(_Line)
    # Not splitlines: it also breaks at characters that a JSON string may hold.
    for number, line in enumerate(text.replace("\r\n", "\n").replace("\r", "\n").split("\n"), 1):
        if not line.strip():
            continue
        try:
            h = decoder.decode(line)
        except msgspec.DecodeError as error:
            raise EvaluationError(
                f"{path}, line {number}: {error}; hits are as `phonespot search --json` prints them"
            ) from error
        hits.append(
            Hit(h.query, h.stream, h.channel, h.start, h.end, h.score, h.decision, "", None)
        )
    return hits
