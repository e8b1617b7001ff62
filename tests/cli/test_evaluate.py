import json
import shutil
from importlib.util import find_spec

import numpy as np
import pytest
import soundfile
from typer.testing import CliRunner

from phonespot import PhonespotError
from phonespot.cli.main import app
from phonespot.demo import SAMPLE, SAMPLE_TEXT


def evaluate(*arguments):
    """In this process, which has the kernels loaded already."""
    return CliRunner().invoke(app, ["evaluate", *map(str, arguments)], catch_exceptions=False)


def rows_of(result):
    return {(row["by"], row["subset"]): row for row in map(json.loads, result.stdout.splitlines())}


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "audio").mkdir()
    shutil.copy(SAMPLE, tmp_path / "audio/us_1.wav")
    soundfile.write(tmp_path / "audio/gb_1.wav", np.zeros(8000), 8000)
    (tmp_path / "text.tsv").write_text(f"id\tseconds\ttext\nus_1\t17\t{SAMPLE_TEXT}\ngb_1\t1\t\n")
    (tmp_path / "keywords.txt").write_text("parcel\ntracking page\n")
    return tmp_path


def test_a_set_is_indexed_once_and_searched(folder):
    first = evaluate(folder, "--index", folder / "index", "--json", "--kwslist", folder / "out.xml")
    assert first.exit_code == 0
    assert "2 indexed" in first.stderr
    assert rows_of(first)["all", "all"]["figures"]["map"] == 1

    again = evaluate(folder, "--index", folder / "index", "--json")
    assert (again.stdout, again.stderr) == (first.stdout, "")
    assert evaluate(folder, "--hits", folder / "out.xml", "--json").stdout == first.stdout

    with (folder / "text.tsv").open("a") as table:
        table.write("late\t1\tparcel\n")
    stale = evaluate(folder, "--index", folder / "index")
    assert stale.exit_code == 1
    assert "lacks 1 of 3 recordings, such as late" in stale.stderr


def test_nist_files_with_speech_on_the_second_channel(tmp_path, speech):
    sides = np.stack([np.zeros_like(speech), speech], axis=1).astype("int16")
    soundfile.write(tmp_path / "call.wav", sides, 8000)
    excerpt = '<excerpt audio_filename="call.sph" channel="{}" tbeg="0" dur="20"/>'
    (tmp_path / "ecf").write_text(f"<ecf>{excerpt.format(1)}{excerpt.format(2)}</ecf>")
    (tmp_path / "kwlist").write_text(
        '<kwlist><kw kwid="1"><kwtext>tracking page</kwtext></kw>'
        '<kw kwid="2"><kwtext>NOT NOW</kwtext></kw></kwlist>'
    )
    (tmp_path / "rttm").write_text(
        "LEXEME call 2 5 2 tracking lex A <NA>\nLEXEME call 2 7 2 page lex A <NA>\n"
    )
    files = [part for name in ("ecf", "kwlist", "rttm") for part in (f"--{name}", tmp_path / name)]
    result = evaluate(*files, "--audio", tmp_path, "--json")
    assert result.exit_code == 0
    assert "such as 'NOT NOW', are never said" in result.stderr
    assert rows_of(result)["all", "all"]["figures"]["mtwv"] == 1


def test_a_file_of_hits_is_broken_down(folder):
    (folder / "text.tsv").write_text("id\tseconds\ttext\nus_1\t9\tcard\ngb_1\t9\tzorblatnik card\n")
    (folder / "keywords.txt").write_text("card\nzorblatnik\n")
    hit = {"query": "card", "start": 0, "end": 1, "score": 0.5, "decision": True}
    lines = [json.dumps(hit | {"stream": stream}) for stream in ("us_1.wav", "elsewhere.wav")]
    (folder / "hits").write_text("\r\n".join(lines), encoding="utf-16")

    result = evaluate(folder, "--hits", folder / "hits", "--group", "^(..)_", "--json")
    assert {key: row["figures"]["map"] for key, row in rows_of(result).items()} == {
        ("all", "all"): 0.25,
        ("phones", "1-4"): 0.5,
        ("phones", "10+"): 0,
        ("dictionary", "in"): 0.5,
        ("dictionary", "out"): 0,
        ("group", "gb"): 0,
        ("group", "us"): 1,
    }
    assert "outside the set: 1, such as elsewhere.wav" in result.stderr
    assert (
        "| MAP       | 0.250 | 0.000 to 0.500 |"
        in evaluate(folder, "--hits", folder / "hits").stdout
    )


@pytest.mark.skipif(not find_spec("matplotlib"), reason="needs the extra `plots`")
def test_a_plot_is_drawn_even_without_hits(folder):
    (folder / "hits").touch()
    assert evaluate(folder, "--hits", folder / "hits", "--plot", folder / "a.png").exit_code == 0
    assert (folder / "a.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    "arguments",
    [
        [],
        ["--ecf", "x"],
        [".", "--rttm", "x"],
        [".", "--hits", "x", "--threshold", "0.5"],
        [".", "--group", "("],
        [".", "--method", "guess"],
    ],
)
def test_wrong_usage(arguments):
    assert evaluate(*arguments).exit_code == 2


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--kwslist", "nowhere/out.xml"], "cannot be written"),
        (["--group", "au"], "matches no id; the first is us_1"),
        (["--audio", "nowhere"], "lacks 2 of 2 recordings"),
        (["--hits", "keywords.txt"], "keywords.txt, line 1: "),
        (["--keywords", "unsaid.txt"], "no keyword is in the transcripts"),
    ],
)
def test_bad_input_is_named(folder, monkeypatch, arguments, message):
    monkeypatch.chdir(folder)
    (folder / "unsaid.txt").write_text("elephant\n")
    with pytest.raises(PhonespotError, match=message):
        evaluate(".", *arguments)
