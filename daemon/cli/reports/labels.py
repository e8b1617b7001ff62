"""Hits as Audacity label tracks."""

from collections import Counter, defaultdict
from pathlib import Path

from phonespot.cli.messages import printable
from phonespot.cli.reports.files import make_folder, stream_slug, write_file
from phonespot.records.results import Hit


def _label(hit: Hit) -> str:
    text = f"{printable(hit.query)} ({hit.score:.2f}{'' if hit.decision else ', no'})"
    return f"{hit.start:.6f}\t{hit.end:.6f}\t{text}\n"


def write_labels(folder: Path, hits: list[Hit]) -> None:
    """One file for each channel of each stream that has hits."""
    tracks: dict[tuple[str, int, str | None], list[Hit]] = defaultdict(list)
    for hit in sorted(hits, key=lambda hit: (hit.stream, hit.channel, hit.start)):
        tracks[hit.stream, hit.channel, hit.origin].append(hit)
    make_folder(folder)
    uses = Counter[str]()
    for (stream, channel, _), track in tracks.items():
        name = stream_slug(stream, channel)
        uses[name.casefold()] += 1  # some file systems ignore case
        if (use := uses[name.casefold()]) > 1:
            name += f"_{use}"
        write_file(folder / f"{name}.labels.txt", "".join(map(_label, track)).encode())
