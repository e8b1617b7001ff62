"""An SQLite file: its connections and its failures. The schema here is the catalogue's."""

import os
import sqlite3
import threading
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path

from phonespot.disk import open_private, sync_folder, writing
from phonespot.errors import DamageError, LaterFormatError, StorageError

_SCHEMA = """
CREATE TABLE calls (
    number INTEGER PRIMARY KEY, id TEXT NOT NULL UNIQUE, time REAL, time_from TEXT,
    seconds REAL NOT NULL DEFAULT 0, is_open INTEGER NOT NULL DEFAULT 1, gaps TEXT);
CREATE INDEX calls_by_time ON calls (time);
CREATE INDEX calls_by_length ON calls (seconds);
CREATE INDEX open_calls ON calls (number) WHERE is_open;
CREATE INDEX calls_with_gaps ON calls (number) WHERE gaps IS NOT NULL;
CREATE TABLE channels (
    serial INTEGER PRIMARY KEY, call INTEGER NOT NULL REFERENCES calls ON DELETE CASCADE,
    channel INTEGER NOT NULL, speaker TEXT COLLATE NOCASE, stream TEXT NOT NULL,
    source TEXT, fingerprint BLOB, pack TEXT NOT NULL, language TEXT NOT NULL);
CREATE INDEX channels_by_call ON channels (call, channel);
CREATE INDEX channels_by_speaker ON channels (speaker, call);
CREATE INDEX channels_by_stream ON channels (stream);
CREATE INDEX channels_by_source ON channels (source);
CREATE TABLE tags (
    call INTEGER NOT NULL REFERENCES calls ON DELETE CASCADE, key TEXT NOT NULL,
    value TEXT NOT NULL, PRIMARY KEY (call, key)) WITHOUT ROWID;
CREATE INDEX tags_by_value ON tags (key, value);
CREATE TABLE verdicts (
    call INTEGER NOT NULL REFERENCES calls ON DELETE CASCADE, channel INTEGER NOT NULL,
    start REAL NOT NULL, end REAL NOT NULL, query TEXT NOT NULL, missing INTEGER NOT NULL,
    verdict TEXT NOT NULL, reviewer TEXT, given REAL NOT NULL);
CREATE INDEX verdicts_by_call ON verdicts (call);
CREATE TABLE forgotten (
    fingerprint BLOB NOT NULL, place INTEGER NOT NULL, PRIMARY KEY (fingerprint, place))
    WITHOUT ROWID;
CREATE INDEX forgotten_by_place ON forgotten (place)
"""
_FOR_WRITING = """
PRAGMA journal_mode = WAL; PRAGMA synchronous = NORMAL; PRAGMA foreign_keys = ON;
PRAGMA secure_delete = ON; PRAGMA journal_size_limit = 262144; PRAGMA wal_autocheckpoint = 250;
"""
_PATIENCE_SECONDS = 60
_DAMAGE = (sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_NOTADB)


def _connect(address: str) -> sqlite3.Connection:
    return sqlite3.connect(
        address, _PATIENCE_SECONDS, isolation_level=None, check_same_thread=False, uri=True
    )


