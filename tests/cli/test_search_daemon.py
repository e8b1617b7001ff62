import shutil
import subprocess
import sys
import tempfile

import pytest
import soundfile

from phonespot import DaemonError
from phonespot.child_daemon import child_daemon
from phonespot.search.methods import METHOD_NAMES

PAGE = "tracking page"
AUDIO = {"encoding": "s16le"}


@pytest.fixture(scope="module")
def client(archive):
    with tempfile.TemporaryDirectory() as folder:
        index = shutil.copytree(archive.index, f"{folder}/index")
        with child_daemon(index, f"ipc://{folder}/rpc") as (_, client):
            yield client


@pytest.fixture
def both_ways(cli, find, client):
    def search(*arguments):
        remote = cli("search", "--rpc", client.endpoint, "--json", *arguments)
        assert remote == find(*arguments)
        return remote

    return search


def test_the_daemon_answers_as_the_index_does(both_ways, archive, tmp_path):
    (tmp_path / "names").write_text("Xq /t ɹ æ k ɪ ŋ/\n", "utf-8")
    assert both_ways("xq page NEAR/20 $25", "--lexicon", tmp_path / "names").hits
    assert both_ways("parcel", "--all", "--threshold", "0.2", "--stream", archive.stereo).hits
    assert both_ways("parcel", "--since", "2025-02-27", "--threshold", "mixture").hits
    assert both_ways("a AND", PAGE).status == 1
    assert both_ways(PAGE, "--method", "magic").status == 2


def test_a_client_cuts_clips_without_numba_or_a_model(client, archive, tmp_path):
    (tmp_path / "names").write_text("Xq /t ɹ æ k ɪ ŋ/\n", "utf-8")
    command = [sys.executable, "-X", "importtime", "-m", "phonespot", "search", "xq page"]
    command += ["--rpc", client.endpoint, "--stream", archive.mono, "--lexicon", "names"]
    done = subprocess.run(
        [*command, "--clips", "clips"], capture_output=True, text=True, cwd=tmp_path, check=True
    )
    assert len(list(tmp_path.glob("clips/*.wav"))) == 1
    assert "phonespot.rpc.client" in done.stderr
    assert "numba" not in done.stderr
    assert "phonespot.models" not in done.stderr


@pytest.mark.parametrize(
    ("fields", "code"),
    [
        ({}, "bad_request"),
        ({"query": "a", "lexicon": "/a/path"}, "bad_request"),
        ({"query": "a", "lexicon": {"a": []}}, "bad_lexicon"),
        ({"query": "a", "lexicon": {"a": ["7"]}}, "bad_lexicon"),
        ({"examples": [{}]}, "bad_request"),
        ({"examples": [{"path": "/a/path"}]}, "bad_request"),
        ({"examples": [AUDIO] * 11}, "bad_request"),
        ({"query": "a OR"}, "bad_query"),
    ],
)
def test_a_bad_request_gets_its_code(client, fields, code):
    with pytest.raises(DaemonError) as error:
        client.request("search", **fields)
    assert error.value.code == code


@pytest.mark.parametrize(
    ("example", "frames", "message"),
    [
        (AUDIO, [], "1, not 0"),
        (AUDIO, [b"", b""], "1, not 2"),
        (AUDIO, [b""], "no speech"),
        ({"encoding": "mp3"}, [b"a"], "unknown encoding"),
        ({"encoding": "ulaw", "rate": 0}, [b"a"], "rate"),
        ({"encoding": "ulaw"}, [bytes(16 * 8000)], "may last 15 s"),
        ({"stream": "absent", "end": 1}, [], "no stream named"),
        ({"stream": "absent", "end": 16}, [], "within 15 s"),
    ],
)
def test_a_bad_example_is_explained(client, example, frames, message):
    with pytest.raises(DaemonError, match=message):
        client.request("search", *frames, examples=[example])


def test_examples_travel_in_frames(both_ways, archive, speech, tmp_path):
    (hit,) = both_ways(PAGE, "--stream", archive.mono).hits
    samples = speech[round(hit["start"] * 8000) : round(hit["end"] * 8000)].astype("int16")
    soundfile.write(tmp_path / "clip.wav", samples, 8000)
    clip, span = tmp_path / "clip.wav", f"{archive.mono}@{hit['start']}-{hit['end']}"
    assert both_ways("--example", span, "--all").hits
    assert both_ways("--example", clip, "--example", span, "--example", clip, "--all").hits


@pytest.mark.parametrize("method", METHOD_NAMES)
def test_every_method_answers_both_ways(both_ways, archive, method):
    wanted = both_ways("$25", "--stream", archive.mono).hits[0]
    arguments = ["--stream", archive.mono, "--method", method, "--all", "--limit", 1]
    (hit,) = both_ways("$25 NOT hippopotamus", *arguments).hits
    assert wanted["start"] < (hit["start"] + hit["end"]) / 2 < wanted["end"]
