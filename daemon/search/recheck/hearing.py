"""The heavier model's opinion of one match: from the call's notes, or else from its audio."""

import hashlib
import math
import threading
from collections.abc import Callable
from contextlib import suppress
from functools import cached_property, lru_cache
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple, TypeVar

import msgspec
import numpy as np

from phonespot.audio.samples import SAMPLE_RATE
from phonespot.catalogue.catalogue import Catalogue
from phonespot.errors import NoAudioError, PhonespotError
from phonespot.models.whisper.files import ModelError, mark_of, model_folder
from phonespot.models.whisper.transcript import Transcript, Word
from phonespot.recordings.folder import PART_SAMPLES, Part
from phonespot.recordings.notes import NOTES, Notes
from phonespot.recordings.spans import span_of
from phonespot.records.requests import GetSamples
from phonespot.search.recheck.rivals import Contest, Place, contests, folded, places_for, text_of

if TYPE_CHECKING:
    from phonespot.models.whisper.listener import Listener
    from phonespot.models.whisper.network import Memory

LONGEST_SECONDS = 15  # of a match
# Windows lie on a grid, so that other queries meet the same ones.
_GRID_SECONDS, _MARGIN_SECONDS = 3, 1.0
_METHOD = 1  # notes of another are not used
# On silence and music the model makes words up, but has little faith in them.
_NO_SPEECH, _LITTLE_FAITH, _NO_FAITH = 0.4, -0.8, -2.5  # the last two are nats a token
_Note = TypeVar("_Note")
_loading = threading.Lock()


class Spot(NamedTuple):
    call: str
    channel: int
    language: str
    start: float
    end: float

    @property
    def window(self) -> tuple[int, int]:
        """Seconds: two steps of the grid with the match nearest their middle, or more."""
        middle = round((self.start + self.end) / 2 / _GRID_SECONDS)
        first = min(middle - 1, math.floor((self.start - _MARGIN_SECONDS) / _GRID_SECONDS))
        end = max(middle + 1, math.ceil((self.end + _MARGIN_SECONDS) / _GRID_SECONDS), 2)
        return max(first, 0) * _GRID_SECONDS, end * _GRID_SECONDS


class Opinion(NamedTuple):
    words: list[Word]  # all that it heard in the window
    place: Place  # the query's, or its rivals'
    contest: Contest | None  # None if it heard the query itself


@lru_cache(1)
def _listener(folder: Path, _: str) -> "Listener":
    from phonespot.models.whisper.listener import Listener

    return Listener(folder)


class Model:
    """It is loaded only when the notes do not suffice. Raises ModelError."""

    def __init__(self, name: str) -> None:
        self.name = name
        try:
            with _loading:
                self._folder = model_folder(name)
            self.mark = mark_of(self._folder)
        except OSError as error:
            raise ModelError(f"cannot read {name}: {error.strerror}") from error

    @cached_property
    def listener(self) -> "Listener":
        with _loading:
            return _listener(self._folder, self.mark)


class Hearing:
    """For one request. `give_way` is called before each use of the model."""

    def __init__(
        self,
        model: Model,
        catalogue: Catalogue,
        notes: Notes,
        give_way: Callable[[], None],
    ) -> None:
        self._model, self._catalogue, self._notes = model, catalogue, notes
        self._give_way = give_way
        self._window: _Window | None = None

    def opinion(self, query: str, spot: Spot) -> Opinion:
        """Raises a PhonespotError that says why there is none."""
        window = self._window
        if window is None or window.identity != (spot.call, spot.channel, spot.window):
            window = self._window = _Window(self, spot)
        words, offset = window.words, spot.window[0]
        places = places_for(query, words, spot.start - offset, spot.end - offset)
        if folded(text_of(words[slice(*places[0])])) == folded(query):
            return Opinion(words, places[0], None)
        outcomes = zip(places, window.contests(query, places), strict=True)
        return Opinion(words, *max(outcomes, key=lambda each: each[1].margin))


class _Window:
    def __init__(self, hearing: Hearing, spot: Spot) -> None:
        self._hearing, self._spot = hearing, spot
        self.identity = spot.call, spot.channel, spot.window
        self._call = hearing._catalogue.whereabouts(spot.call)
        self._part = Part(
            spot.call, spot.channel, spot.window[0] * SAMPLE_RATE // PART_SAMPLES, NOTES
        )
        self._seconds, self._is_final = 0.0, False

    @cached_property
    def words(self) -> list[Word]:
        def transcribe() -> Transcript:
            memory, listener = self._memory, self._hearing._model.listener
            return listener.transcribe(memory, self._seconds, self._spot.language)

        transcript = self._noted((), Transcript, transcribe)
        words, least = (
            transcript.words,
            _LITTLE_FAITH if transcript.no_speech > _NO_SPEECH else _NO_FAITH,
        )
        return words if sum(w.log_prob - least * len(w.tokens) for w in words) >= 0 else []

    def contests(self, query: str, places: list[Place]) -> list[Contest]:
        def contest() -> list[Contest]:
            memory, listener = self._memory, self._hearing._model.listener
            return contests(listener, memory, self._spot.language, query, self.words, places)

        return self._noted((query, places, text_of(self.words)), list[Contest], contest)

    @cached_property
    def _memory(self) -> "Memory":
        hearing, spot, (start, end) = self._hearing, self._spot, self._spot.window
        audio = span_of(
            GetSamples(spot.call, start, end, spot.channel), self._call, hearing._notes.folder
        )
        lacking = [*audio.missing, (audio.end, math.inf)]
        if any(low <= (spot.start + spot.end) / 2 <= high for low, high in lacking):
            raise NoAudioError("not_kept", "that part of its audio is not stored, or not yet")
        if not hearing._model.listener.knows(spot.language):
            raise PhonespotError(
                f"{hearing._model.name} does not know the language {spot.language}"
            )
        self._seconds = audio.end - audio.start
        has_ended = bool(self._call and self._call.seconds)
        self._is_final = not audio.missing and (has_ended or audio.end == end)
        hearing._give_way()
        return hearing._model.listener.encode(np.frombuffer(audio.pcm, "<i2").astype(np.float32))

    def _noted(self, question: object, kind: type[_Note], find: Callable[[], _Note]) -> _Note:
        hearing, spot = self._hearing, self._spot
        file = self._call.files.get(spot.channel) if self._call else None
        about = _METHOD, hearing._model.mark, file and file[1], spot.language, spot.window, question
        key = hashlib.blake2b(msgspec.json.encode(about), digest_size=12).hexdigest().encode()
        with suppress(msgspec.DecodeError, UnicodeDecodeError):
            return msgspec.json.decode(hearing._notes.get(self._part, key) or b"", type=kind)
        note, catalogue = find(), hearing._catalogue
        if self._is_final:
            is_kept = (
                (lambda: bool(catalogue.known_among([spot.call])))
                if catalogue.database.path
                else None
            )
            hearing._notes.put(self._part, key, msgspec.json.encode(note), is_kept)
        return note
