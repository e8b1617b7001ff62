"""What filters cost: listing from a large catalogue, and searching a hundredth of a large index.

    python -m phonespot.tools.benchmarks.filters listing WORK
    python -m phonespot.tools.benchmarks.filters search WORK FILLER_INDEX KEYWORDS

Times are CPU time, through `Index`, and each ratio is of two medians in one run.
"""

import statistics
import time
from collections.abc import Callable, Iterable
from contextlib import closing
from datetime import UTC, datetime, timedelta
from functools import partial
from pathlib import Path
from typing import Annotated, Any

import numpy as np
import typer

from phonespot.catalogue.changes import Entry
from phonespot.catalogue.database import Database
from phonespot.engine.stores import Stores
from phonespot.index.snapshot import read_index
from phonespot.index.writer import IndexWriter
from phonespot.local import Index
from phonespot.records.calls import Details
from phonespot.text_files import read_queries
from phonespot.tools.benchmarks.archive import Archive
from phonespot.tools.benchmarks.filler import Filler
from phonespot.tools.evaluation.markdown import table

_START = datetime(2020, 1, 1, tzinfo=UTC)
_CALLS_A_DAY = 1000
_EXTENSIONS = 100
_REPEATS = 21
# Straight into the tables, which is several times as fast as entering each call.
_FILL = """
WITH RECURSIVE each(n) AS (SELECT 0 UNION ALL SELECT n + 1 FROM each WHERE n + 1 < :calls)
INSERT INTO calls (number, id, time, time_from, seconds, is_open)
SELECT n, lower(hex(randomblob(8))), :start + n * :apart, 'name', 120, 0 FROM each;
INSERT INTO channels (serial, call, channel, speaker, stream, pack, language)
SELECT 2 * number + key, number, key, value, 'monitor/' || number || '.wav', '', 'en'
FROM calls, json_each('["caller", "agent"]');
INSERT INTO tags SELECT number, key, value FROM calls, json_each(json_object(
    'direction', 'in', 'to', 200 + number % :extensions,
    'from', 2020000000 + number / 4 * 7919 % 9999991))
"""
_WEEK = {"since": _START + timedelta(2), "until": _START + timedelta(9)}
_LISTINGS: dict[str, dict[str, Any]] = {
    "a week, one extension": {**_WEEK, "where": {"to": "201"}},
    "a week, incoming, counted by day": {**_WEEK, "where": {"direction": "in"}, "count_by": "day"},
    "one caller": {"where": {"from": "2020007919", "direction": "in"}},
    "one file": {"stream": "monitor/17.wav"},
    "the newest 50 incoming": {"where": {"direction": "in"}, "newest_first": True, "limit": 50},
}

app = typer.Typer(add_completion=False, help=__doc__)


def _median_ms(tasks: Iterable[Callable[[], object]]) -> float:
    times = []
    for task in tasks:
        began = time.process_time()
        task()
        times.append(time.process_time() - began)
    return 1000 * statistics.median(times)


def _catalogue_of(folder: Path, calls: int) -> Index:
    """With no speech, which a listing does not read."""
    if not folder.exists():
        IndexWriter(folder).close()
        sizes = {"calls": calls, "extensions": _EXTENSIONS, "apart": 86_400 / _CALLS_A_DAY}
        with closing(Database(folder)) as database, database.changing() as writer:
            for statement in _FILL.split(";"):
                writer.execute(statement, {**sizes, "start": _START.timestamp()})
    return Index(folder)


@app.command()
def listing(work: Path, few: int = 10_000, many: int = 1_000_000) -> None:
    """The same listings from two catalogues of 1,000 calls a day."""
    indexes, rows = [_catalogue_of(work / f"calls-{n}", n) for n in (few, many)], []
    for name, arguments in _LISTINGS.items():
        result = indexes[1].calls(**arguments)
        count = len(result.calls) + sum(each.calls for each in result.counts)
        small, large = (_median_ms([partial(i.calls, **arguments)] * _REPEATS) for i in indexes)
        rows.append([name, f"{count:,}", f"{small:.1f}", f"{large:.1f}", f"{large / small:.2f}"])
    print(table(["listing", "calls", f"of {few:,}, ms", f"of {many:,}, ms", "ratio"], rows))


@app.command()
def search(
    work: Path,
    filler: Annotated[Path, typer.Argument(help="An index of the speech to make filler from.")],
    keywords: Path,
    hours: float = 1000,
    every: int = 1,
) -> None:
    """Each keyword in all of an archive of filler, and in a hundredth of its calls."""
    segments = read_index(filler).segments
    parts = [each.part(number) for each in segments for number in range(len(each.parts))]
    work.mkdir(parents=True, exist_ok=True)
    source = Filler([part.lattice for part in parts], segments[0].profile)
    folder = Archive(work, segments[0].profile, source, parts[:1]).index("filters", hours)
    with closing(Stores(folder)) as stores:
        calls = [channel.call for channel in stores.writer.snapshot().channels()]
        days = np.linspace(0, 100, len(calls), endpoint=False) * 86_400 + _START.timestamp()
        stores.amend(
            [
                Entry(call, Details(day, "clock", tags={"to": str(200 + number % _EXTENSIONS)}))
                for number, (call, day) in enumerate(zip(calls, days.tolist(), strict=True))
            ]
        )
    filters: dict[str, dict[str, Any]] = {
        "none": {},
        "one day of 100": {"since": _START + timedelta(50), "until": _START + timedelta(51)},
        "one extension of 100": {"where": {"to": "201"}},
    }
    words, medians = read_queries(keywords)[::every], {}
    with Index(folder) as index:
        for name, given in filters.items():
            tasks = [partial(index.search, word, limit=20, **given) for word in words]
            _median_ms(tasks[:3])  # loads the kernels, and checks most blocks
            medians[name] = _median_ms(tasks)
    rows = [[name, f"{ms:.0f}", f"{medians['none'] / ms:.1f}"] for name, ms in medians.items()]
    print(table([f"filter, in {hours:,g} h", f"median of {len(words)}, ms", "times as fast"], rows))


if __name__ == "__main__":
    app()
