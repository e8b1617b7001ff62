"""A large index is checked as it is read. Here every index counts as large."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from phonespot.errors import DamageError
from phonespot.index import snapshot as snapshots
from phonespot.index.part import Extent, Part, Stream
from phonespot.index.postings import Postings
from phonespot.index.segment import Segment
from phonespot.index.segment_file import SegmentFile, write_segment
from phonespot.index.snapshot import Snapshot, read_index
from phonespot.index.writer import IndexWriter
from phonespot.recognition.lattice import Lattice
from phonespot.records.requests import Search
from phonespot.search.methods import METHOD_NAMES
from phonespot.search.methods.match import match_term
from phonespot.search.scope import Scope
from phonespot.search.searcher import search
from phonespot.search.term import Term


@pytest.fixture(autouse=True, scope="module")
def _always_lazy():
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(snapshots, "CHECKED_AT_ONCE", 0)
        yield


@pytest.fixture(scope="module")
def segment(pack, speech_lattice):
    parts = [Part(Extent(Stream(n, f"call {n}")), speech_lattice) for n in range(2)]
    return Segment.of(pack.profile, parts, with_postings=True)


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return tmp_path_factory.mktemp("segment") / "trial"


@pytest.fixture
def damaged(folder, add_call):
    """Of the four segments a to d, the first has one wrong byte in its lattice."""
    with IndexWriter(folder) as writer:
        for name in "abcd":
            add_call(writer, name, seal=True)
    path = min(folder.glob("*.segment"))
    data = bytearray(path.read_bytes())
    data[500] ^= 1
    path.write_bytes(data)
    return path


def arrays(segment):
    return [segment.lattice.nodes, segment.lattice.arcs, segment.windows, *segment.postings]


@pytest.mark.parametrize("method", METHOD_NAMES[:2])
def test_the_search_that_meets_damage_names_it_and_goes_on(damaged, folder, method):
    snapshot = read_index(folder)
    assert not snapshot.damage
    for _ in range(2):
        result = search(snapshot, Search("tracking page", method=method, threshold=0.3))
        assert result.partial and [str(damaged) in each for each in result.damage] == [True]
        assert sorted(hit.stream for hit in result.hits) == list("bcd")


def test_the_writer_learns_of_damage_that_a_search_met(damaged, folder, find):
    with IndexWriter(folder) as writer:
        find(writer.snapshot())
        assert str(damaged) in writer.snapshot().status().damage[0]


def test_a_merge_does_not_give_damage_new_checksums(damaged, folder, find, names):
    with IndexWriter(folder) as writer:
        writer.compact()
    assert str(damaged) in find(folder).damage[0] and names(folder) == list("bcd")


def test_verifying_reads_everything(damaged, folder):
    assert str(damaged) in read_index(folder, check_all=True).damage[0]
    with IndexWriter(folder) as writer:
        assert writer.drop_damaged() == [damaged.name]


@given(st.data(), st.integers(1, 255))
def test_a_changed_byte_is_noticed_before_it_is_used(path, segment, choices, mask):
    write_segment(path, segment)
    data, section = bytearray(path.read_bytes()), choices.draw(st.sampled_from(arrays(segment)))
    data[data.index(section.tobytes()) + choices.draw(st.integers(0, section.nbytes - 1))] ^= mask
    path.write_bytes(data)
    with pytest.raises(DamageError, match=str(path)):
        opened = SegmentFile(path, is_lazy=True).segment
        opened.part(0), opened.part(1), opened.lists(opened.postings.keys.astype(np.int64))


@given(st.data(), st.integers(0, 5), st.integers(0, 255))
def test_nonsense_under_right_checksums_is_named_or_searched(
    path, segment, find, choices, section, value
):
    copies = [array.copy() for array in arrays(segment)]
    raw = copies[section].reshape(-1).view(np.uint8)
    raw[choices.draw(st.integers(0, len(raw) - 1))] = value
    nodes, arcs, windows, *postings = copies
    tables = {"lattice": Lattice(nodes, arcs), "windows": windows, "postings": Postings(*postings)}
    write_segment(path, replace(segment, **tables))
    snapshot = Snapshot([SegmentFile(path, is_lazy=True).segment], [], [])
    try:
        match_term(Term("tracking page"), Scope().regions(snapshot), 1, 1)
    except DamageError as error:
        assert str(path) in str(error)
    result = find(snapshot)
    assert result.hits or str(path) in result.damage[0]
