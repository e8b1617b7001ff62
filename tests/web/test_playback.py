"""Recordings in, and audio out."""

import io
from urllib.parse import quote

import numpy as np
import pytest
import soundfile

from phonespot.limits import MAX_UPLOAD_BYTES

NAME = "<i>é&1.wav"


def upload(console, body, name=NAME, **headers):
    path = f"/api/recordings?name={quote(name, safe='')}&speakers=a,b&modified=1000000000"
    return console.send("POST", path, body, **headers)


def kept_files(console):
    return [*console.index.glob("uploads/*")]


@pytest.fixture(scope="module")
def call(console, speech):
    """Long enough to be sent in several pieces."""
    samples = np.column_stack([speech, np.roll(speech, 8000) // 2]).astype("int16")
    soundfile.write(wav := io.BytesIO(), samples, 8000, format="WAV")
    assert upload(console, wav.getvalue()).json["indexed"] == 1
    (call,) = console.client.calls(stream=NAME)
    yield call, samples, wav.getvalue()
    console.ask("forget", call=call.call)
    assert kept_files(console) == []
    assert upload(console, wav.getvalue()).json["forgotten"] == 1 and kept_files(console) == []


def test_an_upload_is_one_call_however_often_it_comes(console, call):
    call, _, wav = call
    assert (call.speakers, call.time) == (["a", "b"], "2001-09-09T01:46:40Z")
    assert upload(console, wav, "again.wav").json["unchanged"] == 1
    assert len(kept_files(console)) == 1


def test_a_bad_upload_is_explained_and_leaves_nothing(console):
    before = kept_files(console)
    for name in ("", "..", "../a.wav", "/a.wav", "a\0.wav", "é" * 101):
        assert upload(console, b"", name).code == "bad_request"
    assert upload(console, b"", Content_Length=str(MAX_UPLOAD_BYTES + 1)).status == 413
    error = upload(console, b"not audio" * 99).json["error"]
    assert error["code"] == "bad_audio" and NAME in error["message"]
    assert str(console.index) not in error["message"] and kept_files(console) == before


@pytest.mark.parametrize(
    ("query", "expected"),
    [
        ("", lambda samples: samples),
        ("start=1.5&end=3&channel=1", lambda samples: samples[12000:24000, 1]),
        ("start=2&end=999&mix=1", lambda samples: samples[16000:].sum(axis=1)),
    ],
)
def test_a_span_is_the_recordings_own_samples(console, call, query, expected):
    call, samples, _ = call
    reply = console.send("GET", f"/api/calls/{call.call}/audio?{query}", role="viewer")
    assert np.array_equal(
        soundfile.read(io.BytesIO(reply.body), dtype="int16")[0], expected(samples)
    )
    assert f"audit: the viewer at 127.0.0.1 listened to call {call.call}" in console.log.read_text()


def test_any_range_is_that_part_of_the_whole(console, call):
    path = f"/api/calls/{call[0].call}/audio"
    whole = console.send("GET", path).body
    ranges = {"0-1": whole[:2], "41-50": whole[41:51], "999-": whole[999:], "-7": whole[-7:]}
    for text, expected in ranges.items():
        reply = console.send("GET", path, Range=f"bytes={text}")
        assert (reply.status, reply.body) == (206, expected)
    assert console.send("GET", path, Range=f"bytes={len(whole)}-").status == 416
    for query in ("start=nan", "start=-1", "start=inf", "start=2&end=1", "channel=x"):
        assert console.send("GET", f"{path}?{query}").code == "bad_request"
    assert console.send("GET", f"{path}?channel=2").code == "bad_stream"
