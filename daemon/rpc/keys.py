"""CURVE keys, in ZeroMQ's certificate files: NAME.key is public, and NAME.key_secret has both."""

import os
import re
from pathlib import Path
from typing import NamedTuple

import zmq
from zmq.utils import z85

from phonespot.errors import PhonespotError
from phonespot.text_files import read_text

PUBLIC_SUFFIX = ".key"
SECRET_SUFFIX = ".key_secret"
_Z85_KEY = f"[{re.escape(z85.Z85CHARS.decode())}]{{40}}"


class KeyPair(NamedTuple):
    public: bytes  # in Z85, as ZeroMQ takes them
    secret: bytes


def _read_key(path: Path, kind: str, advice: str) -> bytes:
    found = re.search(rf"^\s*{kind}-key\s*=\s*[\"']({_Z85_KEY})[\"']", read_text(path), re.M)
    if not found:
        raise PhonespotError(f"{path} holds no {kind} key; {advice}")
    return found[1].encode()


def read_public_key(path: Path) -> bytes:
    return _read_key(path, "public", f"give a {PUBLIC_SUFFIX} file from `phonespot keygen`")


def read_key_pair(path: Path) -> KeyPair:
    secret = _read_key(path, "secret", f"give the {SECRET_SUFFIX} file from `phonespot keygen`")
    try:
        return KeyPair(zmq.curve_public(secret), secret)
    except zmq.ZMQError as error:
        raise PhonespotError(f"{path}: its secret key is not a CURVE key") from error


def read_public_keys(folder: Path) -> frozenset[bytes]:
    try:
        paths = [path for path in folder.iterdir() if path.suffix == PUBLIC_SUFFIX]
    except OSError as error:
        raise PhonespotError(f"cannot read the keys in {folder}: {error.strerror}") from error
    return frozenset(map(read_public_key, paths))


def make_key_files(stem: Path) -> tuple[Path, Path]:
    """Write a new pair, and return the public file and the secret one. Replaces nothing."""
    paths = Path(f"{stem}{PUBLIC_SUFFIX}"), Path(f"{stem}{SECRET_SUFFIX}")
    if taken := [path for path in paths if os.path.lexists(path)]:
        raise PhonespotError(f"{taken[0]} exists already; delete it, or choose another name")
    public, secret = (key.decode() for key in zmq.curve_keypair())
    text = f'curve\n    public-key = "{public}"\n'
    try:
        paths[0].parent.mkdir(0o700, parents=True, exist_ok=True)
        with open(paths[1], "x", opener=lambda path, flags: os.open(path, flags, 0o600)) as file:
            file.write(f'{text}    secret-key = "{secret}"\n')
        paths[0].write_text(text)
    except OSError as error:
        raise PhonespotError(f"cannot write {error.filename or stem}: {error.strerror}") from error
    return paths
