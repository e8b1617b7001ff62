import json
import os
import pty
import shutil
import subprocess
import sys

import numpy as np
import pytest
import soundfile

from phonespot.demo import SAMPLE


@pytest.fixture
def run(phonespot, tmp_path):
    return lambda *arguments, **options: phonespot(
        *arguments, "--index", "idx", cwd=tmp_path, **options
    )


def hits(run, query):
    return [json.loads(line) for line in run("search", query, "--json").stdout.splitlines()]


def test_bad_files_get_one_line_each_and_the_rest_is_indexed(run, tmp_path):
    (tmp_path / "calls").mkdir()
    shutil.copy(SAMPLE, tmp_path / "calls/good.WAV")
    (tmp_path / "calls/empty.wav").touch()
    (tmp_path / "calls/words.wav").write_text("not audio at all\n" * 50)
    result = run("index", "missing.wav", "calls")
    *complaints, summary = result.stderr.splitlines()
    assert (result.returncode, result.stdout) == (1, "")
    assert [line.split(": ")[1] for line in complaints] == [
        "missing.wav",
        "calls/empty.wav",
        "calls/words.wav",
    ]
    assert "No such file" in complaints[0]
    assert summary.startswith("1 indexed")
    (hit,) = hits(run, "tracking page")
    assert list(hit) == [
        "query",
        "stream",
        "channel",
        "start",
        "end",
        "score",
        "decision",
        "heard",
        "time",
        "lang",
        "call",
        "speaker",
        "tags",
        "context",
    ]
    assert (hit["stream"], hit["channel"], hit["tags"]) == ("calls/good.WAV", 0, {})


def test_an_unchanged_file_adds_nothing_and_a_changed_one_replaces(run, tmp_path, speech):
    path = tmp_path / "call.wav"
    shutil.copy(SAMPLE, path)
    assert run("index", "call.wav", path, "--jobs", 2).stderr.startswith("1 indexed")
    before = run("status", "--json").stdout
    assert "1 unchanged" in run("index", path).stderr
    assert run("status", "--json").stdout == before

    soundfile.write(path, np.append(np.zeros(16_000), speech).astype(np.int16), 8000)
    assert run("index", "call.wav").returncode == 0
    assert [hit["start"] for hit in hits(run, "tracking page")] == [pytest.approx(8.15, abs=0.2)]
    assert json.loads(run("status", "--json").stdout)["streams"] == 1


def test_each_channel_is_searched_on_its_own_whatever_the_name(run, tmp_path, speech):
    both = np.column_stack([np.zeros_like(speech), speech]).astype(np.int16)
    soundfile.write(tmp_path / "call.wav", both, 8000)
    (tmp_path / "call.wav").rename(tmp_path / os.fsdecode(b"caf\xe9.wav"))
    assert run("index", ".").returncode == 0
    assert [(h["stream"], h["channel"]) for h in hits(run, "$25")] == [("caf\\xe9.wav", 1)]


def test_a_terminal_gets_a_progress_bar(tmp_path):
    ours, theirs = pty.openpty()
    command = [sys.executable, "-m", "phonespot", "index", SAMPLE, "--index", tmp_path / "idx"]
    subprocess.run(command, stderr=theirs, env=os.environ | {"TERM": "xterm"}, check=True)
    assert b"100%" in os.read(ours, 1 << 16)
    os.close(ours)
    os.close(theirs)


@pytest.mark.parametrize(
    ("arguments", "status", "cause"),
    [
        (["."], 1, "no recordings"),
        ([SAMPLE, "--lang", "xx"], 2, "no pack for language"),
        ([SAMPLE, "--keep", "30"], 2, "not a duration"),
        ([SAMPLE, "--max-size", "5"], 2, "not a size"),
    ],
)
def test_refusals(run, arguments, status, cause):
    result = run("index", *arguments)
    assert result.returncode == status
    assert cause in result.stderr


def test_the_demo_finds_a_name_and_prints_ipa_in_any_locale(phonespot):
    result = phonespot("demo", env=os.environ | {"PYTHONIOENCODING": "ascii"}, encoding="utf-8")
    assert result.returncode == 0
    assert "synthetic speech" in result.stdout
    assert "demo-call  Margaret" in result.stdout
    assert "ɹ" in result.stdout
