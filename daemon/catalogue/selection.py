"""Filters as SQL that reads little more than the calls which they keep."""

import math
from collections.abc import Mapping
from contextlib import closing
from functools import lru_cache
from sqlite3 import Connection, connect
from typing import NamedTuple

from phonespot.records.requests import Filters
from phonespot.records.rules import Where

# SQLite cannot know how many rows a range or a pattern keeps, so each condition is counted up to
# these numbers in turn. The first to fall short of one leads, and the others test what it finds.
_PROBES = (128, 1024, 8192, 65_536)
_WILDCARDS = ("*", "?", "[")


class Clause(NamedTuple):
    sql: str
    values: tuple[object, ...] = ()


class _Condition(NamedTuple):
    table: str  # whose rows `sql` tests
    sql: str
    values: tuple[object, ...]
    is_indexed: bool = True

    @property
    def calls(self) -> str:
        column = "number" if self.table == "calls" else "call"
        return f"SELECT {column} FROM {self.table} WHERE {self.sql}"

    @property
    def test(self) -> str:
        if self.table == "calls":
            return self.sql.replace("time", "+calls.time")  # the plus keeps its index out
        return f"EXISTS (SELECT 1 FROM {self.table} WHERE call = calls.number AND {self.sql})"


def channels_clause(filters: Filters) -> Clause:
    given = {"stream": filters.stream, "speaker": filters.speaker, "channel": filters.channel}
    values = {column: value for column, value in given.items() if value is not None}
    return Clause(" AND ".join(f"{column} = ?" for column in values) or "1", (*values.values(),))


def calls_clause(connection: Connection, filters: Filters, reach: float = 0) -> Clause:
    """A condition on `calls`. It keeps calls that began up to `reach` seconds before `since`."""
    conditions = _conditions(filters, reach)
    lead = _narrowest(connection, [each for each in conditions if each.is_indexed])
    terms = [
        (each.sql if each.table == "calls" else f"calls.number IN ({each.calls})")
        if each is lead or (lead is None and each.table == "calls")
        else each.test
        for each in conditions
    ]
    values = tuple(value for each in conditions for value in each.values)
    return Clause(" AND ".join(terms) or "1", values)


def fits(tags: Mapping[str, str], where: Where) -> bool:
    """The same test, of tags that are at hand."""
    return all(
        key in tags and any(_glob(each, tags[key]) for each in ([v] if isinstance(v, str) else v))
        for key, v in where.items()
    )


@lru_cache(maxsize=1024)
def _glob(pattern: str, value: str) -> bool:
    with closing(connect(":memory:")) as connection:  # fnmatch reads brackets differently
        return bool(connection.execute("SELECT ? GLOB ?", (value, pattern)).fetchone()[0])


def _conditions(filters: Filters, reach: float) -> list[_Condition]:
    conditions = []
    if filters.since or filters.until:
        since = filters.since.timestamp() - reach if filters.since else -math.inf
        until = filters.until.timestamp() if filters.until else math.inf
        conditions.append(_Condition("calls", "time >= ? AND time < ?", (since, until)))
    for key, given in filters.where.items():
        patterns = [given] if isinstance(given, str) else given
        # As a pattern, 201 would be looked for among all the values that begin with it.
        tests = ("GLOB" if set(pattern) & set(_WILDCARDS) else "=" for pattern in patterns)
        sql = " OR ".join(f"key = ? AND value {test} ?" for test in tests)
        values = tuple(value for pattern in patterns for value in (key, pattern))
        has_prefixes = not any(pattern.startswith(_WILDCARDS) for pattern in patterns)
        conditions.append(_Condition("tags", f"({sql})", values, has_prefixes))
    if (channels := channels_clause(filters)).values:
        is_indexed = filters.stream is not None or filters.speaker is not None
        conditions.append(_Condition("channels", *channels, is_indexed))
    if filters.call is not None:
        conditions.append(_Condition("calls", "id = ?", (filters.call,)))
    return conditions


def _narrowest(connection: Connection, conditions: list[_Condition]) -> _Condition | None:
    """None if each keeps so many that going through the calls in order of time is as good."""
    for most in _PROBES:
        for each in conditions:
            probe = f"SELECT count(*) FROM ({each.calls} LIMIT {most})"
            if connection.execute(probe, each.values).fetchone()[0] < most:
                return each
    return None
