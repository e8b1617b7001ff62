"""One method over the keywords of one set: its answers, judged, and what they cost."""

import time
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from phonespot.index.snapshot import Snapshot
from phonespot.kernels.jit import Doubles
from phonespot.records.results import Hit
from phonespot.search.decision import DEFAULT_RULE, rule_named
from phonespot.search.detections import Occurrences
from phonespot.search.methods import blocks, method_named
from phonespot.search.scope import Scope
from phonespot.search.searcher import find
from phonespot.search.term import Term
from phonespot.tools.evaluation.judging import Judgement, Ranking, judge
from phonespot.tools.evaluation.metrics import Figures, Scorer
from phonespot.tools.evaluation.reference import EvaluationError, Reference
from phonespot.tools.evaluation.searching import HITS_PER_KEYWORD


class IndexedSet:
    def __init__(self, folder: Path, reference: Reference, snapshot: Snapshot) -> None:
        self.folder, self.name, self.reference = folder, folder.resolve().name, reference
        self.regions, self.bytes = Scope().regions(snapshot), snapshot.bytes
        self.seconds = sum(region.seconds for region in self.regions)
        self.terms = [Term(keyword) for keyword in reference.keywords]
        self._streams = [
            [segment.extent(part).stream for part in range(len(segment.parts))]
            for segment, _ in self.regions
        ]
        present = {reference.recording_of(s.name) for streams in self._streams for s in streams}
        if snapshot.damage or not present.issuperset(reference.recordings):
            raise EvaluationError(f"the index does not hold all of {folder}; index its audio anew")
        self.profile = self.regions[0].segment.profile

    def hits(self, query: str, found: Occurrences) -> list[Hit]:
        """The best, with only the fields that judging needs."""
        best = found[np.argsort(-found["score"], kind="stable")[:HITS_PER_KEYWORD]]
        rows = best[["region", "part", "start", "end", "score"]].tolist()
        streams = [self._streams[region][part] for region, part, *_ in rows]
        return [
            Hit(query, stream.name, stream.channel, start, end, score, False, "", None)
            for stream, (_, _, start, end, score) in zip(streams, rows, strict=True)
        ]


@dataclass(frozen=True)
class Run:
    of: IndexedSet
    judgements: list[Judgement]
    scores: list[Doubles]  # of all candidates, by keyword, as a threshold rule sees them
    slowest_seconds: float  # of CPU; this is the query that fills the cache
    median_seconds: float
    cached_bytes: int

    def figures(self, rule: str = DEFAULT_RULE, among: Iterable[bool] | None = None) -> Figures:
        """`among` chooses keywords."""
        thresholds = [rule_named(rule)(scores, self.of.seconds) for scores in self.scores]
        scorer = Scorer(_decided(self.judgements, thresholds), self.of.reference.seconds)
        return scorer.figures(None if among is None else np.array(list(among), float))


def _decided(judgements: Sequence[Judgement], thresholds: Sequence[float]) -> list[Judgement]:
    def cut(ranking: Ranking, threshold: float) -> Ranking:
        return replace(ranking, is_accepted=ranking.scores >= threshold)

    return [
        replace(
            j, recordings=cut(j.recordings, t), occurrences=j.occurrences and cut(j.occurrences, t)
        )
        for j, t in zip(judgements, thresholds, strict=True)
    ]


def run_method(name: str, indexed: IndexedSet) -> Run:
    method, regions = method_named(name), indexed.regions
    # Kernels and models load on one recording, so that no query's time includes that.
    segment, parts = regions[0]
    first = replace(regions[0], parts=np.arange(len(parts)) == parts.argmax())
    find(indexed.terms[0], [first], method)
    blocks.cache.clear()
    hits, scores, seconds = [], [], []
    for term in indexed.terms:
        term.pronunciations(segment.profile.language)
        started = time.process_time()
        found = find(term, regions, method)
        seconds.append(time.process_time() - started)
        hits += indexed.hits(term.text, found)
        scores.append(found["score"].copy())
    judgements = judge(indexed.reference, hits)
    return Run(
        indexed, judgements, scores, max(seconds), float(np.median(seconds)), blocks.cache.bytes
    )
