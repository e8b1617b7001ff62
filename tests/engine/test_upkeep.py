import threading

from phonespot.engine.upkeep import Repeating
from phonespot.errors import PhonespotError


def test_a_failing_task_is_logged_once_and_tried_ever_less_often(monkeypatch, caplog):
    pauses, outcomes, wait = [], iter([False] * 4 + [True]), threading.Event.wait

    def skip_pause(event, seconds=None):
        if threading.current_thread().name != "merging":
            return wait(event, seconds)
        pauses.append(seconds)
        return len(pauses) > 5

    def task():
        if not next(outcomes):
            raise PhonespotError("the disk is full")

    monkeypatch.setattr(threading.Event, "wait", skip_pause)
    Repeating("merging", task, 1, longest_seconds=10).close()
    assert pauses == [1, 2, 4, 8, 10, 1]
    assert caplog.text.count("merging failed: the disk is full") == 1
