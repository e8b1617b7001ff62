"""Each `format_N/` is an index as a killed daemon left it. It must always open: never rewrite it.

Each holds the demo's synthetic speech twice: "sealed" in a segment, and "open" in the log.
"""

import shutil
from pathlib import Path

import pytest

from phonespot.index.segment_file import FORMAT, SegmentFile
from phonespot.index.snapshot import Snapshot, read_index
from phonespot.index.writer import IndexWriter
from phonespot.search.candidates import candidate_ranges
from phonespot.search.scope import Scope
from phonespot.search.term import Term

STARTS = {"tracking page": [6.17], "parcel": [3.93, 10.49]}


@pytest.mark.parametrize("is_recovered", [False, True])
@pytest.mark.parametrize("version", range(1, FORMAT + 1))
def test_each_format_gives_its_known_hits(folder, find, version, is_recovered):
    shutil.copytree(Path(__file__).with_name(f"format_{version}"), folder)
    if is_recovered:
        IndexWriter(folder).close()
    status = read_index(folder).status()
    assert (status.streams, status.segments, status.damage) == (2, 1 + is_recovered, [])
    for query, starts in STARTS.items():
        hits = sorted(find(folder, query).hits, key=lambda hit: (hit.stream, hit.start))
        assert [hit.stream for hit in hits] == sorted(["open", "sealed"] * len(starts))
        assert [hit.start for hit in hits] == pytest.approx(2 * starts, abs=0.05)
        assert all(hit.time.startswith("2026-01-01T00:00:") for hit in hits)


@pytest.mark.parametrize("version", range(1, FORMAT + 1))
def test_each_format_has_postings_and_block_checksums_that_work(find, version):
    (path,) = Path(__file__).with_name(f"format_{version}").glob("*.segment")
    snapshot = Snapshot([SegmentFile(path, is_lazy=True).segment], [], [])
    (ranges,) = candidate_ranges(Term("tracking page"), Scope().regions(snapshot), 1)
    ((_, _, _, step),) = snapshot.segments[0].locate(ranges)
    assert 4.5 < step * snapshot.segments[0].profile.step_seconds < 6.17
    assert [hit.start for hit in find(snapshot).hits] == pytest.approx([6.17], abs=0.05)


def test_calls_heard_by_an_earlier_network_are_found_beside_new_ones(folder, pack, add_call, names):
    shutil.copytree(Path(__file__).with_name("format_1"), folder)
    with IndexWriter(folder) as writer:
        add_call(writer, "new and sealed", seal=True)
        add_call(writer, "new")
    heard_by = {segment.profile.name for segment in read_index(folder).segments}
    assert pack.profile.name in heard_by and len(heard_by) == 2
    assert names(folder) == ["new", "new and sealed", "open", "sealed"]
