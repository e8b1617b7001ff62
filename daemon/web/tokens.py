"""Who may use HTTP: tokens, and the sessions that signing in starts. Only hashes are stored."""

import fcntl
import hashlib
import os
import re
import secrets
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Literal

import msgspec

from phonespot.disk import create_file, open_private, replace_file, sync_folder, writing
from phonespot.errors import RequestError, StorageError
from phonespot.records.calls import rfc3339

Role = Literal["viewer", "admin", "audio"]
FILE, FIRST_TOKEN_FILE = "tokens.json", "admin-token"
VARIABLE = "PHONESPOT_TOKEN"
SESSION_SECONDS = 12 * 3600
_FIRST_NAME, _MAX_SESSIONS = "admin", 1000
_NAME = re.compile(r"\w[\w.@ -]{0,63}")


class Token(msgspec.Struct, frozen=True):
    name: str
    role: Role
    digest: str
    made: str = ""


class _Stored(msgspec.Struct):
    tokens: list[Token] = []
    # When each ends, by the hash of its cookie and its token. So it dies with the token.
    sessions: dict[str, float] = {}


def new_secret() -> str:
    return secrets.token_hex(24)


def digest_of(secret: str) -> str:
    return hashlib.sha256(secret.encode(errors="surrogatepass")).hexdigest()


class Tokens:
    """Of one index. Other processes may change them at any time."""

    def __init__(self, folder: Path, own_secret: str | None = None) -> None:
        """`own_secret` is an admin's token that is never stored."""
        self._path, self.first_token_path = folder / FILE, folder / FIRST_TOKEN_FILE
        self._own = [Token("owner", "admin", digest_of(own_secret))] if own_secret else []
        self._invitations: dict[str, Token] = {}
        self._unsaved_sessions: dict[str, float] = {}
        self._cache: tuple[object, _Stored] = (None, _Stored())

    def all(self) -> list[Token]:
        return [*self._own, *self._read().tokens]

    def find(self, secret: str) -> Token | None:
        digest = digest_of(secret)
        return next((t for t in self.all() if secrets.compare_digest(t.digest, digest)), None)

    def add(self, name: str, role: Role) -> str:
        if not _NAME.fullmatch(name):
            raise RequestError("a token's name has up to 64 letters, digits, spaces and . @ - _")
        secret = new_secret()
        with self._changing() as stored:
            if any(each.name == name for each in stored.tokens):
                raise RequestError(f"there is a token named {name!r} already; revoke it first")
            made = rfc3339(time.time(), "seconds")
            stored.tokens.append(Token(name, role, digest_of(secret), made))
        return secret

    def revoke(self, name: str) -> None:
        with self._changing() as stored:
            if all(each.name != name for each in stored.tokens):
                raise RequestError(f"there is no token named {name[:64]!r}")
            stored.tokens = [each for each in stored.tokens if each.name != name]
            if name == _FIRST_NAME:
                self.first_token_path.unlink(missing_ok=True)

    def make_first(self) -> None:
        """If nobody could sign in as an admin, leave a token in a file that only we can read."""
        if not any(each.role == "admin" or each.name == _FIRST_NAME for each in self.all()):
            create_file(self.first_token_path, [f"{self.add(_FIRST_NAME, 'admin')}\n".encode()])

    def invite(self) -> str:
        """A code that signs the owner in once. Other users can see a browser's arguments."""
        self._invitations[digest_of(code := new_secret())] = self._own[0]
        return code

    def invited(self, code: str) -> Token | None:
        return self._invitations.pop(digest_of(code), None)

    def start_session(self, token: Token) -> str:
        cookie, now = new_secret(), time.time()

        def with_this(sessions: dict[str, float]) -> dict[str, float]:
            current = [(key, end) for key, end in sessions.items() if end > now]
            this = digest_of(cookie + token.digest), now + SESSION_SECONDS
            return dict([*current, this][-_MAX_SESSIONS:])

        try:
            with self._changing() as stored:
                stored.sessions = with_this(stored.sessions)
        except StorageError:  # a full disk is when an admin most needs to get in
            self._unsaved_sessions = with_this(self._unsaved_sessions)
        return cookie

    def of_session(self, cookie: str) -> Token | None:
        sessions, now = self._read().sessions | self._unsaved_sessions, time.time()
        return next(
            (t for t in self.all() if sessions.get(digest_of(cookie + t.digest), 0) > now), None
        )

    def end_session(self, cookie: str, token: Token) -> None:
        if not self._unsaved_sessions.pop(key := digest_of(cookie + token.digest), None):
            with self._changing() as stored:
                stored.sessions.pop(key, None)

    def _read(self) -> _Stored:
        try:
            text = self._path.read_bytes()
            if text != self._cache[0]:
                self._cache = text, msgspec.json.decode(text, type=_Stored)
        except FileNotFoundError:
            return _Stored()
        except (OSError, msgspec.DecodeError, UnicodeDecodeError) as error:
            cause = error.strerror if isinstance(error, OSError) else "it is damaged"
            raise StorageError(
                f"cannot read the index's {FILE}: {cause}; restore it, or delete it and add the "
                "tokens again"
            ) from error
        return self._cache[1]

    @contextmanager
    def _changing(self) -> Iterator[_Stored]:
        with writing(self._path):
            lock = open_private(self._path.with_suffix(".lock"), os.O_RDWR | os.O_CREAT)
            try:
                fcntl.flock(lock, fcntl.LOCK_EX)
                old = self._read()
                yield (stored := _Stored([*old.tokens], {**old.sessions}))
                replace_file(self._path, [msgspec.json.encode(stored)])
                sync_folder(self._path.parent)
            finally:
                os.close(lock)
