import shutil
import subprocess
import sys

import pytest

from phonespot.demo import SAMPLE, SAMPLE_TEXT
from phonespot.tools.benchmarks.peers import Outcome, System, comparison, every_nth
from phonespot.tools.benchmarks.process_cost import Cost, run_on_one_core
from phonespot.tools.evaluation.metrics import Figures
from phonespot.tools.evaluation.reference import Reference, Transcript


def cells(table):
    rows = [[cell.strip() for cell in line.split("|")[1:-1]] for line in table.splitlines()]
    return {row[0]: row[1:] for row in rows if row}


def test_a_subset_keeps_the_keywords_said_in_it():
    transcripts = [Transcript(word, 1, (word,)) for word in ("one", "two", "three")]
    part = every_nth(Reference(transcripts, ["three", "two"]), 2)
    assert (part.recordings, part.keywords) == (["one", "three"], ["three"])


def test_the_table():
    outcomes = {
        System.PHONESPOT: Outcome(Figures(0.8, 0.7, 0.6), Cost(18, 200_000_000), 1_000_000),
        System.WHISPER_TINY: Outcome(Figures(0.75), Cost(90, 400_000_000)),
    }
    rows = cells(comparison(outcomes, 1800))
    assert rows["phonespot"] == ["0.800", "0.700", "0.600", "18.0", "100.0", "1.0", "200", "2.00"]
    assert rows["whisper-tiny"] == ["0.750", "0.000", "0.000", "90.0", "20.0", "5.0", "400", "-"]


def test_the_cost_is_the_commands_own():
    ballast = b"x" * 150_000_000
    program = "import os; data = b'x' * 50_000_000; assert len(os.sched_getaffinity(0)) == 1"
    cost = run_on_one_core([sys.executable, "-c", program])
    assert 50_000_000 < cost.peak_bytes < len(ballast)
    assert cost.cpu_seconds > 0
    with pytest.raises(subprocess.CalledProcessError):
        run_on_one_core([sys.executable, "-c", "raise SystemExit(3)"])


def test_fuzzy_search_forgives_spelling_and_spaces():
    fuzzy = pytest.importorskip("phonespot.tools.benchmarks.fuzzy_text")
    texts = {"a": "My Over-draft.", "b": "an overdrift", "c": "hello", "d": "A direct debit!"}
    hits = fuzzy.search_texts(texts, ["overdraft", "direct debit"])
    assert {(h.query, h.stream): (h.score, h.decision) for h in hits if h.score > 0.5} == {
        ("overdraft", "a"): (pytest.approx(1), True),
        ("overdraft", "b"): (pytest.approx(8 / 9), False),
        ("direct debit", "d"): (pytest.approx(1), True),
    }


def test_equal_text_matches_do_not_tie_and_repeat_their_order():
    fuzzy = pytest.importorskip("phonespot.tools.benchmarks.fuzzy_text")
    texts = {str(number): "my overdraft" for number in range(50)}
    hits = list(fuzzy.search_texts(texts, ["overdraft"]))
    assert len({hit.score for hit in hits}) == len(texts)
    assert hits == list(fuzzy.search_texts(texts, ["overdraft"]))


def test_a_system_that_fails_does_not_lose_the_others(tmp_path):
    pytest.importorskip("pocketsphinx")
    for folder in ("audio", "tiny"):
        (tmp_path / folder).mkdir()
    (tmp_path / "tiny/model.bin").touch()
    shutil.copy(SAMPLE, tmp_path / "audio/a.wav")
    (tmp_path / "text.tsv").write_text(f"id\tseconds\ttext\na\t17\t{SAMPLE_TEXT} zorblatnik\n")
    (tmp_path / "keywords.txt").write_text("Tracking page\nzorblatnik\n")
    systems = ["--system=phonespot", "--system=whisper-tiny", "--system=pocketsphinx"]
    command = [sys.executable, "-m", "phonespot.tools.benchmarks.peers", tmp_path, *systems]
    done = subprocess.run([*command, "--whisper-cache", tmp_path], capture_output=True, text=True)

    assert done.returncode == 1
    assert "whisper-tiny is left out" in done.stderr
    assert "PocketSphinx cannot pronounce 'zorblatnik'" in done.stderr
    rows = cells(done.stdout)
    assert rows["pocketsphinx"][0] == "0.500"
    assert float(rows["phonespot"][0]) >= 0.5
    assert float(rows["phonespot"][-1]) > 0


def test_moonshine_hears_the_sample():
    pytest.importorskip("moonshine_voice")
    from phonespot.tools.benchmarks.moonshine_peer import Moonshine
    from phonespot.tools.benchmarks.peer_audio import read_wideband

    assert "tracking page" in Moonshine().transcribe(read_wideband(SAMPLE)).lower()
