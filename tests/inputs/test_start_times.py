from datetime import UTC, datetime

from phonespot.inputs.start_times import StartTimes


def test_no_time_is_given_twice():
    began = datetime.now(UTC).replace(microsecond=0)
    times = StartTimes()
    taken = [times.take() for _ in range(1000)]
    assert taken == sorted(set(taken))
    assert began <= datetime.fromisoformat(taken[0]) <= datetime.now(UTC)
