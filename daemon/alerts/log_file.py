"""The alert log's files. Reading them needs no writer."""

import os
from pathlib import Path
from typing import NamedTuple

from phonespot.catalogue.database import Database
from phonespot.disk import open_private, writing
from phonespot.errors import DamageError
from phonespot.records.results import Receiver

SET_ASIDE = "damaged-alerts.sqlite"
_LAST_NUMBER = "last-event"


class LogDatabase(Database):
    FILE, FORMAT = "alerts.sqlite", 1
    SCHEMA = """
    CREATE TABLE alerts (
        seq INTEGER PRIMARY KEY, call TEXT NOT NULL, start REAL NOT NULL, body BLOB NOT NULL);
    CREATE INDEX alerts_by_call ON alerts (call, start);
    CREATE TABLE held (call TEXT NOT NULL, body BLOB NOT NULL);
    CREATE TABLE numbering (last INTEGER NOT NULL, lost INTEGER NOT NULL);
    CREATE TABLE places (
        key TEXT PRIMARY KEY, seq INTEGER NOT NULL, receiver TEXT, failures INTEGER NOT NULL,
        retry_at REAL NOT NULL, error TEXT) WITHOUT ROWID
    """


class Place(NamedTuple):
    """How far a receiver or a named listener has come."""

    seq: int
    receiver: str | None = None  # its name in `status`, if the latest daemon delivers to it
    failures: int = 0  # in a row
    retry_at: float = 0  # Unix time
    error: str | None = None


class LogStatus(NamedTuple):
    alerts: int
    receivers: list[Receiver]
    damage: list[str]


def log_status(folder: Path, check_all: bool = False) -> LogStatus:
    database, aside = LogDatabase(folder), folder / SET_ASIDE
    cause = "its alerts are lost; delete it with `phonespot verify --drop-damaged`"
    damage = [str(DamageError(aside, cause))] if aside.exists() else []
    try:
        if not database.exists():
            return LogStatus(0, [], damage)
        if check_all:
            database.check()
        with database.reading() as reader:
            (count,) = reader.execute("SELECT count(*) FROM alerts").fetchone()
            rows = reader.execute(
                "SELECT receiver, (SELECT count(*) FROM alerts WHERE seq > places.seq), failures, "
                "error FROM places WHERE receiver IS NOT NULL ORDER BY receiver"
            )
            return LogStatus(count, [Receiver(*row) for row in rows], damage)
    except DamageError as error:
        return LogStatus(0, [], [*damage, str(error)])


def read_last_number(folder: Path) -> int:
    path = folder / _LAST_NUMBER
    try:
        return int(path.read_bytes() or 0)
    except FileNotFoundError:
        return 0
    except (OSError, ValueError) as error:
        raise DamageError(path, "it should hold the last event's number; delete it") from error


def write_last_number(folder: Path, number: int) -> None:
    """In place, which a full disk allows. It keeps the numbering if the database cannot."""
    with writing(path := folder / _LAST_NUMBER):
        file = open_private(path, os.O_WRONLY | os.O_CREAT)
        try:
            os.write(file, b"%d\n" % number)
        finally:
            os.close(file)
