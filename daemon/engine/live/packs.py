"""The packs of live streams. Each is loaded when a stream first asks for its language."""

import logging
import threading
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from typing import NamedTuple

from phonespot.errors import PhonespotError, RequestError
from phonespot.models.pack import Pack, PackError, shipped_pack
from phonespot.recognition.recogniser import warm_recogniser

logger = logging.getLogger(__name__)


class LivePack(NamedTuple):
    pack: Pack
    loading: Future[None]  # until it is done, the pack's streams wait and the others go on


class LivePacks:
    def __init__(self, default: Pack, prepare: Callable[[Pack], object]) -> None:
        """`prepare` does what else a new pack needs, on the loading thread."""
        self._default, self._prepare = LivePack(default, Future()), prepare
        self._default.loading.set_result(None)
        self._packs = {default.manifest.profile.language: self._default}
        self._lock, self._loader = threading.Lock(), ThreadPoolExecutor(1, "loading")

    def get(self, language: str | None) -> LivePack:
        """Reads at most a manifest. A pack that failed to load is tried again."""
        if language is None:
            return self._default
        with self._lock:
            known = self._packs.get(language)
            if known is None or (known.loading.done() and known.loading.exception()):
                try:
                    pack = shipped_pack(language)
                except PackError as error:
                    raise RequestError(str(error)) from error
                self._packs[language] = LivePack(pack, self._loader.submit(self._load, pack))
            return self._packs[language]

    def close(self) -> None:
        self._loader.shutdown()

    def _load(self, pack: Pack) -> None:
        try:
            warm_recogniser(pack)
            self._prepare(pack)
        except Exception as error:
            raise PhonespotError(f"the pack in {pack.folder} cannot be loaded: {error}") from error
        logger.info("loaded the pack %s", pack.profile.name)
