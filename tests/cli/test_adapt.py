import json
import shutil
from pathlib import Path

import numpy as np
import pytest
import soundfile

from phonespot import Index
from phonespot.demo import SAMPLE, SAMPLE_TEXT
from phonespot.models import PACKS, own_spellings
from phonespot.models.pack import Pack
from phonespot.server.settings import load_settings

TABLE = """
name = "Esperanto"
phones = "ɑ ɛ i oʊ u b d f ɡ j k l m n p ɾ s ʃ t v"
vowels = "aeiou"
rules = [
    "a -> ɑ", "e -> ɛ", "i -> i", "o -> oʊ", "u -> u", "b -> b", "d -> d", "f -> f", "g -> ɡ",
    "j -> j", "k -> k", "l -> l", "m -> m", "n -> n", "p -> p", "r -> ɾ", "s -> s", "ŝ -> ʃ",
    "t -> t", "v -> v",
]
"""


@pytest.fixture(autouse=True)
def in_a_folder_with_a_table(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "eo.toml").write_text(TABLE, "utf-8")


@pytest.fixture
def calls(tmp_path):
    pytest.importorskip("torch", reason="training is an extra")
    (tmp_path / "calls/audio").mkdir(parents=True)
    (tmp_path / "calls/text.tsv").write_text(f"id\ttext\na\t{SAMPLE_TEXT}\nb\t{SAMPLE_TEXT}\n")
    for name in "ab":
        shutil.copy(SAMPLE, tmp_path / f"calls/audio/{name}.wav")
    return tmp_path / "calls"


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_a_table_alone_makes_a_language_whose_index_outlives_it(
    cli, say, tmp_path, monkeypatch, encoding
):
    (tmp_path / "eo.toml").write_text(TABLE, encoding)
    soundfile.write("lost.wav", say("eo", "mi perdis la monujon en la flugmaŝino"), 8000)
    soundfile.write("other.wav", say("eo", "bonan tagon, kiel vi fartas"), 8000)
    made = cli("adapt", "eo", "--lang", "eo", "--spelling", "eo.toml")
    assert made.out == "made eo; use it with --lang ./eo\n"
    assert "/f l u ɡ m ɑ ʃ i n oʊ/" in cli("pronounce", "flugmaŝino", "--lang", "./eo").out
    assert cli("index", "lost.wav", "other.wav", "--index", "index", "--lang", "./eo").status == 0

    shutil.rmtree("eo")
    monkeypatch.setattr(own_spellings, "_files", {})
    monkeypatch.setattr(own_spellings, "_folders", {})
    best = cli("search", "flugmaŝino", "--index", "index", "--json", "--all").hits[0]
    assert best["stream"].endswith("lost.wav")
    spoken = cli("search", "--example", "other.wav", "--index", "index")
    assert spoken.status == 1 and "only its own pack hears eo+" in spoken.err


def test_a_settings_file_names_a_pack_from_its_own_folder(cli, tmp_path):
    cli("adapt", "etc/eo", "--lang", "eo", "--spelling", "eo.toml")
    (tmp_path / "etc/phonespot.toml").write_text('lang = "./eo"')
    assert load_settings(Path("etc/phonespot.toml"), {}).lang == str(tmp_path / "etc/eo")


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [('t v"', 't v ǂ"', "ǂ"), ('"v -> v"', '"v -> w"', "w"), ("rules = [", "rules = ", "line")],
)
def test_a_faulty_table_is_named_and_leaves_nothing(cli, tmp_path, old, new, cause):
    (tmp_path / "eo.toml").write_text(TABLE.replace(old, new), "utf-8")
    done = cli("adapt", "eo", "--lang", "eo", "--spelling", "eo.toml")
    assert done.status == 1
    assert done.err.startswith("phonespot: eo.toml") and cause in done.err
    assert [path.name for path in tmp_path.iterdir()] == ["eo.toml"]


