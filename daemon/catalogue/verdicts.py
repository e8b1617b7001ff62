"""What reviewers made of hits. A verdict belongs to a span of a call, so it outlasts the index."""

import time
from collections import defaultdict
from collections.abc import Sequence
from typing import Any, TypeVar

from msgspec.structs import replace

from phonespot.catalogue.catalogue import AMONG, listed
from phonespot.catalogue.database import Database
from phonespot.catalogue.selection import calls_clause
from phonespot.errors import RequestError, StreamError
from phonespot.limits import MAX_VERDICTS
from phonespot.records.calls import rfc3339
from phonespot.records.requests import Filters, SetVerdict
from phonespot.records.results import Hit, Verdict

_Hit = TypeVar("_Hit", bound=Hit)
_SELECT = """
SELECT id, channel, start, end, query, missing, verdict, reviewer, given
FROM verdicts CROSS JOIN calls ON verdicts.call = number WHERE"""


def give(database: Database, request: SetVerdict) -> None:
    """It replaces any earlier verdict on the same hit."""
    with database.changing() as writer:
        query = "SELECT number FROM calls WHERE id = ?"
        if (row := writer.execute(query, [request.call]).fetchone()) is None:
            raise StreamError(f"the index has no call {request.call[:40]!r}")
        earlier = [*map(_verdict, writer.execute(f"{_SELECT} verdicts.call = ?", row))]
        same = [each for each in earlier if _is_about(each, request)]
        if request.verdict and len(earlier) - len(same) >= MAX_VERDICTS:
            raise RequestError(f"a call may have {MAX_VERDICTS} verdicts")
        writer.executemany(
            "DELETE FROM verdicts "
            "WHERE (call, channel, start, end, query, missing) = (?, ?, ?, ?, ?, ?)",
            [(*row, *_place(each)) for each in same],
        )
        if request.verdict:
            values = (*row, *_place(request), request.verdict, request.by, time.time())
            writer.execute("INSERT INTO verdicts VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?)", values)


def stored(database: Database, filters: Filters) -> list[Verdict]:
    """Those of the calls that the filters keep, the latest first."""
    with database.reading() as reader:
        sql, values = calls_clause(reader, filters)
        return [*map(_verdict, reader.execute(f"{_SELECT} {sql} ORDER BY given DESC", values))]


def judged(database: Database, hits: Sequence[_Hit]) -> list[_Hit]:
    by_call = defaultdict[str | None, list[Verdict]](list)
    with database.reading() as reader:
        calls = listed({hit.call for hit in hits})
        query = f"{_SELECT} verdicts.call IN (SELECT number FROM calls WHERE id {AMONG})"
        for verdict in map(_verdict, reader.execute(query, [calls])):
            by_call[verdict.call].append(verdict)

    def with_verdict(hit: _Hit) -> _Hit:
        own = [each.verdict for each in by_call.get(hit.call, ()) if _is_about(each, hit)]
        return replace(hit, verdict=own[0]) if own else hit

    return list(map(with_verdict, hits))


def _is_about(verdict: Verdict, hit: Hit | SetVerdict) -> bool:
    """Another model, or a live alert, gives the same words slightly different times."""
    if verdict.query.casefold().split() != hit.query.casefold().split():
        return False
    if (verdict.channel, verdict.missing) != (hit.channel, getattr(hit, "missing", False)):
        return False
    if verdict.missing:  # its end is a rule's deadline
        return abs(verdict.end - hit.end) < 1
    shared = min(verdict.end, hit.end) - max(verdict.start, hit.start)
    return shared >= min(verdict.end - verdict.start, hit.end - hit.start) / 2


def _place(hit: Verdict | SetVerdict) -> tuple[object, ...]:
    return hit.channel, hit.start, hit.end, hit.query, hit.missing


def _verdict(row: Sequence[Any]) -> Verdict:
    call, channel, start, end, query, missing, verdict, by, given = row
    when = rfc3339(given, "seconds")
    return Verdict(call, channel, start, end, query, bool(missing), verdict, by, when)
