import random
from datetime import UTC, datetime
from fnmatch import fnmatchcase

import pytest
from hypothesis import given
from hypothesis import strategies as st

from phonespot.catalogue.catalogue import Catalogue
from phonespot.catalogue.changes import Entry, enter
from phonespot.catalogue.database import Database
from phonespot.records.calls import Channel, Details
from phonespot.records.requests import Filters


def entries(count):
    chance = random.Random(0)
    for number in range(count):
        tags = {"to": str(200 + chance.randrange(20)), "from": str(number), "line": "a"}
        details = Details(100.0 * number, "name", ["caller", "agent"][: number % 3], tags)
        channels = [
            Channel(2 * number + side, str(number), side, f"{number}.wav", None, None, "", "")
            for side in range(1 + number % 2)
        ]
        yield Entry(str(number), details, channels, seconds=150)


def filled(count):
    database = Database(None)
    with database.changing():
        for entry in entries(count):
            enter(database, entry)
    return Catalogue(database)


@pytest.fixture(scope="module")
def catalogue():
    return filled(300)


def at(seconds):
    return datetime.fromtimestamp(seconds, UTC)


MOMENTS = st.none() | st.integers(0, 30_000).map(at)
PATTERNS = st.sampled_from(["201", "2*", "*1", "20?", "2[01]1", "*", "' OR 1 --", "%"])
FILTERS = st.builds(
    Filters,
    since=MOMENTS,
    until=MOMENTS,
    where=st.dictionaries(st.sampled_from(["to", "from"]), st.lists(PATTERNS, min_size=1)),
    speaker=st.sampled_from([None, None, "AGENT", "caller"]),
    channel=st.sampled_from([None, None, 0, 1]),
    stream=st.sampled_from([None, None, None, "5.wav"]),
)


@given(FILTERS)
def test_filters_keep_what_a_plain_scan_keeps(catalogue, filters):
    calls, serials = [], []
    for call, details, channels, *_ in entries(300):
        speakers, began = dict(enumerate(details.speakers)), at(details.time)
        own = [
            each.serial
            for each in channels
            if filters.stream in (None, each.stream)
            and filters.channel in (None, each.number)
            and (not filters.speaker or filters.speaker.lower() == speakers.get(each.number))
        ]
        if (
            own
            and all(
                any(fnmatchcase(details.tags[k], p) for p in v) for k, v in filters.where.items()
            )
            and (filters.since or began) <= began < (filters.until or at(1e6))
        ):
            calls.append(call)
            serials += own
    assert [each.call for each in catalogue.find(filters)] == calls
    assert catalogue.choose(filters, under_way_too=False).serials.tolist() == serials


def test_a_call_that_was_under_way_is_searched_but_not_listed(catalogue):
    filters = Filters(since=at(1020), until=at(1090))
    assert catalogue.find(filters) == []
    assert catalogue.choose(filters, under_way_too=True).serials.tolist() == [18, 19, 20]


@pytest.mark.parametrize(
    "filters",
    [
        Filters(since=at(1000), until=at(9000), where={"line": "a", "to": "20*"}, speaker="agent"),
        Filters(since=at(0), where={"line": "a", "from": ["17", "18"]}),
        Filters(stream="5.wav", where={"line": "*"}),
    ],
)
def test_the_work_does_not_grow_with_the_catalogue(catalogue, filters):
    def instructions(catalogue):
        ticks = []
        with catalogue.database.reading() as connection:
            connection.set_progress_handler(lambda: ticks.append(1), 10)
            assert catalogue.find(filters)
            connection.set_progress_handler(None, 0)
        return len(ticks)

    assert instructions(filled(3000)) < 1.5 * instructions(catalogue)
