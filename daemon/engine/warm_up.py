"""Load every kernel before the first call comes in, so that no caller waits for the compiler."""

import logging
import subprocess
import sys
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from numba.core import event

from phonespot.alerts.watch_set import Watched, WatchSet
from phonespot.engine.compiler_pages import release_compiler_pages
from phonespot.index.lazy_checks import LazyChecks, page_sums, window_sums
from phonespot.index.part import Extent, Part, Stream
from phonespot.index.segment import Segment
from phonespot.index.snapshot import Snapshot
from phonespot.kernels.cache import can_be_cached
from phonespot.kernels.match.grammar_match import match_grammar
from phonespot.models.pack import Pack
from phonespot.models.profile import Profile
from phonespot.models.pronunciation.grammar import Link
from phonespot.recognition.lattice import Lattice
from phonespot.recognition.recogniser import warm_recogniser
from phonespot.search.candidates import candidate_ranges
from phonespot.search.context import words_around
from phonespot.search.detections import OCCURRENCE, occurrences
from phonespot.search.methods.match import match_term
from phonespot.search.methods.word_lattice import has_word_model
from phonespot.search.pattern import graph_of, patterns_of
from phonespot.search.rivals import Contender
from phonespot.search.scope import Scope
from phonespot.search.shortlist import RoughRanking
from phonespot.search.surroundings import Spot
from phonespot.search.term import Term

logger = logging.getLogger(__name__)


class _NotCachedError(Exception):
    pass


class _RefuseToCompile(event.Listener):  # type: ignore[misc]
    def on_start(self, _: Any) -> None:
        raise _NotCachedError

    def on_end(self, _: Any) -> None:
        pass


def warm_up(pack: Pack) -> None:
    """A child process does any compiling, since the compiler never gives its memory back."""
    try:
        with event.install_listener("numba:compile", _RefuseToCompile()):
            _run_every_kernel(pack)
    except _NotCachedError:
        if can_be_cached():
            logger.info("compiling the kernels; later starts skip this")
            subprocess.run([sys.executable, "-P", "-m", __name__, pack.folder], check=False)
        _run_every_kernel(pack)


def _run_every_kernel(pack: Pack) -> None:
    lattice = warm_recogniser(pack)
    release_compiler_pages()  # here too, which lowers the peak
    run_search_kernels(pack.profile, lattice)
    watch_set = WatchSet([Watched(f"/{pack.profile.phones[0]}/", pack.profile)], pack.profile)
    watch_set.suspects(lattice, watch_set.strings.first_states())
    watch_set.likely_matches(lattice, [0])
    release_compiler_pages()


def run_search_kernels(profile: Profile, lattice: Lattice) -> None:
    """Those of a large index too, which this one is made to resemble."""
    lattice.best_labels()
    segment = Segment.of(profile, [Part(Extent(Stream(0, "noise")), lattice)], True)
    assert segment.postings
    sums = window_sums(segment.lattice, segment.window_rows), page_sums(segment.postings.data)
    segment = replace(segment, checks=LazyChecks(Path(), len(profile.phones), *sums))
    regions = Scope().regions(Snapshot([segment], [], []))
    term = Term(f"/{' '.join(profile.phones[:5])}/")
    patterns, whole = patterns_of(term, [profile]), [regions[0].ranges()]
    candidate_ranges(term, regions, 1)
    RoughRanking(patterns, regions, whole, 1).shortlist(1)
    occurrences(match_term(term, regions), regions)
    said = term.pronunciations(profile.language)[0]
    graph = graph_of((Link(0, 1, said.words, 0, is_rival=False),), [said], profile)
    match_grammar(segment.lattice.nodes, segment.lattice.arcs, segment.locate(whole[0]), graph)
    if has_word_model(profile.language):
        contender = Contender(term.pronunciations(profile.language), profile.language)
        contender.log_odds([Spot(segment, 0, 1)])
        words_around(np.zeros(1, OCCURRENCE), regions)


if __name__ == "__main__":
    _run_every_kernel(Pack(Path(sys.argv[1])))
