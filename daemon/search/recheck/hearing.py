"""The heavier model's opinion of one match: from the call's notes, or else from its audio."""

import hashlib
import math
import re
import threading
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cached_property, lru_cache
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple, TypeVar

import msgspec
import numpy as np

from phonespot.audio.samples import SAMPLE_RATE, Samples
from phonespot.blas import one_blas_thread
from phonespot.catalogue.catalogue import Catalogue
from phonespot.errors import NoAudioError, PhonespotError
from phonespot.models.whisper.files import ModelError, mark_of, model_folder
from phonespot.models.whisper.transcript import Transcript, Word
from phonespot.recordings.folder import PART_SAMPLES, Part
from phonespot.recordings.notes import NOTES, Notes
from phonespot.recordings.spans import span_of
from phonespot.records.requests import GetSamples
from phonespot.search.recheck.rivals import (
    Contest,
    Place,
    any_word_near,
    contests,
    folded,
    is_there,
    places_for,
    text_of,
)
from phonespot.search.recheck.windows import (
    Window,
    cuts_in,
    grid_moments,
    own_window,
    stretch_around,
    window_among,
    windows_near,
)

if TYPE_CHECKING:
    from phonespot.models.whisper.listener import Listener
    from phonespot.models.whisper.network import Memory

LONGEST_SECONDS = 15  # of a match
_MOMENT_SECONDS, _LEAP_SECONDS = 0.1, 2
_CUTS, _WORDS = "cuts", "words"  # the questions that notes answer, besides contests
_METHOD = 3  # notes of another are not used
# On silence and music the model makes words up, but has little faith in them.
_NO_SPEECH, _LITTLE_FAITH, _NO_FAITH = 0.4, -0.8, -1.5  # the last two are nats a token
_Note = TypeVar("_Note")
_loading = threading.Lock()


class Spot(NamedTuple):
    call: str
    channel: int
    language: str
    start: float
    end: float

    @property
    def middle(self) -> float:
        return (self.start + self.end) / 2


class Opinion(NamedTuple):
    words: list[Word]  # all that it heard in the window
    place: Place  # the query's, or its rivals'
    contest: Contest | None  # None if it heard the query itself, or none was asked for


def spoken_language(language: str) -> str:
    """Without a region, or the mark of a user's table."""
    return re.split("[-+]", language)[0]


@lru_cache(2)  # English may have its own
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
        model_for: Callable[[str], Model],
        catalogue: Catalogue,
        notes: Notes,
        give_way: Callable[[], None],
    ) -> None:
        self._model_for, self._catalogue, self._notes = model_for, catalogue, notes
        self._give_way = give_way
        self._last: _Stretch | None = None

    def opinion(self, query: str, spot: Spot, is_contested: bool = True) -> Opinion:
        """Raises a PhonespotError that says why there is none."""
        cuts = _Stretch(self, spot, stretch_around(spot.middle)).cuts
        for choose in (window_among, own_window):  # the model may stop early, or skip a sentence
            window = self._window(spot, choose(cuts, spot.start, spot.end))
            words, start, end = window.words, *(t - window.span[0] for t in (spot.start, spot.end))
            if any_word_near(words, start, end):
                break
        places = places_for(query, words, start, end)
        if not is_contested or is_there(query, words, places[0]):
            return Opinion(words, places[0], None)
        outcomes = zip(places, window.contests(query, places), strict=True)
        return Opinion(words, *max(outcomes, key=lambda each: each[1].margin))

    def remembered(self, query: str, channel: Spot) -> Iterator[tuple[Window, list[Word]]]:
        """The noted windows from a spot's start to its end, if they may hold the query."""
        word, met = max(query.split(), key=len), set[Window]()
        first, last = (
            _part_at(channel, stretch_around(channel.start)[0]),
            _part_at(channel, channel.end),
        )
        parts = (first._replace(number=n) for n in range(first.number, last.number + 1))
        mentioning = {part for part in parts if self._notes.mentions(part, word)}
        for moment in grid_moments(channel.start, channel.end) if mentioning else ():
            span = stretch_around(moment)
            if any(_part_at(channel, seconds) in mentioning for seconds in span):
                cuts = _Stretch(self, channel, span).recall(_CUTS, list[float]) or []
                for window in sorted(set(windows_near(cuts, moment)) - met):
                    met.add(window)
                    transcript = _Stretch(self, channel, window).recall(_WORDS, Transcript)
                    yield window, _believed(transcript)

    def passages(self, channel: Spot) -> Iterator[tuple[Window, list[Word]]]:
        """All that it hears from a spot's start to its end. Raises only if no audio is there."""
        moment, lack, has_any = channel.start + _MOMENT_SECONDS, None, False
        while moment < channel.end:
            spot = channel._replace(start=moment, end=moment)
            try:
                cuts = _Stretch(self, spot, stretch_around(moment)).cuts
                window = self._window(spot, window_among(cuts, moment, moment))
                yield window.span, window.words
                moment, has_any = max(moment, window.span[1]) + _MOMENT_SECONDS, True
            except NoAudioError as error:
                moment, lack = moment + _LEAP_SECONDS, error
        if lack and not has_any:
            raise lack

    def _window(self, spot: Spot, span: Window) -> "_Stretch":
        """The last is held, since it may be encoded already."""
        if not self._last or self._last.identity != (spot.call, spot.channel, span):
            self._last = _Stretch(self, spot, span)
        self._last.spot = spot
        return self._last


