import sqlite3
from contextlib import closing

import pytest

from phonespot import limits
from phonespot.alerts.log import AlertLog
from phonespot.alerts.log_file import LogDatabase, log_status
from phonespot.errors import LaterFormatError, StorageError
from phonespot.records.requests import GetEvents


def seqs(events):
    return [event.seq for event in events.events]


def fill(folder, alerts):
    with closing(AlertLog(folder)) as log:
        for each in alerts:
            log.add(each)


def test_an_alert_is_on_disk_before_anybody_is_told(alerts, alert, tmp_path, wait_until):
    stored = []
    alerts.listeners += [lambda _: 1 / 0, lambda _: stored.append(log_status(tmp_path).alerts)]
    alerts.linker = lambda hit: f"https://console.example/{hit.call}"
    alerts.add(alert())
    assert wait_until(lambda: stored) == [1]
    (event,) = alerts.after(0).events
    assert (event.id, event.link) == ("c1-1", "https://console.example/c1")
    assert (tmp_path / "alerts.sqlite").stat().st_mode & 0o077 == 0


def test_numbers_go_on_from_the_first_release_and_across_restarts(tmp_path, alert):
    (tmp_path / "last-event").write_text("100001\n")
    for _ in range(2):
        fill(tmp_path, [alert()])
    log = AlertLog(tmp_path)
    assert seqs(log.after(0)) == [100_002, 100_003]
    completes = [log.after(seq).complete for seq in (100_000, 100_001, 100_003, 100_004)]
    assert completes == [False, True, True, False]


def test_pages_and_the_limit(alerts, alert, monkeypatch):
    monkeypatch.setattr(limits, "KEPT_ALERTS", 5)
    for _ in range(6):
        alerts.add(alert())
    page = alerts.after(1, limit=2)
    assert (seqs(page), page.seq, page.more, page.complete) == ([2, 3], 3, True, True)
    assert not alerts.after(0).complete and not alerts.after(4, limit=2).more
    assert seqs(alerts.events(GetEvents(limit=2))) == [5, 6]
    assert seqs(alerts.events(GetEvents(before=4, limit=9))) == [2, 3]


def test_a_named_listener_keeps_its_place(tmp_path, alert):
    fill(tmp_path, [alert()])
    with closing(AlertLog(tmp_path)) as log:
        assert seqs(log.events(GetEvents(listener="desk"))) == []
    fill(tmp_path, [alert(), alert()])
    with closing(AlertLog(tmp_path)) as log:
        assert seqs(log.events(GetEvents(listener="desk"))) == [2, 3]
        log.acknowledge("desk", 2)
    assert seqs(AlertLog(tmp_path).events(GetEvents(listener="desk"))) == [3]


def test_forgetting_leaves_no_byte_and_frees_no_number(tmp_path, alert):
    fill(tmp_path, [alert("c1"), alert("c2", context="my name is kowalczyk")])
    with closing(AlertLog(tmp_path)) as log:
        log.forget({"c2"})
        assert not any(b"kowalczyk" in path.read_bytes() for path in tmp_path.iterdir())
    (tmp_path / "last-event").unlink()
    fill(tmp_path, [alert()])
    assert seqs(AlertLog(tmp_path).after(0)) == [1, 3]


def test_expiry_takes_whole_calls_and_the_start_of_a_long_one(alerts, alert):
    for call, start in [("gone", 1), ("long", 5), ("long", 500), ("short", 1)]:
        alerts.add(alert(call, start))
    alerts.flush()
    alerts.expire(lambda calls: set(calls) - {"gone"}, {"long": 100})
    assert seqs(alerts.after(0)) == [3, 4] and [e.seq for e in alerts.of_calls(["long"])] == [3]
    assert (alerts.after(1).complete, alerts.after(2).complete) == (False, True)


@pytest.mark.parametrize("makes_room", [True, False])
def test_a_full_disk_silences_no_alert_and_repeats_no_number(
    makes_room, tmp_path, alert, monkeypatch
):
    def refuse(_):
        raise StorageError("No space left on device")

    fill(tmp_path, [alert()])
    with closing(AlertLog(tmp_path)) as log:
        log.listeners.append((told := []).append)
        monkeypatch.setattr(LogDatabase, "changing", refuse)
        log.add(alert())
        assert seqs(log.after(0)) == [1, 2] and len(told) == 1
        if makes_room:
            monkeypatch.undo()
    monkeypatch.undo()
    fill(tmp_path, [alert()])
    later = AlertLog(tmp_path).after(0)
    assert (seqs(later), later.complete) == (([1, 2, 3], True) if makes_room else ([1, 3], False))


def test_a_damaged_log_is_set_aside_and_named(tmp_path, alert):
    fill(tmp_path, [alert()])
    (tmp_path / "alerts.sqlite").write_bytes(b"not a database" * 99)
    fill(tmp_path, [alert()])
    with closing(AlertLog(tmp_path)) as log:
        assert (seqs(log.after(0)), log.after(0).complete) == ([2], False)
        assert "damaged-alerts.sqlite" in log_status(tmp_path).damage[0]
        assert log.drop_damaged() and not log_status(tmp_path).damage


def test_a_later_format_is_refused(tmp_path):
    with closing(sqlite3.connect(tmp_path / "alerts.sqlite")) as database:
        database.execute("PRAGMA user_version = 2")
    with pytest.raises(LaterFormatError):
        AlertLog(tmp_path)
