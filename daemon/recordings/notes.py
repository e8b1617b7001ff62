"""What the recheck heard, kept beside its call. Whoever searches may add to it, without a lock."""

import shutil
import threading
from collections import OrderedDict
from collections.abc import Callable
from contextlib import suppress

from phonespot.disk import open_private
from phonespot.recordings.folder import Part, RecordingsFolder
from phonespot.recordings.store import RESERVED_BYTES

NOTES = "heard"
_LARGEST_FILE = 1 << 20  # some ten thousand queries on five minutes of one channel
_MOST_UNSAVED = 20_000


class Notes:
    """Lines of a key and a value. It is a cache, so a note that cannot be saved is no error."""

    def __init__(self, folder: RecordingsFolder) -> None:
        self.folder, self._lock = folder, threading.Lock()
        self._unsaved = OrderedDict[tuple[Part, bytes], bytes]()

    def get(self, part: Part, key: bytes) -> bytes | None:
        with suppress(OSError):
            _, found, rest = self.folder.path_of(part).read_bytes().rpartition(b"\n%s " % key)
            if found:
                return rest.partition(b"\n")[0]
        return self._unsaved.get((part, key))

    def mentions(self, part: Part, word: str) -> bool:
        """A quick look through those that are saved."""
        with suppress(OSError):
            return word.lower() in self.folder.path_of(part).read_text("utf-8", "replace").lower()
        return False

    def put(self, part: Part, key: bytes, value: bytes, is_kept: Callable[[], bool] | None) -> None:
        """`is_kept` says whether the call is still in the stored catalogue, if there is one.

        Erasing takes a call out of that, and then sweeps. So either it finds this note, or we do.
        """
        if is_kept:
            is_saved = self._append(part, b"\n%s %s" % (key, value))
            if not is_kept():
                shutil.rmtree(self.folder.folder_of(part.call), ignore_errors=True)
                return
            if is_saved:
                return
        with self._lock:
            self._unsaved[part, key] = value
            if len(self._unsaved) > _MOST_UNSAVED:
                self._unsaved.popitem(last=False)

    def _append(self, part: Part, line: bytes) -> bool:
        with suppress(OSError):
            if shutil.disk_usage(self.folder.path.parent).free >= RESERVED_BYTES:
                self.folder.make_folder(part.call)
                with open(self.folder.path_of(part), "ab", 0, opener=open_private) as file:
                    if file.tell() > _LARGEST_FILE:
                        file.truncate(0)
                    return file.write(line) == len(line)
        return False