def _part_at(spot: Spot, seconds: float) -> Part:
    return Part(spot.call, spot.channel, int(seconds * SAMPLE_RATE // PART_SAMPLES), NOTES)


def _believed(transcript: Transcript | None) -> list[Word]:
    if transcript is None or not folded(text_of(transcript.words)):  # it writes "..." for rain
        return []
    words, least = (
        transcript.words,
        _LITTLE_FAITH if transcript.no_speech > _NO_SPEECH else _NO_FAITH,
    )
    return words if sum(w.log_prob - least * len(w.tokens) for w in words) >= 0 else []


class _Stretch:
    """Some seconds around a spot. Their audio is read only for what the notes lack."""

    def __init__(self, hearing: Hearing, spot: Spot, span: Window) -> None:
        self._hearing, self.spot, self.span = hearing, spot, span
        self.identity = spot.call, spot.channel, span
        self._language = spoken_language(spot.language)
        self._model = hearing._model_for(self._language)
        self._call = hearing._catalogue.whereabouts(spot.call)
        self._part = _part_at(spot, span[0])
        self._is_final = False

    @property
    def cuts(self) -> list[float]:
        return self._noted(_CUTS, list[float], lambda: cuts_in(self._samples, self.span[0]))

    @cached_property
    def words(self) -> list[Word]:
        def transcribe() -> Transcript:
            memory, listener = self._memory, self._model.listener
            return listener.transcribe(memory, len(self._samples) / SAMPLE_RATE, self._language)

        return _believed(self._noted(_WORDS, Transcript, transcribe))

    def contests(self, query: str, places: list[Place]) -> list[Contest]:
        def contest() -> list[Contest]:
            memory, listener = self._memory, self._model.listener
            return contests(listener, memory, self._language, query, self.words, places)

        return self._noted((query, places, text_of(self.words)), list[Contest], contest)

    @cached_property
    def _samples(self) -> Samples:
        spot, (start, end) = self.spot, self.span
        request = GetSamples(spot.call, start, max(start, end), spot.channel)
        audio = span_of(request, self._call, self._hearing._notes.folder)
        if any(low <= spot.middle <= high for low, high in [*audio.missing, (audio.end, math.inf)]):
            raise NoAudioError("not_kept", "that part of its audio is not stored, or not yet")
        has_ended = bool(self._call and self._call.seconds)
        self._is_final = not audio.missing and (has_ended or audio.end == end)
        return np.frombuffer(audio.pcm, "<i2").astype(np.float32)

    @cached_property
    def _memory(self) -> "Memory":
        samples, model, language = self._samples, self._model, self._language
        if not model.listener.knows(language):
            raise PhonespotError(f"{model.name} does not know the language {language}")
        self._hearing._give_way()
        return model.listener.encode(samples)

    def recall(self, question: object, kind: type[_Note]) -> _Note | None:
        with suppress(msgspec.DecodeError, UnicodeDecodeError):
            note = self._hearing._notes.get(self._part, self._key(question))
            return msgspec.json.decode(note or b"", type=kind)
        return None

    def _key(self, question: object) -> bytes:
        file = self._call.files.get(self.spot.channel) if self._call else None
        about = _METHOD, self._model.mark, file and file[1], self._language, self.span, question
        return hashlib.blake2b(msgspec.json.encode(about), digest_size=12).hexdigest().encode()

    def _noted(self, question: object, kind: type[_Note], find: Callable[[], _Note]) -> _Note:
        if (note := self.recall(question, kind)) is not None:
            return note
        hearing, spot, key = self._hearing, self.spot, self._key(question)
        with one_blas_thread():
            note, catalogue = find(), hearing._catalogue
        if self._is_final:
            is_kept = (
                (lambda: bool(catalogue.known_among([spot.call])))
                if catalogue.database.path
                else None
            )
            hearing._notes.put(self._part, key, msgspec.json.encode(note), is_kept)
        return note
