"""How an index or a daemon rechecks. Until a request asks for it, nothing more is imported."""

import time
from collections.abc import Callable
from contextlib import suppress
from functools import cached_property, partial
from pathlib import Path
from typing import TYPE_CHECKING

from phonespot.defaults import ENGLISH_RECHECK_MODEL, RECHECK_MODEL
from phonespot.errors import OverloadError
from phonespot.limits import RECHECK_BUDGET
from phonespot.records.requests import ListCalls, Search

if TYPE_CHECKING:
    from phonespot.catalogue.catalogue import Catalogue
    from phonespot.recordings.notes import Notes
    from phonespot.search.recheck.hearing import Hearing, Model
    from phonespot.search.recheck.stage import Recheck

_LONGEST_LAG, _PATIENCE_SECONDS, _POLL_SECONDS = 0.3, 5, 0.05
_RETRY_SECONDS = 60  # without a network, each try at a download is slow to fail


class Rechecker:
    """A request cannot name the model, or it could make a daemon download anything."""

    def __init__(self, index: Path, model: str | None = None, is_default: bool = False) -> None:
        self._index, self._name = index, model or None
        self._is_default = is_default
        self.lag_seconds: Callable[[], float] = lambda: 0  # of live audio
        self._models: dict[str, Model] = {}
        self._failures: dict[str, tuple[str, float]] = {}  # the cause, and when to try again

    def recheck_of(
        self, request: Search | ListCalls, catalogue: Callable[[], "Catalogue"]
    ) -> "Recheck | None":
        if not (self._is_default if request.recheck is None else request.recheck):
            return None
        from phonespot.search.recheck.stage import Recheck

        budget = request.recheck_budget or RECHECK_BUDGET
        return Recheck(partial(self.hearing, catalogue), budget)

    def hearing(self, catalogue: Callable[[], "Catalogue"]) -> "Hearing":
        from phonespot.search.recheck.hearing import Hearing

        return Hearing(self._model_for, catalogue(), self._notes, self._give_way)

    def _model_for(self, language: str) -> "Model":
        """Unless one is named, English has a model of its own, where that can be had."""
        from phonespot.models.whisper.files import ModelError

        if self._name is None and language == "en":
            with suppress(ModelError):
                return self._model(ENGLISH_RECHECK_MODEL)
            model = self._models[ENGLISH_RECHECK_MODEL] = self._model(RECHECK_MODEL)
            return model
        return self._model(self._name or RECHECK_MODEL)

    def _model(self, name: str) -> "Model":
        from phonespot.models.whisper.files import ModelError
        from phonespot.search.recheck.hearing import Model

        if name not in self._models:
            cause, next_try = self._failures.get(name, ("", 0))
            if time.monotonic() < next_try:
                raise ModelError(cause)
            try:
                self._models[name] = Model(name)
            except ModelError as error:
                self._failures[name] = str(error), time.monotonic() + _RETRY_SECONDS
                raise
        return self._models[name]

    @cached_property
    def _notes(self) -> "Notes":
        from phonespot.recordings.folder import RecordingsFolder
        from phonespot.recordings.notes import Notes

        return Notes(RecordingsFolder(self._index))

    def _give_way(self) -> None:
        deadline = time.monotonic() + _PATIENCE_SECONDS
        while self.lag_seconds() > _LONGEST_LAG:
            if time.monotonic() > deadline:
                raise OverloadError("live calls need the processor; try later")
            time.sleep(_POLL_SECONDS)
