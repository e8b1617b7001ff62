"""What can go wrong with an index."""

from pathlib import Path

from phonespot.errors import PhonespotError


class StorageError(PhonespotError):
    """An index that cannot be opened or written."""

    code = "storage"


class DamageError(StorageError):
    """One file of an index is unreadable. The others can still be searched."""

    def __init__(self, path: Path, cause: str) -> None:
        super().__init__(f"{path} is damaged: {cause}")


class BusyError(StorageError):
    """Another process is the writer. If that is a daemon, `endpoint` is where it listens."""

    def __init__(self, folder: Path, endpoint: str) -> None:
        holder = f"the daemon on {endpoint}" if endpoint else "another phonespot"
        super().__init__(f"{holder} is writing to {folder}; stop it, or use another --index")
        self.endpoint = endpoint


class LaterFormatError(StorageError):
    def __init__(self, path: Path) -> None:
        super().__init__(f"{path} was written by a later phonespot; upgrade to open it")
