import csv
import io
import os
import re
from pathlib import Path

import numpy as np
import pytest
import soundfile
from msgspec.structs import replace

from phonespot.cli.reports.clips import clip_name
from phonespot.cli.reports.labels import write_labels
from phonespot.cli.reports.page import MAX_AUDIO_SECONDS, audible
from phonespot.records.results import Hit
from phonespot.records.tables import hits_csv

HIT = Hit("parcel", "a.wav", 0, 1, 2, 0.9, True, "p", None)


def test_clips_are_the_samples_of_the_hits_channel(find, archive, tmp_path):
    near = "tracking page NEAR/20 $25"
    outcome = find("$25", "parcel", near, "--stream", archive.stereo, "--clips", tmp_path / "new")
    sides = soundfile.read(archive.stereo, dtype="int16")[0]
    assert outcome.status == 0
    assert outcome.hits[-1]["query"] == near
    for hit, path in zip(outcome.hits, sorted(tmp_path.glob("new/*")), strict=True):
        piece = sides[round((hit["start"] - 0.5) * 8000) : round((hit["end"] + 0.5) * 8000)]
        wanted = piece.mean(axis=1) if hit["query"] == near else piece[:, hit["channel"]]
        np.testing.assert_allclose(soundfile.read(path, dtype="int16")[0], wanted, atol=0.5)


def test_a_live_hit_has_no_clip_and_the_others_do(find, tmp_path):
    outcome = find("tracking page", "--clips", tmp_path)
    assert (outcome.status, len(outcome.hits), len(list(tmp_path.iterdir()))) == (1, 3, 2)
    assert "audio is not stored" in outcome.err


def test_a_recording_is_found_from_anywhere_and_never_cut_once_changed(
    cli, archive, tmp_path, monkeypatch
):
    recording = tmp_path / os.fsdecode(b"caf\xe9 100%41.wav")
    recording.write_bytes(Path(archive.mono).read_bytes())
    monkeypatch.chdir(tmp_path)
    cli("index", recording.name, "--index", "index")
    monkeypatch.chdir(archive.index)

    def cut(folder):
        arguments = ["--stream", recording.name, "--clips", tmp_path / folder]
        outcome = cli("search", "tracking page", "--index", tmp_path / "index", *arguments)
        return outcome.status, len(list(tmp_path.glob(f"{folder}/*"))), outcome.err

    assert cut("whole") == (0, 1, "")
    recording.write_bytes(Path(archive.stereo).read_bytes())
    changed = cut("changed")
    recording.unlink()
    gone = cut("gone")
    assert changed[:2] == gone[:2] == (1, 0)
    assert "has changed" in changed[2]
    assert "no longer there" in gone[2]


@pytest.mark.parametrize("text", ["../../x", "/", "-rf $(x) `y`", "a\\b:c\n\0", "語" * 300, ""])
def test_text_never_steers_a_file_name(text):
    name = clip_name(0, replace(HIT, query=text, stream=text))
    assert re.fullmatch(r"0001_[\w-]+_1\.00\.wav", name)
    assert len(name.encode()) < 255


def test_csv_has_the_fields_of_json(cli, find, archive, tmp_path):
    arguments = ['"tracking, page"', "--stream", archive.mono]
    (hit,) = find(*arguments, "--csv", tmp_path / "hits.csv").hits
    printed = cli("search", "--index", archive.index, *arguments, "--csv", "-").out
    assert (tmp_path / "hits.csv").read_bytes().decode() == "\ufeff" + printed
    cells = {name: "" if value in (None, {}) else str(value) for name, value in hit.items()}
    cells |= {"decision": "true"} | dict.fromkeys(
        ["origin", "verdict", "rechecked", "not_rechecked"], ""
    )
    assert list(csv.DictReader(io.StringIO(printed))) == [cells]


@pytest.mark.parametrize("text", ["=1+1", "+44 20", "-1", "@A1", " =1", "\t=1", "a\n=1", 'a;"=1'])
@pytest.mark.parametrize("delimiter", ",;")
def test_no_cell_is_a_formula(text, delimiter):
    table = hits_csv([replace(HIT, query=text, stream=text)])
    _, row = csv.reader(io.StringIO(table), delimiter=delimiter)
    assert not any(cell.strip().startswith(tuple("=+-@")) for cell in row)


def test_labels_are_one_track_for_each_channel_in_order_of_time(tmp_path):
    later = replace(HIT, query="a\tb\n", start=5, end=6.25, decision=False)
    write_labels(tmp_path, [later, HIT, replace(HIT, channel=1), replace(HIT, stream="x/A.wav")])
    names = ["A_2.labels.txt", "a.labels.txt", "a_channel1.labels.txt"]
    assert sorted(path.name for path in tmp_path.iterdir()) == names
    assert (tmp_path / "a.labels.txt").read_text().splitlines() == [
        "1.000000\t2.000000\tparcel (0.90)",
        "5.000000\t6.250000\ta\\tb\\n (0.90, no)",
    ]


@pytest.mark.parametrize("option", ["--csv", "--html", "--clips", "--labels"])
def test_an_output_that_cannot_be_written_is_named(find, archive, option):
    outcome = find("tracking page", "--stream", archive.mono, option, f"{archive.mono}/out")
    assert (outcome.status, len(outcome.hits), outcome.err.count("\n")) == (1, 1, 1)
    assert archive.mono in outcome.err


def test_a_full_page_keeps_the_best_audio_of_every_query():
    chosen = audible([HIT] * 2000 + [replace(HIT, query="last")], 0.5)
    assert chosen == {*range(MAX_AUDIO_SECONDS // 2 - 1), 2000}
