"""Verdicts, and the other requests that the console brought."""

import pytest
import soundfile
from msgspec.structs import replace

from phonespot import Index
from phonespot.errors import StreamError
from phonespot.records.requests import GetFacets, Pronounce, Search, SpokenExample
from phonespot.records.results import Facets, Pronounced, SearchResult


@pytest.fixture
def index(tmp_path, speech):
    soundfile.write(tmp_path / "a.wav", speech.astype("int16"), 8000)
    with Index(tmp_path / "index") as index:
        index.add(tmp_path / "a.wav", speakers=["caller"], tags={"site": "leeds"})
        yield index


def verdicts(index, query):
    return [hit.verdict for hit in sorted(index.search(query).hits, key=lambda hit: hit.start)]


def test_a_verdict_outlasts_indexing_again_but_not_its_call(index, tmp_path, speech, cli):
    first = min(index.search("parcel").hits, key=lambda hit: hit.start)
    index.verdict(first, "right")
    index.verdict(replace(first, start=first.start + 0.04), "wrong", by="a reviewer")
    soundfile.write(tmp_path / "a.wav", speech.astype("int16")[400:] // 2, 8000)
    assert index.add(tmp_path / "a.wav").indexed == 1
    assert verdicts(index, "Parcel") == ["wrong", None]
    assert verdicts(index, "a parcel")[0] is None
    assert ",wrong" in cli("search", "parcel", "--index", index.folder, "--csv", "-").out
    assert [(v.verdict, v.by) for v in index.verdicts().verdicts] == [("wrong", "a reviewer")]
    assert index.verdicts(where={"site": "york"}).verdicts == []

    index.forget(first.call)
    assert not any(b"a reviewer" in file.read_bytes() for file in index.folder.glob("catalogue*"))
    with pytest.raises(StreamError):
        index.verdict(first, "right")


def test_a_verdict_can_be_taken_back(index):
    (hit,) = index.search("refund").hits
    index.verdict(hit, "right")
    assert verdicts(index, "refund") == ["right"]
    index.verdict(hit, None)
    assert verdicts(index, "refund") == [None]


def test_facets_and_pronunciations(index):
    assert index.ask(GetFacets(), Facets) == Facets(["caller"], {"site": ["leeds"]})
    reply = index.ask(Pronounce("@caller refund OR cat", {"refund": ["f ə n d z"]}), Pronounced)
    assert [each.phones for each in reply.pronunciations] == ["f ə n d z", "k æ t"]
    assert len(reply.warnings) == 1 and "'cat' is too short" in reply.warnings[0]


def test_an_example_can_come_from_the_earlier_of_two_calls_of_one_name(index, speech):
    for samples in (speech, speech[:16000]):
        with index.stream("line 1") as call:
            call.write(samples.astype("int16"))
    (hit,) = index.search("refund", stream="line 1").hits
    example = SpokenExample(stream="line 1", start=hit.start, end=hit.end, call=hit.call)
    found = index.ask(Search(examples=(example,)), SearchResult).hits
    assert len({each.call for each in found if abs(each.start - hit.start) < 0.2}) == 2
