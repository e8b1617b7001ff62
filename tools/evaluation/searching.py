"""Searching an index for the keywords of a set."""

import re
import time
from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path

import msgspec
import numpy as np

from phonespot.audio.files import find_recordings
from phonespot.errors import PhonespotError
from phonespot.index.snapshot import Snapshot, read_index
from phonespot.records.requests import Search
from phonespot.records.results import Hit
from phonespot.search.searcher import search
from phonespot.tools.evaluation.reference import EvaluationError, Reference

HITS_PER_KEYWORD = 1000  # the tail of a ranking adds little to any figure
_OPERATOR = re.compile(r"\b(?:AND|OR|NOT|NEAR)\b")  # in a keyword, these are words


@dataclass
class Findings:
    hits: list[Hit] = field(default_factory=list)
    seconds: dict[str, float] = field(default_factory=dict)  # of search, by keyword
    faults: list[str] = field(default_factory=list)  # why the hits may be incomplete


def audio_files(reference: Reference, folder: Path) -> dict[str, Path]:
    """The file of each recording, from anywhere under `folder`."""
    files: dict[str, Path] = {}
    for path in find_recordings([folder]):
        name = reference.recording_of(str(path))
        if name and files.setdefault(name, path) != path:
            raise EvaluationError(f"both {files[name]} and {path} are {name}; keep one")
    if lack := _lack(reference, files):
        raise EvaluationError(f"{folder} {lack}")
    return files


def search_set(reference: Reference, index: Path, options: Search) -> Findings:
    snapshot, findings = read_index(index), Findings()
    findings.faults += snapshot.damage
    if lack := _lack(reference, map(reference.recording_of, _streams(snapshot))):
        findings.faults.append(f"the index {lack}; add them with `phonespot index`")
    for keyword in reference.keywords:
        started = time.perf_counter()
        try:
            query = _OPERATOR.sub(lambda match: match[0].lower(), keyword)
            result = search(snapshot, msgspec.structs.replace(options, query=query, context=False))
        except PhonespotError as error:
            if error.code != "bad_query":
                raise
            findings.faults.append(str(error))
            continue
        findings.seconds[keyword] = time.perf_counter() - started
        findings.hits += [msgspec.structs.replace(hit, query=keyword) for hit in result.hits]
        findings.faults += [cause for cause in result.damage if cause not in findings.faults]
    return findings


def _streams(snapshot: Snapshot) -> set[str]:
    return {
        segment.extent(int(part)).stream.name
        for segment in snapshot.segments
        for part in np.flatnonzero(snapshot.present(segment))
    }


def _lack(reference: Reference, present: Iterable[str | None]) -> str | None:
    missing = sorted(set(reference.recordings).difference(present))
    total = len(reference.recordings)
    return f"lacks {len(missing)} of {total} recordings, such as {missing[0]}" if missing else None
