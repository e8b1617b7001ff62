from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from phonespot.errors import DamageError, LaterFormatError
from phonespot.index import segment_file
from phonespot.index.part import Extent, Part, Stream
from phonespot.index.postings import Postings
from phonespot.index.segment import Segment
from phonespot.index.segment_file import SegmentFile, write_segment
from phonespot.index.snapshot import Snapshot
from phonespot.recognition.lattice import Lattice


def arrays(segment):
    tables = segment.windows, segment.parts, segment.extents
    return [segment.lattice.nodes, segment.lattice.arcs, *tables, *segment.postings]


def contents(segment):
    return segment.profile, [array.tobytes() for array in arrays(segment)]


@pytest.fixture(scope="module")
def segment(pack, speech_lattice):
    parts = [Part(Extent(Stream(n, f"call {n}", started=1e9)), speech_lattice) for n in range(2)]
    return Segment.of(pack.profile, parts, with_postings=True)


@pytest.fixture(scope="module")
def data(segment, tmp_path_factory):
    write_segment(path := tmp_path_factory.mktemp("segment") / "sound", segment)
    return path.read_bytes()


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return tmp_path_factory.mktemp("segment") / "trial"


@given(st.lists(st.tuples(st.text(), st.integers(0, 400)), min_size=1, max_size=4))
def test_parts_come_back_as_they_went_in(path, pack, speech_lattice, shapes):
    parts = [
        Part(Extent(Stream(n, name)), speech_lattice.ending(steps) if steps else Lattice.silence(0))
        for n, (name, steps) in enumerate(shapes)
    ]
    write_segment(path, Segment.of(pack.profile, parts, with_postings=True))
    read = SegmentFile(path).segment
    for number, (extent, lattice) in enumerate(parts):
        part = read.part(number)
        assert part.extent == extent
        assert np.array_equal(part.lattice.nodes, lattice.nodes)
        assert np.array_equal(part.lattice.arcs, lattice.arcs)


@given(st.data(), st.integers(1, 255))
def test_a_changed_byte_is_noticed_or_is_padding(path, segment, data, choices, mask):
    changed = bytearray(data)
    changed[choices.draw(st.integers(-len(data), len(data) - 1))] ^= mask
    path.write_bytes(changed)
    try:
        assert contents(SegmentFile(path).segment) == contents(segment)
    except DamageError as error:
        assert str(path) in str(error)


@given(st.data())
def test_a_file_cut_anywhere_is_noticed(path, data, choices):
    path.write_bytes(data[: choices.draw(st.integers(0, len(data) - 1))])
    with pytest.raises(DamageError, match=str(path)):
        SegmentFile(path)


@given(st.data(), st.integers(0, 7), st.integers(0, 255))
def test_nonsense_under_right_checksums_is_refused_or_searched(
    path, segment, find, choices, section, value
):
    copies = [array.copy() for array in arrays(segment)]
    raw = copies[section].reshape(-1).view(np.uint8)
    raw[choices.draw(st.integers(0, len(raw) - 1))] = value
    nodes, arcs, windows, parts, extents, *postings = copies
    tables = {"windows": windows, "parts": parts, "extents": extents}
    lattice = Lattice(nodes, arcs)
    write_segment(path, replace(segment, lattice=lattice, postings=Postings(*postings), **tables))
    try:
        opened = SegmentFile(path).segment
    except DamageError:
        return
    assert find(Snapshot([opened], [], [])).hits  # one of the two calls is untouched


def test_a_later_format_is_not_called_damage(path, segment, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(segment_file, "FORMAT", segment_file.FORMAT + 1)
        write_segment(path, segment)
    with pytest.raises(LaterFormatError, match="upgrade"):
        SegmentFile(path)
