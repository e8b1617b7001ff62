"""Changing the catalogue. Each function is one transaction, or part of the caller's."""

import os
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from sqlite3 import Connection
from typing import NamedTuple, get_args

import msgspec

from phonespot.catalogue.catalogue import AMONG, Catalogue, listed, place_of
from phonespot.catalogue.database import Database
from phonespot.catalogue.file_names import Naming
from phonespot.errors import RequestError
from phonespot.limits import MAX_GAPS, MAX_TAGS
from phonespot.records.calls import Channel, Details, Gap, TimeFrom, merged_gaps
from phonespot.text_files import as_text

_TRUST = (None, *get_args(TimeFrom))


class Entry(NamedTuple):
    """News of a call. It is open from its first entry until one gives its length."""

    call: str
    details: Details = Details()
    channels: Sequence[Channel] = ()
    gaps: Sequence[Gap] = ()
    seconds: float | None = None


def enter(database: Database, entry: Entry) -> None:
    with database.changing() as writer:
        writer.execute("INSERT OR IGNORE INTO calls (id) VALUES (?)", [entry.call])
        (number,) = writer.execute("SELECT number FROM calls WHERE id = ?", [entry.call]).fetchone()
        for each in entry.channels:
            file = each.source and as_text(each.source), each.fingerprint
            # A channel that is indexed again keeps its speaker.
            writer.execute(
                "INSERT OR REPLACE INTO channels VALUES (?1, ?2, ?3, "
                "(SELECT speaker FROM channels WHERE call = ?2 AND channel = ?3), ?, ?, ?, ?, ?)",
                (each.serial, number, each.number, each.stream, *file, each.pack, each.language),
            )
        if entry.channels:
            writer.execute("UPDATE calls SET is_open = 1 WHERE number = ?", [number])
        amend(database, entry)


def amend(database: Database, entry: Entry) -> None:
    """Like `enter`, for a call that may have gone meanwhile. It takes no channels."""
    with database.changing() as writer:
        query = "SELECT number, time_from, gaps FROM calls WHERE id = ?"
        if (row := writer.execute(query, [entry.call]).fetchone()) is None:
            return
        (number, time_from, gaps), details = row, entry.details
        changes: dict[str, object] = {}
        if details.time is not None and _TRUST.index(details.time_from) >= _TRUST.index(time_from):
            changes |= {"time": details.time, "time_from": details.time_from}
        if entry.gaps:
            changes["gaps"] = listed(_few([*msgspec.json.decode(gaps or "[]"), *entry.gaps]))
        if entry.seconds is not None:
            changes |= {"seconds": entry.seconds, "is_open": False}
        if changes:
            columns = ", ".join(f"{column} = ?" for column in changes)
            update = f"UPDATE calls SET {columns} WHERE number = ?"
            writer.execute(update, (*changes.values(), number))
        writer.executemany(
            "UPDATE channels SET speaker = ? WHERE call = ? AND channel = ?",
            [(name, number, channel) for channel, name in enumerate(details.speakers) if name],
        )
        _tag(writer, number, details.tags)


def _few(gaps: list[Gap]) -> list[Gap]:
    """Beyond the limit, the last gap takes in all later ones."""
    merged = merged_gaps(gaps)
    if len(merged) > MAX_GAPS:
        merged[MAX_GAPS - 1 :] = [(merged[MAX_GAPS - 1][0], merged[-1][1])]
    return merged


def _tag(writer: Connection, number: int, tags: dict[str, str]) -> None:
    for key, value in tags.items():
        if value:
            writer.execute("INSERT OR REPLACE INTO tags VALUES (?, ?, ?)", (number, key, value))
        else:
            writer.execute("DELETE FROM tags WHERE call = ? AND key = ?", (number, key))


def check_tag_count(name: str, tags: dict[str, str]) -> None:
    if sum(map(bool, tags.values())) > MAX_TAGS:
        raise RequestError(f"{name} would have more than {MAX_TAGS} tags")


def close_file(database: Database, entry: Entry) -> None:
    """After its speech is in the index. A call of two files is as long as the longer."""
    with database.changing() as writer:
        query = (
            "SELECT max(seconds), count(*) FROM calls JOIN channels ON call = number WHERE id = ?"
        )
        seconds, channels = writer.execute(query, [entry.call]).fetchone()
        has_other_file = channels > len(entry.channels)
        writer.execute("UPDATE calls SET gaps = NULL WHERE id = ?", [entry.call])
        amend(
            database, Entry(entry.call, seconds=max(entry.seconds or 0, has_other_file and seconds))
        )
        writer.execute(
            "DELETE FROM forgotten WHERE fingerprint = ?", [entry.channels[0].fingerprint]
        )


def adopt(database: Database, channels: Iterable[Channel]) -> None:
    """Enter speech that the index holds without a call, with what its names and files say."""
    calls, naming = defaultdict(list), Naming()
    for channel in channels:
        calls[channel.call].append(channel)
    with database.changing() as writer:
        for call, own in calls.items():
            first, details = own[0], Details()
            if not writer.execute("SELECT 1 FROM calls WHERE id = ?", [call]).fetchone():
                details = Details(first.started, "clock")
                if first.source:
                    details = naming.details(Path(os.fsdecode(first.source)), first.stream)
            enter(database, Entry(call, details, own))
            amend(database, as_held(call, own))


def as_held(call: str, channels: Sequence[Channel]) -> Entry:
    """Closes a call at what the index has of it."""
    seconds = max(each.held[1] for each in channels)
    gaps = [(0.0, each.held[0]) for each in channels if each.held[0]]
    gaps += [(each.held[1], seconds) for each in channels if not each.has_ended]
    return Entry(call, gaps=gaps, seconds=seconds)


def derived(channels: Iterable[Channel]) -> Catalogue:
    """In memory, for an index that has no catalogue yet."""
    adopt(database := Database(None), channels)
    return Catalogue(database)


def drop_channels(database: Database, serials: Iterable[int], are_lost: bool = False) -> None:
    """A call goes with its last channel. One that has lost some has a gap from end to end."""
    with database.changing() as writer:
        wanted = [listed(serials)]
        owners = writer.execute(f"SELECT DISTINCT call FROM channels WHERE serial {AMONG}", wanted)
        numbers = [listed(row[0] for row in owners)]
        writer.execute(f"DELETE FROM channels WHERE serial {AMONG}", wanted)
        has_channels = "EXISTS (SELECT 1 FROM channels WHERE call = number)"
        writer.execute(f"DELETE FROM calls WHERE number {AMONG} AND NOT {has_channels}", numbers)
        if are_lost:
            whole = "json_array(json_array(0, round(seconds, 2)))"
            writer.execute(f"UPDATE calls SET gaps = {whole} WHERE number {AMONG}", numbers)


def move_files(database: Database, moves: Mapping[str, str]) -> None:
    """From each real path to another."""
    with database.changing() as writer:
        writer.executemany("UPDATE channels SET source = ?2 WHERE source = ?1", moves.items())


def mark_forgotten(database: Database, files: Iterable[tuple[bytes | None, str]]) -> None:
    """So that these are not indexed again. Each is a fingerprint and a real path."""
    with database.changing() as writer:
        marks = [(fingerprint, place_of(source)) for fingerprint, source in files]
        writer.executemany("INSERT OR IGNORE INTO forgotten VALUES (?, ?)", marks)
