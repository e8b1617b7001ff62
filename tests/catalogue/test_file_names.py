import os
import time
from pathlib import Path

import pytest

from phonespot.catalogue.file_names import Naming, side_of
from phonespot.errors import RequestError
from phonespot.records.calls import rfc3339

MORNING = "2026-11-02T09:15:01Z"
UUID = "20261231-1015-4c57-9e21-171793610901"


@pytest.fixture(autouse=True)
def in_new_york(monkeypatch):
    monkeypatch.setenv("TZ", "America/New_York")
    time.tzset()
    yield
    monkeypatch.undo()
    time.tzset()


def described(name, zone=None, pattern=None):
    details = Naming.of(zone, pattern).details(Path("/nowhere", name))
    return details.time and rfc3339(details.time, "seconds"), details.time_from, details.tags


@pytest.mark.parametrize(
    ("name", "tags"),
    [
        (
            "in-2025550100-2025550111-20261102-101501-1793610901.40.wav",  # from a box in Paris
            {"direction": "in", "did": "2025550100", "to": "2025550100", "from": "2025550111"},
        ),
        (
            "out-+442079460958-201-20261102-041501-1793610901.40-r.gsm",
            {"direction": "out", "to": "+442079460958", "from": "201"},
        ),
        ("q-400-unknown-20261102-091501-1793610901.40.WAV", {"to": "400", "from": "unknown"}),
        ("1793610901.40-in.wav", {}),
    ],
)
def test_an_asterisk_id_shows_the_zone_of_a_name(name, tags):
    assert described(name) == (MORNING, "name", tags | {"uniqueid": "1793610901.40"})


@pytest.mark.parametrize(
    ("name", "tags"),
    [
        ("auto-1793610901-2025550111-201.wav", {"from": "2025550111", "to": "201"}),
        ("2026-11-02-04-15-01_201_2025550111.wav", {"from": "2025550111", "to": "201"}),
        ("2025550111.2026-11-02-04-15-01.wav", {"from": "2025550111"}),
        (
            "[Lee%2C Ann]_201-2025550111_20261102091501(77).wav",
            {"name": "Lee%2C Ann", "extension": "201", "party": "2025550111"},
        ),
        ("call 2026-11-02T09:15:01Z.mp3", {}),
        ("call_2026-11-02T10:15:01+01:00.mp3", {}),
        ("mic-20261102T091501.250Z.wav", {}),
        ("2026-11-02 04.15.01 Ann.m4a", {}),
        ("20261102_041501-0201.wav", {}),
        ("rec-1793610901.wav", {}),
        ("rec-1793610901250.wav", {}),
    ],
)
def test_other_names(name, tags):
    assert described(name) == (MORNING, "name", tags)


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("2026/11/02/call.wav", "2026-11-02T05:00:00Z"),
        (f"archive/2026/Nov/02/{UUID}.wav", "2026-11-02T05:00:00Z"),
        ("2026-11-02/201/041501.wav", MORNING),
    ],
)
def test_folders(name, expected):
    assert described(name)[:2] == (expected, "folder")


@pytest.mark.parametrize(
    "name", ["2025550111.wav", "+1793610901.wav", f"{UUID}.wav", "20261399-101501.wav", "0412.wav"]
)
def test_a_number_is_no_time(name, tmp_path):
    (tmp_path / name).touch()
    os.utime(tmp_path / name, (0, 1_793_610_901))
    assert described(tmp_path / name)[:2] == (MORNING, "modified")


def test_a_stated_zone_wins():
    name = "in-1-2-20261102-181501-1793610901.40.wav"
    assert described(name, "Europe/Madrid")[0] == "2026-11-02T17:15:01Z"


@pytest.mark.parametrize(
    "pattern",
    [
        r"(?P<agent>[a-z]+)_(?P<day>\d\d)(?P<month>\d\d)(?P<year>\d\d)_(?P<hour>\d\d)(?P<minute>\d\d)",
        r"^(?<agent>[a-z]+).*_(?<date>\d{8})x(?<time>\d{4})",
    ],
)
def test_a_pattern_gives_the_time_and_tags(pattern):
    found = described("ann_021126_0915_20261102x0915.wav", "UTC", pattern)
    assert found == ("2026-11-02T09:15:00Z", "name", {"agent": "ann"})


@pytest.mark.parametrize(
    ("zone", "pattern", "cause"),
    [
        ("Mars/Olympus", None, "not a time zone"),
        ("../etc", None, "not a time zone"),
        (None, "(", "not a regular expression"),
        (None, r"\d+", "named groups"),
        (None, r"(?P<year>\d+)", "year, month and day"),
    ],
)
def test_refusals(zone, pattern, cause):
    with pytest.raises(RequestError, match=cause):
        Naming.of(zone, pattern)


def test_a_side_needs_its_partner(tmp_path):
    for name in ("a-r.wav", "a-t.wav", "check-out.wav", "check-in.mp3"):
        (tmp_path / name).touch()
    assert side_of(tmp_path / "a-t.wav") == (1, tmp_path / "a-r.wav")
    assert side_of(tmp_path / "check-out.wav") is None
