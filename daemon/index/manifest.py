"""The one small file that says which files make up an index. Replacing it is the commit."""

import zlib
from pathlib import Path

import msgspec

from phonespot.disk import replace_file
from phonespot.errors import DamageError, LaterFormatError, StorageError
from phonespot.index.clock import Clock
from phonespot.models.profile import Profile

FORMAT = 1
# Without its manifest an index is lost, so there is a spare. It is written second.
FILES = ("manifest.json", "manifest.spare.json")
# In place of a profile: a file that recovery could not use, kept until it expires or is dropped.
SET_ASIDE = ""


class SegmentEntry(msgspec.Struct, frozen=True):
    file: str
    bytes: int
    profile: str  # or SET_ASIDE
    oldest: float  # when its first and last speech came, on the index's clock
    newest: float


class Manifest(msgspec.Struct, frozen=True):
    clock: Clock
    segments: tuple[SegmentEntry, ...] = ()  # oldest first
    log: str | None = None
    log_started: float = 0
    log_profiles: tuple[Profile, ...] = ()
    removed: tuple[int, ...] = ()  # serials of streams that some segment still holds
    next_serial: int = 0
    next_file: int = 0
    expired: float | None = None  # when the newest speech that has been dropped came

    @property
    def profiles(self) -> dict[str, Profile]:
        return {profile.name: profile for profile in self.log_profiles}

    @property
    def files(self) -> set[str]:
        return {entry.file for entry in self.segments} | ({self.log} if self.log else set())


class _Envelope(msgspec.Struct):
    checksum: int  # of the format number, in decimal, followed by the bytes of `index`
    format: int
    index: msgspec.Raw


def _checksum(format_number: int, body: bytes) -> int:
    return zlib.crc32(b"%d%b" % (format_number, body))


def has_manifest(folder: Path) -> bool:
    try:
        return any((folder / name).exists() for name in FILES)
    except OSError as error:
        raise StorageError(f"cannot read {folder}: {error.strerror}") from error


def write_manifest(path: Path, manifest: Manifest) -> None:
    body = msgspec.json.encode(manifest)
    envelope = _Envelope(_checksum(FORMAT, body), FORMAT, msgspec.Raw(body))
    replace_file(path, [msgspec.json.encode(envelope)])


def read_manifest_file(path: Path) -> Manifest:
    try:
        envelope = msgspec.json.decode(path.read_bytes(), type=_Envelope)
        if _checksum(envelope.format, bytes(envelope.index)) != envelope.checksum:
            raise DamageError(path, "its checksum is wrong")
        if envelope.format > FORMAT:
            raise LaterFormatError(path)
        return msgspec.json.decode(envelope.index, type=Manifest)
    except PermissionError as error:
        raise StorageError(f"cannot read {path}: {error.strerror}") from error
    except OSError as error:
        raise DamageError(path, error.strerror or str(error)) from error
    except (msgspec.DecodeError, UnicodeDecodeError, RecursionError) as error:
        raise DamageError(path, str(error)) from error


def read_manifest(folder: Path) -> tuple[Manifest, DamageError | None]:
    if not has_manifest(folder):
        raise StorageError(f"there is no index in {folder}; make one with `phonespot index`")
    try:
        return read_manifest_file(folder / FILES[0]), None
    except DamageError as damage:
        try:
            return read_manifest_file(folder / FILES[1]), damage
        except DamageError as second:
            raise StorageError(f"{damage}; and {second}; restore one from a backup") from second


def spare_damage(folder: Path) -> DamageError | None:
    """Having no spare is no damage: a full disk or a crash may leave none."""
    try:
        read_manifest_file(folder / FILES[1])
    except DamageError as damage:
        return None if isinstance(damage.__cause__, FileNotFoundError) else damage
    return None
