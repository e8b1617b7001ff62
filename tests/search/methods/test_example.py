import msgspec
import pytest

from phonespot.recognition.lattice import Lattice
from phonespot.recognition.recogniser import recognise
from phonespot.records.requests import Search
from phonespot.search.errors import QueryError
from phonespot.search.methods.example import EXAMPLE_METHODS, Example, find_examples
from phonespot.search.searcher import search, search_examples

every_method = pytest.mark.parametrize("method", EXAMPLE_METHODS)


def ranked(snapshot, examples, method):
    options = Search("clip", method=method, all=True)
    return search_examples(snapshot, options, examples).hits


@every_method
def test_a_clip_of_audio_finds_where_it_was_cut(method, pack, speech, speech_lattice, snapshot_of):
    snapshot = snapshot_of(speech_lattice)
    said = search(snapshot, Search("tracking page")).hits[0]
    clip = speech[round((said.start - 0.1) * 8000) : round((said.end + 0.1) * 8000)]
    best = ranked(snapshot, [Example(recognise(pack, clip), pack.profile)], method)[0]
    assert (best.start, best.end) == pytest.approx((said.start, said.end), abs=0.35)


@every_method
def test_phones_are_mapped_by_name(method, spoken, snapshot_of, profile):
    other = msgspec.structs.replace(profile, name="other", phones=("ʀ", *profile.phones[::-1]))
    example = Example(spoken("... important ...", profile=other), other)
    hits = ranked(
        snapshot_of(spoken("by the river"), spoken("an important day")), [example], method
    )
    assert [hit.stream for hit in hits if hit.decision] == ["1"]


@pytest.mark.parametrize("method", ["match", "lattice"])
def test_the_examples_second_choices_count(method, spoken, snapshot_of, profile):
    example = Example(spoken("/məʃin/", heard={"ʃ": "b"}), profile)
    snapshot = snapshot_of(spoken("/məpin/"), spoken("/məʃin/"))
    assert ranked(snapshot, [example], method)[0].stream == "1"


@every_method
def test_examples_combine_in_favour_of_what_they_share(method, spoken, snapshot_of, profile):
    snapshot = snapshot_of(spoken("/fɑlitæʃun/"), spoken("/mɑlitæʃun/"))
    examples = [Example(spoken(s), profile) for s in ("/fɑlitæʃun/", "/mɑlitæʃuk/", "/mɑlibæʃun/")]
    assert [hit.stream for hit in ranked(snapshot, examples[:1], method)] == ["0", "1"]
    assert [hit.stream for hit in ranked(snapshot, examples, method)] == ["1", "0"]


def test_what_cannot_be_searched_for_is_refused(spoken, regions_of, profile):
    regions, good = regions_of(spoken("an important day")), Example(spoken("day"), profile)
    foreign = msgspec.structs.replace(profile, phones=tuple(f"{p}ʲ" for p in profile.phones))
    for examples, method, message in [
        ([good, Example(Lattice.silence(50), profile)], "match", "no speech"),
        ([Example(spoken("important " * 12), profile)], "match", "108 phones, and may have 100"),
        ([good._replace(profile=foreign)], "match", "none of the example's phones"),
        ([good], "ngram", "takes no example; choose match, lattice, onebest"),
        ([], "match", "there is no example"),
    ]:
        with pytest.raises(QueryError, match=message):
            find_examples(examples, regions, method)
    assert find_examples([good], [], "match") == []
