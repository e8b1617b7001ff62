"""How an index or a daemon rechecks. Until a request asks for it, nothing more is imported."""

import time
from collections.abc import Callable
from functools import cached_property, partial
from pathlib import Path
from typing import TYPE_CHECKING

from phonespot.defaults import RECHECK_MODEL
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
        self._index, self._name = index, model or RECHECK_MODEL
        self._is_default = is_default
        self.lag_seconds: Callable[[], float] = lambda: 0  # of live audio
        self._model: Model | None = None
        self._failure, self._next_try = "", 0.0

    def recheck_of(
        self, request: Search | ListCalls, catalogue: Callable[[], "Catalogue"]
    ) -> "Recheck | None":
        if not (self._is_default if request.recheck is None else request.recheck):
            return None
        from phonespot.search.recheck.stage import Recheck

        budget = request.recheck_budget or RECHECK_BUDGET
        return Recheck(partial(self.hearing, catalogue), budget)

    def hearing(self, catalogue: Callable[[], "Catalogue"]) -> "Hearing":
        from phonespot.models.whisper.files import ModelError
        from phonespot.search.recheck.hearing import Hearing, Model

        if self._model is None:
            if time.monotonic() < self._next_try:
                raise ModelError(self._failure)
            try:
                self._model = Model(self._name)
            except ModelError as error:
                self._failure, self._next_try = str(error), time.monotonic() + _RETRY_SECONDS
                raise
        return Hearing(self._model, catalogue(), self._notes, self._give_way)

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
