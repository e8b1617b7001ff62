"""How many spoken codes are found as they are typed, and how many with one symbol wrong.

python -m phonespot.tools.benchmarks.codes [--an4 FOLDER]
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np
import typer

from phonespot.index.part import Extent, Part, Stream
from phonespot.index.segment import Segment
from phonespot.index.snapshot import Snapshot
from phonespot.models.pack import Pack, language_folder
from phonespot.recognition.recogniser import recognise
from phonespot.records.requests import Search
from phonespot.search.searcher import search
from phonespot.tools.evaluation.markdown import table
from phonespot.tools.training.spoken_codes import SpokenCode, an4_codes, near_miss, synthetic_codes


def _rows(speech: str, pack: Pack, spoken: Iterable[SpokenCode]) -> Iterator[list[str]]:
    codes, rng, counts = list(spoken), np.random.default_rng(0), defaultdict(list)
    parts = [
        Part(Extent(Stream(number, str(number))), recognise(pack, code.samples))
        for number, code in enumerate(codes)
    ]
    snapshot = Snapshot([Segment.of(pack.profile, parts, with_postings=True)], [], [])
    for number, (kind, typed, _) in enumerate(codes):
        found = [
            any(hit.stream == str(number) for hit in search(snapshot, Search(query)).hits)
            for query in (typed, near_miss(rng, typed))
        ]
        counts[kind].append([1, *found])
    for kind, rows in counts.items():
        yield [speech, kind, *map(str, np.sum(rows, axis=0))]


def main(an4: Path | None = None, each_kind: int = 25) -> None:
    """Prints a Markdown table."""
    pack = Pack(language_folder("en"))
    rows = [*_rows("AN4", pack, an4_codes(an4))] if an4 else []
    rows += _rows("synthetic", pack, synthetic_codes(each_kind))
    print(table(["speech", "kind", "said", "found", "found with one symbol wrong"], rows))


if __name__ == "__main__":
    typer.run(main)
