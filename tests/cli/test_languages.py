import json
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from msgspec.structs import replace

from phonespot import Index
from phonespot.cli.languages import language_list
from phonespot.demo import SAMPLE
from phonespot.engine.backlog.hearing import hear
from phonespot.engine.backlog.offers import Wishes, offers
from phonespot.engine.backlog.storing import packed
from phonespot.records.results import Added

PAGE = "tracking page"


@pytest.fixture
def index_as(tmp_path, monkeypatch, pack):
    """Puts a copy of the demo's speech into the index `a`, as if another pack had heard it."""
    monkeypatch.chdir(tmp_path)

    def add(file, **changes):
        with Index("a") as index:
            path = Path(shutil.copy(SAMPLE, file))
            (offer,), _ = offers(index, [path], pack.profile, Wishes())
            request, frame = packed(hear(pack, offer), replace(pack.profile, **changes), False)
            index.ask(request, Added, [frame])

    return add


def test_experimental_languages_are_marked(tmp_path):
    for code, manifest in {"en": "{}", "fa": '{"experimental": true}', "xx": "{"}.items():
        (tmp_path / code).mkdir()
        (tmp_path / code / "pack.json").write_text(manifest)
    (tmp_path / "only-a-table").mkdir()
    assert language_list(tmp_path) == "en, fa (experimental)"


def test_help_lists_the_languages_without_loading_a_model():
    command = [sys.executable, "-X", "importtime", "-m", "phonespot", "index", "--help"]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    assert " en," in done.stdout
    assert "numba" not in done.stderr and "phonespot.models" not in done.stderr


@pytest.mark.parametrize("command", [["index", SAMPLE], ["serve", "--rpc", "ipc://unused"]])
@pytest.mark.parametrize("language", ["xx", "", "English"])
def test_an_unknown_language_is_refused_before_an_index_is_made(cli, tmp_path, command, language):
    outcome = cli(*command, "--lang", language, "--index", tmp_path / "a")
    assert outcome.status == 2
    assert "no pack for language" in outcome.err
    assert not (tmp_path / "a").exists()


def test_only_a_language_that_is_given_replaces_another(cli, index_as):
    def languages():
        return list(json.loads(cli("status", "--index", "a", "--json").out)["languages"])

    index_as("call.wav", language="xx", name="xx-1")
    assert "1 unchanged" in cli("index", "call.wav", "--index", "a", "--upgrade").err
    assert languages() == ["xx"]
    assert "1 indexed" in cli("index", "call.wav", "--index", "a", "--lang", "en").err
    assert languages() == ["en"]
    assert "1 unchanged" in cli("index", "call.wav", "--index", "a", "--lang", "en").err


def test_upgrade_redoes_what_an_older_model_heard(cli, index_as, pack):
    index_as("old.wav", name="en-older")
    index_as("new.wav")
    assert "2 unchanged" in cli("index", ".", "--index", "a", "--lang", "en").err
    assert "1 unchanged" in cli("index", ".", "--index", "a", "--upgrade").err
    status = json.loads(cli("status", "--index", "a", "--json").out)
    assert (status["packs"], status["streams"]) == ([pack.profile.name], 2)


def test_speech_that_a_query_cannot_be_pronounced_for_is_passed_over(cli, index_as):
    index_as("other.wav", language="xx", name="xx-1")
    index_as("english.wav")
    both = cli("search", PAGE, "--index", "a", "--json")
    assert [(hit["stream"], hit["lang"]) for hit in both.hits] == [("english.wav", "en")]
    assert (both.status, both.err.count("speech in xx was not searched")) == (0, 1)
    assert cli("search", PAGE, "--index", "a", "--json", "--lang", "en") == (0, both.out, "")
    other = cli("search", PAGE, "--index", "a", "--lang", "xx")
    assert (other.status, other.out) == (1, "") and "no pack for language 'xx'" in other.err
