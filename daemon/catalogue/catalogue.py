"""Reading the catalogue."""

import math
import sqlite3
import zlib
from collections import defaultdict
from collections.abc import Iterable
from typing import Any, NamedTuple

import msgspec
import numpy as np
from numpy.typing import NDArray

from phonespot.catalogue.database import Database
from phonespot.catalogue.selection import calls_clause, channels_clause
from phonespot.records.calls import ENCODING_TAG, Call, Gap, Whereabouts, rfc3339
from phonespot.records.requests import Filters
from phonespot.records.results import Known

AMONG = "IN (SELECT value FROM json_each(?))"  # takes `listed(...)`, of any length
_CHANNELS = "calls CROSS JOIN channels ON call = number"


def listed(values: Iterable[object]) -> str:
    return msgspec.json.encode(list(values)).decode()


def place_of(source: str) -> int:
    """Says which forgotten recording to look for at a path, and is too short to give it away."""
    return zlib.crc32(source.encode())


class Found(NamedTuple):
    call: str
    time: float | None
    value: str | None  # of the tag that was asked for


class Chosen(NamedTuple):
    serials: NDArray[np.int64]  # sorted
    times: NDArray[np.float64]  # at which their calls began, or NaN


class Catalogue:
    def __init__(self, database: Database) -> None:
        self.database = database

    def find(
        self, filters: Filters, tag: str = "", limit: int | None = None, newest_first: bool = False
    ) -> list[Found]:
        """The calls that began within the filters' times, in order of time."""
        order = "DESC" if newest_first else "ASC"
        value = "(SELECT value FROM tags WHERE call = number AND key = ?)" if tag else "?"
        with self.database.reading() as reader:
            sql, values = calls_clause(reader, filters)
            rows = reader.execute(
                f"SELECT id, time, {value} FROM calls WHERE {sql} "
                f"ORDER BY time {order}, number {order} LIMIT ?",
                (tag or None, *values, -1 if limit is None else limit),
            )
            return list(map(Found._make, rows))

    def choose(self, filters: Filters, under_way_too: bool) -> Chosen:
        """The channels that the filters keep. A call may have been under way at `since`."""
        channels = channels_clause(filters)
        with self.database.reading() as reader:
            reach = 0.0
            if under_way_too and filters.since:
                longest, earliest_open = reader.execute(
                    "SELECT (SELECT max(seconds) FROM calls), "
                    "(SELECT min(+time) FROM calls WHERE is_open)"
                ).fetchone()
                reach = max(longest or 0, filters.since.timestamp() - (earliest_open or math.inf))
            sql, values = calls_clause(reader, filters, reach)
            rows = reader.execute(
                f"SELECT serial, time FROM {_CHANNELS} WHERE {sql} AND {channels.sql}",
                (*values, *channels.values),
            ).fetchall()
        table = np.array(rows, np.float64).reshape(-1, 2)
        serials, times = table[table[:, 0].argsort()].T
        return Chosen(serials.astype(np.int64), times)

    def calls(self, ids: Iterable[str]) -> dict[str, Call]:
        """Those that it has, in the order given."""
        ids, tags = list(ids), defaultdict[int, dict[str, str]](dict)
        names, speakers = dict[int, str](), defaultdict[int, dict[int, str | None]](dict)
        with self.database.reading() as reader:
            columns = "id, number, time, time_from, seconds, is_open, gaps"
            rows = reader.execute(f"SELECT {columns} FROM calls WHERE id {AMONG}", [listed(ids)])
            by_id = {row[0]: row[1:] for row in rows}
            numbers = [listed(row[0] for row in by_id.values())]
            for number, key, value in reader.execute(
                f"SELECT call, key, value FROM tags WHERE call {AMONG}", numbers
            ):
                tags[number][key] = value
            for number, channel, stream, speaker in reader.execute(
                f"SELECT call, channel, stream, speaker FROM channels WHERE call {AMONG} "
                "ORDER BY call, channel",
                numbers,
            ):
                names.setdefault(number, stream)
                speakers[number][channel] = speaker

        def call_of(call: str) -> Call:
            number, time, time_from, seconds, is_open, gaps = by_id[call]
            named = speakers[number]
            return Call(
                call,
                names.get(number, ""),
                None if time is None else rfc3339(time, "milliseconds" if time % 1 else "seconds"),
                time_from,
                round(seconds, 2),
                [named.get(n) for n in range(max(named) + 1)] if any(named.values()) else [],
                tags[number],
                msgspec.json.decode(gaps, type=list[Gap]) if gaps else [],
                bool(is_open),
            )

        return {call: call_of(call) for call in ids if call in by_id}

    def named(self, name: str, source: str | None) -> list[str]:
        """The calls with this id, with a stream of this name, or from the file at `source`."""
        return self._column(
            "SELECT id FROM calls WHERE id = ?1 OR number IN "
            "(SELECT call FROM channels WHERE stream = ?1 OR source = ?2)",
            name,
            source,
        )

    def known(self, sources: Iterable[str]) -> list[Known]:
        """What it has of the file at each real path."""
        known = []
        with self.database.reading() as reader:
            for source in sources:
                rows = reader.execute(
                    "SELECT id, fingerprint, pack, language, channel, serial "
                    "FROM channels JOIN calls ON call = number WHERE source = ? ORDER BY channel",
                    [source],
                ).fetchall()
                if rows:
                    is_one = len({row[:3] for row in rows}) == 1
                    call, fingerprint, pack, language, channel, _ = rows[0]
                    serials = [row[-1] for row in rows]
                    mark = fingerprint if is_one else None
                    encoding = _encoding(reader, call)
                    known.append(Known(call, mark, pack, language, channel, serials, encoding))
                else:
                    query = "SELECT fingerprint FROM forgotten WHERE place = ?"
                    gone = reader.execute(query, [place_of(source)]).fetchone()
                    known.append(Known(fingerprint=gone and gone[0]))
        return known

    def is_forgotten(self, fingerprint: bytes | None) -> bool:
        return bool(self._column("SELECT 1 FROM forgotten WHERE fingerprint = ?", fingerprint))

    def has_file(self, fingerprint: bytes | None) -> bool:
        return bool(self._column("SELECT 1 FROM channels WHERE fingerprint = ?", fingerprint))

    def sources_like(self, pattern: str) -> list[str]:
        return self._column("SELECT source FROM channels WHERE source GLOB ?", pattern)

    def serials(self, of_open_calls: bool) -> NDArray[np.int64]:
        """Of the calls that are open, or else of the others."""
        tested = "IN" if of_open_calls else "NOT IN"
        with self.database.reading() as reader:
            (text,) = reader.execute(
                f"SELECT json_group_array(serial) FROM channels WHERE call {tested} "
                "(SELECT number FROM calls WHERE is_open)"
            ).fetchone()
        return np.array(msgspec.json.decode(text), np.int64)

    def serials_of(self, ids: Iterable[str]) -> list[int]:
        return self._column(f"SELECT serial FROM {_CHANNELS} WHERE id {AMONG}", listed(ids))

    def files_of(self, ids: Iterable[str]) -> list[tuple[bytes | None, str]]:
        """The fingerprint and the real path of each."""
        with self.database.reading() as reader:
            query = f"SELECT fingerprint, source FROM {_CHANNELS} WHERE id {AMONG} AND source > ''"
            return reader.execute(query, [listed(ids)]).fetchall()

    def whereabouts(self, call: str) -> Whereabouts | None:
        with self.database.reading() as reader:
            query = f"SELECT seconds, channel, source, fingerprint FROM {_CHANNELS} WHERE id = ?"
            rows, encoding = reader.execute(query, [call]).fetchall(), _encoding(reader, call)
        files = {channel: (source, mark) if source else None for _, channel, source, mark in rows}
        return Whereabouts(rows[0][0], files, encoding) if rows else None

    def sources_under(self, path: str) -> dict[str, str]:
        """The call of each file at or below a real path."""
        with self.database.reading() as reader:
            rows = reader.execute(
                "SELECT source, id FROM channels CROSS JOIN calls ON call = number "
                "WHERE source = ?1 OR (source >= ?1 || '/' AND source < ?1 || '0')",  # '/' + 1
                [path],
            )
            return dict(rows)

    def known_among(self, ids: Iterable[str]) -> list[str]:
        return self._column(f"SELECT id FROM calls WHERE id {AMONG}", listed(ids))

    def ids_of(self, serials: Iterable[int]) -> set[str]:
        query = f"SELECT id FROM channels CROSS JOIN calls ON call = number WHERE serial {AMONG}"
        return set(self._column(query, listed(serials)))

    def losses(self) -> list[tuple[int, str, float]]:
        """For each channel of a call that lost audio: its serial, its call and the seconds."""
        lost = "(SELECT total(json_extract(value, '$[1]') - json_extract(value, '$[0]'))"
        with self.database.reading() as reader:
            return reader.execute(
                f"SELECT serial, id, {lost} FROM json_each(gaps)) AS lost FROM {_CHANNELS} "
                "WHERE gaps IS NOT NULL AND lost > 0"
            ).fetchall()

    def count(self) -> int:
        return int(self._column("SELECT count(*) FROM calls")[0])

    def has_tag(self, key: str) -> bool:
        return bool(self._column("SELECT 1 FROM tags WHERE key = ? LIMIT 1", key))

    def has_speaker(self, name: str | None) -> bool:
        """None stands for a channel whose speaker is not named."""
        return bool(self._column("SELECT 1 FROM channels WHERE speaker IS ? LIMIT 1", name))

    def has_undated(self) -> bool:
        return bool(self._column("SELECT 1 FROM calls WHERE time IS NULL LIMIT 1"))

    def _column(self, query: str, *values: object) -> list[Any]:
        with self.database.reading() as reader:
            return [row[0] for row in reader.execute(query, values)]


def _encoding(reader: sqlite3.Connection, call: str) -> str | None:
    query = "SELECT value FROM tags JOIN calls ON call = number WHERE id = ? AND key = ?"
    return next((value for (value,) in reader.execute(query, [call, ENCODING_TAG])), None)
