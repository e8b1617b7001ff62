"""The errors that users are meant to read."""

from pathlib import Path


class PhonespotError(Exception):
    """A failure whose message names the input and the cause, in one line.

    `code` is the stable name that an error reply carries, and `detail` sometimes narrows it.
    """

    code = "failed"
    detail: str | None = None


class RequestError(PhonespotError):
    code = "bad_request"


class StreamError(PhonespotError):
    code = "bad_stream"


class OverloadError(PhonespotError):
    code = "overloaded"


class StorageError(PhonespotError):
    """An index that cannot be opened or written."""

    code = "storage"


class DamageError(StorageError):
    """One file of an index is unreadable. The others can still be searched."""

    def __init__(self, path: Path, cause: str) -> None:
        super().__init__(f"{path} is damaged: {cause}")


class LaterFormatError(StorageError):
    def __init__(self, path: Path) -> None:
        super().__init__(f"{path} was written by a later phonespot; upgrade to open it")


class NoAudioError(PhonespotError):
    """A call's audio is `not_kept`, or its file has `moved`, has `changed` or is `unreadable`."""

    code = "no_audio"

    def __init__(self, detail: str, message: str) -> None:
        super().__init__(message)
        self.detail = detail
