import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import psutil
import pytest
import soundfile
from hypothesis import given
from hypothesis import strategies as st

from phonespot.demo import SAMPLE
from phonespot.engine.backlog.batches import batches
from phonespot.engine.backlog.offers import Offer


@given(st.lists(st.integers(0, 3_000_000)), st.integers(0, 5))
def test_batches_hold_each_recording_once_in_order_and_end_small(sizes, workers):
    offers = [Offer(Path(str(number)), "", None, size) for number, size in enumerate(sizes)]
    made = list(batches(offers, 2_000_000, lambda: workers))
    assert [offer for batch in made for offer in batch] == offers
    assert all(len(batch) == 1 or sum(o.size for o in batch) <= 2_000_000 for batch in made)
    assert all(len(batch) == 1 for batch in made[-1:])


def test_jobs_make_the_index_that_one_process_does(cli, phonespot, backlog, contents):
    (backlog / "words.wav").write_text("not audio at all\n" * 50)
    soundfile.write(backlog / "cut.flac", *soundfile.read(SAMPLE))
    os.truncate(backlog / "cut.flac", 50_000)
    with SAMPLE.open("rb") as piped:
        several = phonespot("index", "calls", "-", "--index", "a", "--jobs", 2, stdin=piped)
    one = cli("index", "calls", "--index", "b")
    assert several.returncode == 1
    assert sorted(several.stderr.splitlines()[:-1]) == sorted(one.err.splitlines()[:-1])
    assert "cut.flac: cut off" in one.err
    (from_the_pipe, *from_files) = contents("a")
    assert (from_the_pipe[0][0], from_files) == ("-", contents("b"))


@pytest.mark.parametrize(
    ("victim", "number", "status", "last_words"),
    [
        ("all", signal.SIGINT, 130, "failed, in"),
        ("parent", signal.SIGKILL, -signal.SIGKILL, ""),
        ("job", signal.SIGKILL, 1, "a job was killed"),
    ],
)
def test_a_run_that_is_cut_short_leaves_no_job_and_a_sound_index(
    cli, backlog, speech, victim, number, status, last_words
):
    soundfile.write("long.wav", np.tile(speech, 100).astype("int16"), 8000)
    command = [sys.executable, "-m", "phonespot", "index", "long.wav", "calls", "--index", "a"]
    options = {"stderr": subprocess.PIPE, "text": True, "start_new_session": True}
    # A shell's background job ignores Ctrl-C, and so would everything that it starts.
    options["preexec_fn"] = lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)
    with subprocess.Popen([*command, "--jobs", "2"], **options) as run:
        while not any(Path("a").glob("*.log")):
            assert run.poll() is None
            time.sleep(0.01)
        jobs = psutil.Process(run.pid).children()
        os.kill({"all": -run.pid, "parent": run.pid, "job": jobs[0].pid}[victim], number)
        said = run.stderr.read()  # it ends when the last job does
    assert (run.returncode, len(jobs)) == (status, 2)
    assert last_words in said and "Traceback" not in said
    assert cli("index", "calls", "--index", "a").status == 0
    assert cli("verify", "--index", "a").status == 0
