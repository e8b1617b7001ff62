"""Small tasks that between them run the usual kernels, so that no caller waits for the compiler.

None needs another's result, so they can be compiled at the same time.
"""

import logging
import sys
import threading
from collections.abc import Callable, Collection
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from phonespot.alerts.watch_set import Watched, WatchSet
from phonespot.engine.compiler_pages import release_compiler_pages
from phonespot.engine.compiling import expect, expect_no_more, share_out
from phonespot.index.lazy_checks import LazyChecks, page_sums, window_sums
from phonespot.index.part import Extent, Part, Stream
from phonespot.index.segment import Segment
from phonespot.index.snapshot import Snapshot
from phonespot.kernels.lattice.lattice_layout import BLANK
from phonespot.kernels.match.grammar_match import match_grammar
from phonespot.models import DEFAULT_LANGUAGE
from phonespot.models.pack import Pack, language_folder
from phonespot.models.pronunciation.grammar import Link
from phonespot.recognition.decoder import Decoder
from phonespot.recognition.lattice import Lattice
from phonespot.recognition.recogniser import warm_recogniser
from phonespot.recordings.codec import Encoder, decode
from phonespot.search.candidates import candidate_ranges
from phonespot.search.context import words_around
from phonespot.search.detections import occurrences
from phonespot.search.methods.match import match_term
from phonespot.search.pattern import graph_of, patterns_of
from phonespot.search.rescoring import second_score
from phonespot.search.scope import Region, Scope
from phonespot.search.shortlist import RoughRanking
from phonespot.search.surroundings import Spot
from phonespot.search.term import Term

_PHONES, _SAMPLES = 5, 800


def _lattice() -> Lattice:
    """The first few phones, with a blank after each."""
    arcs = [(label, 1, 0) for phone in range(_PHONES) for label in (phone + 1, BLANK)]
    return Lattice(np.array([(1, 1, 0)] * len(arcs), np.uint8), np.array(arcs, np.uint8))


def _segment(pack: Pack, with_postings: bool = False) -> Segment:
    return Segment.of(pack.profile, [Part(Extent(Stream(0, "made up")), _lattice())], with_postings)


def _regions(segment: Segment) -> list[Region]:
    return Scope().regions(Snapshot([segment], [], []))


def _term(pack: Pack) -> Term:
    return Term(f"/{' '.join(pack.profile.phones[:_PHONES])}/")


def _find_words(pack: Pack) -> None:
    spot = Spot(pack.profile, _lattice(), 0, 1)
    second_score(_term(pack), 1, spot)
    words_around(spot)


def _decode(pack: Pack) -> None:
    Decoder(pack.manifest.beam).feed(np.zeros((2, pack.manifest.network.outputs), np.float32))


def _index(pack: Pack) -> None:
    _segment(pack, with_postings=True)


def _search_large_index(pack: Pack) -> None:
    segment, term = _segment(pack, with_postings=True), _term(pack)
    assert segment.postings
    sums = window_sums(segment.lattice, segment.window_rows), page_sums(segment.postings.data)
    regions = _regions(replace(segment, checks=LazyChecks(Path(), len(pack.profile.phones), *sums)))
    candidate_ranges(term, regions, 1)
    RoughRanking(patterns_of(term, [pack.profile]), regions, [regions[0].ranges()], 1).shortlist(1)


def _match(pack: Pack) -> None:
    _lattice().best_labels()
    regions = _regions(_segment(pack))
    occurrences(match_term(_term(pack), regions), regions)


def _match_codes(pack: Pack) -> None:
    segment, said = _segment(pack), _term(pack).pronunciations(pack.profile.language)[0]
    graph = graph_of((Link(0, 1, said.words, 0, is_rival=False),), [said], pack.profile)
    whole = segment.locate(_regions(segment)[0].ranges())
    match_grammar(segment.lattice.nodes, segment.lattice.arcs, whole, graph)


def _watch(pack: Pack) -> None:
    watch_set = WatchSet([Watched(f"/{pack.profile.phones[0]}/", pack.profile)], pack.profile)
    watch_set.suspects(_lattice(), watch_set.strings.first_states())
    watch_set.likely_matches(_lattice(), [0])


def _keep_audio(_: Pack) -> None:
    decode(Encoder().encode(np.ones(_SAMPLES, np.float32)), _SAMPLES)


# The slowest to compile come first, so that the cores finish together.
TASKS: dict[str, Callable[[Pack], object]] = {
    "words": _find_words,
    "decoder": _decode,
    "network": warm_recogniser,
    "alerts": _watch,
    "index": _index,
    "large indexes": _search_large_index,
    "codes": _match_codes,
    "matching": _match,
    "kept audio": _keep_audio,
}


def warm_up(pack: Pack, may_wait: Collection[str] = ()) -> None:
    """Loads every task's kernels. Those that `may_wait` are compiled after it has returned."""
    can_go_on = threading.Event()

    def run(names: list[str], on_miss: Callable[[], object] = lambda: None) -> None:
        expect(names, pack.folder, on_miss)
        for name in names:
            TASKS[name](pack)
            release_compiler_pages()  # each time, which lowers the peak
        expect_no_more(names)

    def finish() -> None:
        try:
            run([name for name in TASKS if name in may_wait], can_go_on.set)
        finally:
            can_go_on.set()

    # The first kernel has LLVM compile numba's runtime: the peak, unless no model is loaded yet.
    expect(first := [name for name in TASKS if name not in may_wait], pack.folder)
    release_compiler_pages()
    _lattice().best_labels()
    release_compiler_pages()
    run(first)
    threading.Thread(target=finish, name="warming up", daemon=True).start()
    can_go_on.wait()


def _main(folder: str = "", *names: str) -> None:
    """With names, this is the child that compiles them. Without, it sees to all the tasks."""
    pack = Pack(Path(folder) if folder else language_folder(DEFAULT_LANGUAGE))
    if names:
        share_out({name: partial(task, pack) for name, task in TASKS.items() if name in names})
    else:
        logging.basicConfig(format="phonespot: %(message)s", level=logging.INFO)
        warm_up(pack)


if __name__ == "__main__":
    _main(*sys.argv[1:])
