"""Output that the disk refuses is an error in words, and destroys nothing."""

import os
import resource
import signal
import subprocess
import sys

import pytest


def on_a_full_disk():
    signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
    resource.setrlimit(resource.RLIMIT_FSIZE, (100, 100))


@pytest.fixture
def run(archive, tmp_path):
    def finished(*arguments, unbuffered=""):
        command = [sys.executable, "-B", "-m", "phonespot", *arguments, "--index", archive.index]
        with (tmp_path / "out").open("wb") as out:
            return subprocess.run(
                command,
                stdout=out,
                stderr=subprocess.PIPE,
                text=True,
                env=os.environ | {"PYTHONUNBUFFERED": unbuffered},
                preexec_fn=on_a_full_disk,
                check=False,
            )

    return finished


@pytest.mark.parametrize(
    ("arguments", "unbuffered"), [(["search", "parcel", "--json"], "1"), (["status"], "")]
)
def test_output_that_is_cut_off_is_a_failure(run, arguments, unbuffered):
    done = run(*arguments, unbuffered=unbuffered)
    assert (done.returncode, done.stderr) == (
        1,
        "phonespot: cannot write the output: File too large\n",
    )


def test_a_page_that_cannot_be_written_leaves_the_old_one(run, tmp_path):
    (page := tmp_path / "page.html").write_text("the old page")
    done = run("search", "elephant", "--html", page)
    assert done.returncode == 1 and f"cannot write {page}" in done.stderr
    assert page.read_text() == "the old page" and len(list(tmp_path.iterdir())) == 2
