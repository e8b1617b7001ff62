"""The folder `recordings` of an index, with a folder for each call. Reading takes no lock.

A channel is cut into parts of five minutes, each a file, so that a long call can lose its start.
"""

import os
import re
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from phonespot.disk import PRIVATE_FOLDER
from phonespot.errors import DamageError, StorageError
from phonespot.recordings.blocks import BLOCK_SAMPLES, Blocks, unpacked

PART_SAMPLES = 150 * BLOCK_SAMPLES
AUDIO = "audio"
_CALL = re.compile(r"[0-9a-f]{16}")
_PART = re.compile(r"(\d+)-(\d+)\.(\w+)")


class Part(NamedTuple):
    call: str
    channel: int
    number: int
    kind: str = AUDIO


class RecordingsFolder:
    def __init__(self, index: Path) -> None:
        self.path = index / "recordings"

    def folder_of(self, call: str) -> Path:
        if not _CALL.fullmatch(call):
            raise StorageError(f"{call[:40]!r} is not a call's id")
        return self.path / call

    def path_of(self, part: Part) -> Path:
        return self.folder_of(part.call) / f"{part.channel}-{part.number:04}.{part.kind}"

    def make_folder(self, call: str) -> None:
        """Raises OSError."""
        for folder in (self.path, self.folder_of(call)):
            with suppress(FileExistsError):
                folder.mkdir(PRIVATE_FOLDER)
                if os.geteuid() == 0:  # or the service could not erase it
                    owner = folder.parent.stat()
                    os.chown(folder, owner.st_uid, owner.st_gid)

    def calls(self) -> list[str]:
        return [name for name in _names(self.path) if _CALL.fullmatch(name)]

    def parts(self, call: str) -> list[Part]:
        names = filter(None, map(_PART.fullmatch, _names(self.folder_of(call))))
        return sorted(Part(call, int(name[1]), int(name[2]), name[3]) for name in names)

    def all_parts(self) -> Iterator[tuple[Part, os.stat_result]]:
        for call in self.calls():
            for part in self.parts(call):
                with suppress(FileNotFoundError):
                    yield part, self.path_of(part).stat()

    def size(self) -> int:
        return sum(status.st_size for _, status in self.all_parts())

    def blocks(self, part: Part) -> Blocks:
        try:
            return unpacked(self.path_of(part).read_bytes())
        except FileNotFoundError:
            return Blocks([], False)
        except OSError:
            return Blocks([], True)

    def damaged(self) -> dict[Part, DamageError]:
        """After reading every byte."""
        return {
            part: DamageError(self.path_of(part), "some of its audio cannot be read")
            for part, _ in self.all_parts()
            if part.kind == AUDIO and self.blocks(part).is_damaged
        }


def _names(folder: Path) -> list[str]:
    try:
        return [path.name for path in folder.iterdir()]
    except FileNotFoundError:
        return []
    except OSError as error:
        raise StorageError(f"cannot read {folder}: {error.strerror}") from error
