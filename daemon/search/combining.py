"""Answer a query with operators, call by call, from the occurrences of its phrases."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np

from phonespot.search.detections import Occurrences
from phonespot.search.hits import Finding, extent_of
from phonespot.search.query.combine import Match, Said, best_first, combine
from phonespot.search.query.syntax import Query
from phonespot.search.scope import Region

_SAID_COLUMNS = ["start", "end", "serial", "first_step", "end_step"]


class Decided(NamedTuple):
    rows: Occurrences  # best first
    accepted: int  # so many of the first are decided yes

    def findings(self) -> Iterator[Finding]:
        for rank, score in enumerate(self.rows["score"]):
            yield Finding(self.rows[rank : rank + 1], float(score), rank < self.accepted)


def combined(
    query: Query, found: Mapping[str, Decided], regions: list[Region]
) -> Iterator[Finding]:
    """Those decided yes come first, and then the better before the worse."""
    rows: list[np.void] = []
    call_by_serial: dict[int, str] = {}
    calls: dict[str, dict[str, list[Match]]] = defaultdict(lambda: defaultdict(list))
    for text, (kept, accepted) in found.items():
        for rank, place in enumerate(kept[_SAID_COLUMNS].tolist()):
            row, said = kept[rank], Said._make((*place, len(rows)))
            rows.append(row)
            if said.serial not in call_by_serial:
                call_by_serial[said.serial] = extent_of(row, regions).stream.call_id
            match = Match(rank < accepted, float(row["score"]), (said,))
            calls[call_by_serial[said.serial]][text].append(match)

    for match in best_first([match for call in calls.values() for match in combine(query, call)]):
        yield Finding(
            np.array([rows[said.row] for said in match.said]), match.score, match.decision
        )
