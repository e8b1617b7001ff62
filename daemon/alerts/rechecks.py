"""The recheck of sayings, for the rules that ask for it. Without one, none of it is imported."""

import math
import time
from collections.abc import Callable
from typing import TYPE_CHECKING, NamedTuple

from msgspec.structs import replace

from phonespot.alerts.sayings import Saying, hit_without_context
from phonespot.audio.samples import SAMPLE_RATE
from phonespot.catalogue.catalogue import Catalogue
from phonespot.extras import how_to_add
from phonespot.recordings.blocks import BLOCK_SAMPLES
from phonespot.records.results import Hit
from phonespot.search.hits import Finding
from phonespot.search.term import Term

if TYPE_CHECKING:
    from phonespot.search.recheck.stage import Recheck

LOWEST_RECHECKED = 0.01  # below this, not even hearing the phrase would make a yes
_SECONDS_AFTER = 1.5
_LONGEST_WAIT = 30  # seconds for its turn, which also bounds how many wait


class Rechecking(NamedTuple):
    start: Callable[[Catalogue | None], "Recheck"]  # of a call that is there, or else in the stores
    has_extra: Callable[[], bool]
    keeps_audio: Callable[[], bool]

    def warnings(self) -> list[str]:
        if not self.has_extra():
            return [f"rules fire without the recheck; to add it, {how_to_add('recheck')}"]
        if not self.keeps_audio():
            return ["rules recheck live calls only if their audio is kept; see `--keep-audio`"]
        return []

    def audio_needed(self, saying: Saying) -> float:
        """By these seconds of a live call, the saying and the words after it are stored."""
        block = BLOCK_SAMPLES / SAMPLE_RATE
        return math.ceil((saying.end + _SECONDS_AFTER) / block) * block * self.keeps_audio()


def rechecked(saying: Saying, term: Term, recheck: "Recheck", asked: float = math.inf) -> Saying:
    """If it cannot be done, the saying keeps its score and its hit says why."""
    rows, regions = saying.source()
    rows = rows.copy()
    if time.monotonic() - asked > _LONGEST_WAIT:
        recheck.refuse(f"it waited over {_LONGEST_WAIT} s for its turn")
    recheck.rescore(term, rows, regions, None, False)
    return as_rechecked(saying._replace(source=lambda: (rows, regions)), recheck)


def as_rechecked(saying: Saying, recheck: "Recheck") -> Saying:
    """With whatever `recheck` has made of its row."""
    rows, regions = saying.source()
    score = float(rows["score"][0])

    def hit() -> Hit:
        bare = hit_without_context(saying.phrase, rows, regions)
        marked = recheck.marked(bare, Finding(rows, score, True))
        return marked if marked.rechecked else replace(marked, context=saying.hit().context)

    return saying._replace(score=score, hit=hit, is_rechecked=True)
