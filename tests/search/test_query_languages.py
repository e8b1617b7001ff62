"""A query is pronounced in the language of the speech that it meets."""

import numpy as np
import pytest
from msgspec.structs import replace

from phonespot.alerts import watch_list
from phonespot.alerts.stream_watch import StreamWatch
from phonespot.alerts.watch_list import WatchList
from phonespot.index.part import Extent, Part, Stream
from phonespot.index.segment import Segment
from phonespot.index.snapshot import Snapshot
from phonespot.models import PACKS
from phonespot.models.pronunciation import Pronouncer
from phonespot.recognition.decoder import Decoder
from phonespot.records.requests import Search
from phonespot.search.errors import LexiconError, QueryError
from phonespot.search.lexicon import entries_in, user_lexicon
from phonespot.search.searcher import search

SAID = {
    "en": "dʒ ɛ n ɚ ə l",
    "es": "x ɛ n ɛ ɾ ɑ l",
    "fr": "ʒ ɛ n ɛ ʁ ɑ l",
    "zh": "i n, h ɑ ŋ, k ɑ",
    "fa": "k t ɑ b x ɑ n ɛ",
}


@pytest.fixture(scope="module")
def calls(pack):
    """A clearly said phrase in each language, with English's costs and calibration."""
    made, labels = {}, len(pack.profile.phones)
    for language, phrase in SAID.items():
        phones = (*Pronouncer(PACKS / language).phones, *map(str, range(labels)))[:labels]
        profile = replace(pack.profile, name=language, language=language, phones=phones)
        rows = []
        for word in (tuple(word.split()) for word in phrase.split(",")):
            for place, label in enumerate(profile.labels(word)):
                phone, blank = np.full((2, labels + 3), -9, np.float32)
                phone[label], blank[0] = 9, 9
                phone[-2:] = np.where([place == 0, place == len(word) - 1], 9, -9)
                rows += [phone, blank]
        made[language] = profile, Decoder(beam=6).feed(np.array(rows), is_last=True)
    return made


@pytest.fixture(scope="module")
def snapshot(calls):
    segments = [
        Segment.of(profile, [Part(Extent(Stream(serial, language)), lattice)], with_postings=True)
        for serial, (language, (profile, lattice)) in enumerate(calls.items())
    ]
    return Snapshot(segments, [], [])


def streams(result):
    return sorted(hit.stream for hit in result.hits)


@pytest.mark.parametrize(
    ("query", "found", "unsearched"),
    [
        ("general", ["en", "es", "fr"], ["fa"]),
        ("yinhangka", ["zh"], ["fa"]),
        ("銀行卡", ["zh"], ["en", "es", "fa", "fr"]),
        ("كِتابخانه", ["fa"], ["en", "es", "fr", "zh"]),
    ],
)
def test_each_language_is_searched_in_its_own_phones(snapshot, query, found, unsearched):
    result = search(snapshot, Search(query))
    assert streams(result) == found
    assert [warning.split()[2] for warning in result.warnings] == unsearched
    assert all("script" in warning for warning in result.warnings)


def test_operators_join_scripts(snapshot):
    assert streams(search(snapshot, Search("（银行卡OR کتابخانه）NOT密码"))) == ["fa", "zh"]


def test_a_script_that_no_language_reads_is_an_error(snapshot):
    with pytest.raises(QueryError, match="Cyrillic script"):
        search(snapshot, Search("банк"))


@pytest.mark.parametrize("method", ["words", "hybrid"])
def test_a_method_of_words_names_the_language_that_has_no_word_model(snapshot, method):
    with pytest.raises(QueryError, match=r"fa has none.*--lang en"):
        search(snapshot, Search("کتابخانه", method=method, lang="fa"))
    english = Search(method=method, lang="en", all=True)
    assert streams(search(snapshot, replace(english, query="general"))) == ["en"]


def test_an_entry_holds_for_its_language_or_for_all(snapshot):
    def found(entries):
        return streams(search(snapshot, Search("Kowalczyk", lexicon=entries)))

    assert found({}) == []
    assert found({"[es] kowalczyk": ["xeneˈɾal"]}) == ["es"]
    assert "es" not in found({"[fr] kowalczyk": ["xeneˈɾal"]})
    assert "es" in found({"Kowalczyk": ["xeneˈɾal"]})
    assert "es" not in found({"kowalczyk": ["xeneˈɾal"], "[ES-mx] Kowalczyk": ["putsikumu"]})


def test_an_operators_table_takes_the_entries_of_its_code():
    lexicon = user_lexicon({"[nl] Gouda": ["xɑudɑ"], "[es] Gouda": ["ɡuda"], "银行": ["in"]})
    assert entries_in("nl+5cce6e81", lexicon) == (("Gouda", ("xɑudɑ",)), ("银行", ("in",)))


@pytest.mark.parametrize(
    ("entries", "cause"),
    [
        ({"[Spanish] Jorge": ["xorxe"]}, "is not a language's code"),
        ({"[es]": ["xorxe"]}, "needs a word"),
        ({"银行": ["yin2"]}, "'2' is not an IPA symbol"),
    ],
)
def test_a_bad_entry_is_refused(entries, cause):
    with pytest.raises(LexiconError, match=cause):
        user_lexicon(entries)


def events(watched, call):
    profile, lattice = call
    watched.prepare(profile)
    watch, seconds = StreamWatch(Stream(0, "call")), lattice.steps * profile.step_seconds
    sayings = watch.feed(watched.current(profile).set, lattice, lattice.steps, seconds)
    return [each.phrase for each in sayings if each.score > 0.25]


def test_a_watch_list_is_pronounced_in_each_streams_language(calls, tmp_path):
    watched = WatchList(tmp_path, calls["es"][0])
    assert watched.add(["general"]).warnings == []
    assert [events(watched, calls[each]) for each in ("es", "fr", "zh")] == [["general"]] * 2 + [[]]

    warnings = watched.add(["银行卡", "密码"]).warnings
    assert len(warnings) == 2
    assert "speech in es is not watched for 2 of the queries" in warnings[0]
    assert "Chinese script" in warnings[0]
    assert events(watched, calls["zh"]) == ["银行卡"]
    assert events(WatchList(tmp_path, calls["es"][0]), calls["zh"]) == ["银行卡"]

    watched.remove(["银行卡"])
    assert [events(watched, calls[each]) for each in ("zh", "es")] == [[], ["general"]]


def test_a_watch_list_refuses_what_no_language_can_take(calls, tmp_path, monkeypatch):
    watched = WatchList(tmp_path, calls["es"][0])
    with pytest.raises(QueryError, match="Cyrillic script"):
        watched.add(["general", "банк"])
    monkeypatch.setattr(watch_list, "MAX_WATCHED_PHONES", 10)
    with pytest.raises(QueryError, match="phones in all"):
        watched.add(["general", "tarjeta"])
    assert watched.queries().queries == []
