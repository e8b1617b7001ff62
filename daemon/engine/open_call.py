"""A live call as a Python program writes to it."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Self

from msgspec.structs import replace

from phonespot.errors import PhonespotError, StorageError, StreamError
from phonespot.records.requests import AddAudio, Asker, EndCall
from phonespot.records.results import Done

if TYPE_CHECKING:
    from phonespot.engine.sound import Sound


class OpenCall:
    def __init__(
        self,
        archive: Asker,
        opening: AddAudio,
        encoding: str | None,
        speakers: Sequence[str | None],
    ) -> None:
        self._archive, self._opening, self._encoding = archive, opening, encoding
        self._speakers, self._has_begun, self._has_ended = dict(enumerate(speakers)), False, False

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def write(self, data: "Sound", encoding: str | None = None, *, channel: int = 0) -> None:
        """Samples, bytes, a file's path, or an iterable of those. Columns are further channels."""
        from phonespot.engine.sound import pieces_of

        if self._has_ended:
            raise StreamError(f"stream {self._opening.stream!r} has ended")
        for piece in pieces_of(data, encoding or self._encoding, self._opening.rate):
            number = channel + piece.channel
            request = replace(
                self._opening,
                encoding=piece.encoding,
                rate=piece.rate,
                channel=number,
                speaker=self._speakers.get(number),
                tags={} if self._has_begun else self._opening.tags,  # or they would undo `tag`
            )
            try:
                self._archive.ask(request, Done, [piece.data])
            except PhonespotError as error:
                self._has_begun |= error.code == StorageError.code  # the audio was taken
                raise
            self._has_begun = True

    def close(self) -> None:
        """Returns once all of the call is searchable and on disk."""
        was_open, self._has_ended = self._has_begun and not self._has_ended, True
        if was_open:
            self._archive.ask(EndCall(self._opening.stream), Done)