@pytest.mark.parametrize(
    ("arguments", "status", "cause"),
    [
        ("new --lang es", 2, "--spelling"),
        ("new --lang ../x --spelling eo.toml", 2, "no code"),
        ("new --lang eo --spelling eo.toml --updates 5", 2, "needs --calls"),
        ("new --lang eo --spelling absent.toml", 1, "absent.toml: No such file"),
        (". --lang eo --spelling eo.toml", 1, "exists already"),
    ],
)
def test_wrong_use_names_its_cause(cli, arguments, status, cause):
    done = cli("adapt", *arguments.split())
    assert (done.status, cause in done.err) == (status, True)


def test_a_table_edited_beyond_its_pack_is_refused(cli, tmp_path):
    cli("adapt", "eo", "--lang", "eo", "--spelling", "eo.toml")
    (tmp_path / "eo/spelling.toml").write_text(TABLE.replace('t v"', 't v z"'), "utf-8")
    done = cli("index", SAMPLE, "--index", "index", "--lang", "./eo")
    assert done.status == 2 and "cannot hear z" in " ".join(done.err.replace("│", "").split())


def test_calls_tune_a_copy_of_the_pack(cli, calls, tmp_path):
    with (calls / "text.tsv").open("a") as texts:
        texts.write("quiet\thello\nbroken\thello\n")
    soundfile.write(calls / "audio/quiet.wav", np.zeros(8000), 8000)
    (calls / "audio/broken.wav").write_text("not audio")
    done = cli("adapt", "ours", "--lang", "en", "--calls", calls, "--updates", 2)
    assert done.status == 0, done.err
    assert done.err.count("passed over") == 2

    ours, shipped = Pack(tmp_path / "ours"), Pack(PACKS / "en")
    assert sorted(path.name for path in ours.folder.iterdir()) == ["pack.json", "weights.npz"]
    assert ours.profile.name != shipped.profile.name
    assert not np.array_equal(ours.arrays()["output.bias"], shipped.arrays()["output.bias"])
    cli("index", SAMPLE, "--index", "index", "--lang", "./ours")
    assert json.loads(cli("search", "tracking page", "--index", "index", "--json").out)["decision"]


@pytest.mark.parametrize("source", ["recordings", "kept audio"])
def test_calls_need_no_text(cli, calls, tmp_path, speech, whisper_tiny, source):
    place = calls / "audio"
    soundfile.write(place / "b.wav", speech.astype("int16") // 2, 8000)
    if source == "kept audio":
        with Index(place := tmp_path / "live", keep_audio="1d") as index:
            for name in "ab":
                with index.stream(name) as call:
                    call.write(speech.astype("int16"))
        with Index(place) as index, index.stream("unkept") as call:
            call.write(speech.astype("int16"))
    options = ["--calls", place, "--updates", 2, "--recheck-model", whisper_tiny]
    done = cli("adapt", "ours", "--lang", "en", *options)
    assert done.status == 0, done.err
    assert ("passed over unkept" in done.err) == (source == "kept audio")
    assert Pack(tmp_path / "ours").manifest.provenance.endswith("model-labelled")
    assert sorted(p.name for p in (tmp_path / "ours").iterdir()) == ["pack.json", "weights.npz"]


def test_one_call_is_too_few_to_judge_by(cli, calls, tmp_path):
    (calls / "text.tsv").write_text(f"id\ttext\na\t{SAMPLE_TEXT}\n")
    done = cli("adapt", "ours", "--lang", "es", "--calls", calls)
    assert done.status == 1 and "two usable recordings" in done.err
    assert not (tmp_path / "ours").exists()


def test_training_that_does_harm_makes_no_pack(cli, calls, tmp_path, monkeypatch):
    monkeypatch.setattr("phonespot.tools.training.fine_tuning._RATE", 1.0)
    done = cli("adapt", "ours", "--lang", "en", "--calls", calls, "--updates", 1)
    assert done.status == 1 and "did not help" in done.err
    assert not (tmp_path / "ours").exists()