class Database:
    """Safe to share between threads. Only the writer of the index may write to it."""

    FILE, FORMAT, SCHEMA = "catalogue.sqlite", 1, _SCHEMA

    def __init__(self, folder: Path | None) -> None:
        """Without a folder it is in memory."""
        self.path = folder / self.FILE if folder else None
        self._writer: sqlite3.Connection | None = None
        self._lock, self._is_synced = threading.RLock(), True
        self._changer: int | None = None  # the thread that is in a transaction

    def exists(self) -> bool:
        if not (self.path and self.path.exists()):
            return False
        with self.reading() as reader:
            return self._has_schema(reader)

    @contextmanager
    def reading(self) -> Iterator[sqlite3.Connection]:
        """One moment's contents. It never waits for the writer, nor holds it up.

        Within a change, it reads that change's own contents, and needs no new connection.
        """
        if self.path is None or self._changer == threading.get_ident():
            with self.changing() as own:
                yield own
            return
        with self._failures("read"), closing(self._reader(self.path)) as reader:
            yield reader

    @contextmanager
    def changing(self) -> Iterator[sqlite3.Connection]:
        """A transaction, or part of the one that this thread is in. The first makes the tables."""
        with self._lock, self._failures("write"):
            writer = self._writer = self._writer or self._open_writer()
            if writer.in_transaction:
                yield writer
                return
            with writer:
                writer.execute("BEGIN IMMEDIATE")
                if not self._has_schema(writer):
                    version = f"PRAGMA user_version = {self.FORMAT}"
                    for statement in [*self.SCHEMA.split(";"), version]:
                        writer.execute(statement)
                self._changer = threading.get_ident()
                try:
                    yield writer
                finally:
                    self._changer = None
            self._is_synced = False

    def sync(self) -> None:
        """Afterwards every transaction outlasts a power cut."""
        with self._lock:
            if self.path and not self._is_synced:
                with writing(self.path), open(f"{self.path}-wal", "rb") as log:  # noqa: PTH123
                    os.fdatasync(log)
                self._is_synced = True

    def scrub(self) -> None:
        """Leave no trace of deleted rows. Pages that were once split hold stale copies of some."""
        with self._lock, self._failures("write"):
            self._writer = self._writer or self._open_writer()
            self._writer.execute("VACUUM")
            if self._writer.execute("PRAGMA wal_checkpoint(TRUNCATE)").fetchone()[0]:
                raise StorageError(f"a reader keeps erased rows in {self.path}; try again")

    def check(self) -> None:
        with self.reading() as reader:
            if (verdict := reader.execute("PRAGMA integrity_check(1)").fetchone()[0]) != "ok":
                raise DamageError(self.path or Path(), " ".join(verdict.split()))

    def close(self) -> None:
        with self._lock:
            writer, self._writer, self._is_synced = self._writer, None, True
            if writer:
                writer.close()

    def set_aside(self, name: str) -> None:
        """Rename its files. The next change makes a new one."""
        self.close()
        assert self.path
        with writing(self.path):
            for path in self.path.parent.glob(f"{self.FILE}*"):
                path.replace(path.with_name(name + path.name.removeprefix(self.FILE)))
        sync_folder(self.path.parent)

    def _has_schema(self, connection: sqlite3.Connection) -> bool:
        (version,) = connection.execute("PRAGMA user_version").fetchone()
        if version > self.FORMAT:
            raise LaterFormatError(self.path or Path())
        return bool(version)

    def _open_writer(self) -> sqlite3.Connection:
        if self.path and not self.path.exists():
            with writing(self.path):
                os.close(open_private(self.path, os.O_WRONLY | os.O_CREAT))
        writer = _connect(self.path.absolute().as_uri() if self.path else ":memory:")
        try:
            writer.executescript(_FOR_WRITING)
        except sqlite3.Error:
            writer.close()
            raise
        return writer

    @staticmethod
    def _reader(path: Path) -> sqlite3.Connection:
        address = path.absolute().as_uri()
        reader = _connect(f"{address}?mode=rw")  # so that the last to leave tidies up
        try:
            reader.executescript("PRAGMA query_only = ON; BEGIN; PRAGMA user_version")
        except sqlite3.OperationalError:
            # On a disk that is full or read-only, SQLite cannot make the files that it shares.
            reader.close()
            log = Path(f"{path}-wal")
            if log.exists() and log.stat().st_size:
                raise
            return _connect(f"{address}?immutable=1")
        return reader

    @contextmanager
    def _failures(self, verb: str) -> Iterator[None]:
        try:
            yield
        except sqlite3.DatabaseError as error:
            code = getattr(error, "sqlite_errorcode", 0) & 0xFF
            if code in _DAMAGE:
                raise DamageError(self.path or Path(), str(error)) from error
            if isinstance(error, sqlite3.OperationalError) and code != sqlite3.SQLITE_ERROR:
                raise StorageError(f"cannot {verb} {self.path}: {error}") from error
            raise
