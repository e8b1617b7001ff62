"""`Index` and `Client` have one interface, so each test runs on both."""

import io
import itertools
import re
import subprocess
import sys
import tempfile
from array import array
from pathlib import Path

import numpy as np
import pytest
import soundfile
import soxr

import phonespot
from phonespot import Client, Index, PhonespotError
from phonespot.child_daemon import child_daemon
from phonespot.demo import SAMPLE

PAGE = "tracking page"
NUMBERS = itertools.count()


@pytest.fixture(scope="module", params=["Index", "Client"])
def archive(request):
    with tempfile.TemporaryDirectory() as folder:
        if request.param == "Index":
            with Index(f"{folder}/index") as index:
                index.watch([PAGE])
                yield index
        else:
            with child_daemon(Path(folder, "index"), f"ipc://{folder}/rpc") as (_, client):
                client.watch([PAGE])
                yield client


@pytest.fixture
def name():
    return f"call-{next(NUMBERS)}"


@pytest.fixture(scope="module")
def samples(speech):
    return speech[40_000:64_000].astype("int16")


def as_file(samples, rate=8000, kind="WAV", subtype="PCM_16"):
    soundfile.write(file := io.BytesIO(), samples, rate, subtype, format=kind)
    return file.getvalue()


FORMS = {
    "int16": lambda s: (s, {}),
    "big-endian": lambda s: (s.astype(">i2"), {}),
    "int64": lambda s: (s.astype(int), {}),
    "list": lambda s: (s.tolist(), {}),
    "array": lambda s: (array("h", s.tolist()), {}),
    "float32": lambda s: (s.astype("float32") / 32768, {}),
    "float64 at 16 kHz": lambda s: (soxr.resample(s / 32768, 8000, 16000), {"rate": 16000}),
    "a column": lambda s: (s[:, None], {}),
    "a row": lambda s: (s[None], {}),
    "pieces": lambda s: (iter(np.array_split(s, 7)), {}),
    "bytes": lambda s: (s.tobytes(), {"encoding": "s16le"}),
    "a view": lambda s: (memoryview(s.tobytes()), {"encoding": "s16le"}),
    "a file object": lambda s: (io.BytesIO(as_file(s, 8000, "RAW", "ULAW")), {"encoding": "ulaw"}),
    "a WAV that agrees": lambda s: (as_file(s), {"encoding": "s16le"}),
}


@pytest.mark.parametrize("form", FORMS)
def test_audio_of_any_type_is_converted(archive, name, samples, form):
    data, options = FORMS[form](samples)
    with archive.stream(name, **options) as call:
        call.write(data)
    (hit,), (listed,) = archive.search(PAGE, stream=name).hits, archive.calls(stream=name)
    assert (hit.start, listed.seconds) == (pytest.approx(1.17, abs=0.1), 3)


@pytest.mark.parametrize(
    ("make", "encoding", "cause"),
    [
        (lambda s: s.astype(float), "s16le", "run from -1 to 1"),
        (lambda s: s * np.nan, "s16le", "run from -1 to 1"),
        (lambda s: s.astype("int32") << 16, "s16le", "fit in 16 bits"),
        (lambda s: s, "ulaw", "holds samples"),
        (lambda s: s.astype(complex), "s16le", "int16 or floats"),
        (lambda s: s.tobytes(), None, "need an `encoding`"),
        (lambda s: as_file(s, 16000), "s16le", "bytes of an audio file"),
        (lambda s: as_file(s, subtype="ULAW"), "s16le", "bytes of an audio file"),
        (lambda s: as_file(s, kind="FLAC"), "ulaw", "bytes of an audio file"),
        (lambda s: 7, "s16le", "audio is bytes, an array"),
        (lambda s: "absent.wav", "s16le", "No such file"),
    ],
)
def test_what_would_be_noise_is_refused(archive, name, samples, make, encoding, cause):
    with pytest.raises(PhonespotError, match=cause) as refusal:
        archive.audio(name, make(samples), encoding)
    assert refusal.value.code == "bad_audio" and not archive.calls(stream=name).calls


def test_a_live_call_has_speakers_tags_and_alerts(archive, name, samples):
    alerts, before = archive.alerts(timeout=0), archive.status().calls
    with archive.stream(name, speakers=["caller", "agent"], tags={"to": 201, "case": name}) as call:
        call.write(np.column_stack([0 * samples, samples]))
        call.write(0 * samples, channel=1)  # an alert waits for what follows
        archive.tag(name, {"to": None, "queue": "sales"})
        (under_way,) = archive.calls(where={"case": name}, not_said="elephant")
        call.write(samples, channel=1)
    (ended,) = archive.calls(
        where={"case": name}, said=f"@agent {PAGE}", not_said=f"@caller {PAGE}"
    )
    assert (under_way.open, under_way.unsure, ended.open, ended.unsure) == (
        True,
        True,
        False,
        False,
    )
    assert (ended.speakers, ended.seconds, ended.time_from) == (["caller", "agent"], 9, "clock")
    assert ended.tags == {"case": name, "queue": "sales"} and archive.status().calls == before + 1
    first, second = alerts
    assert (first.call, first.speaker, first.tags["to"]) == (ended.call, "agent", "201")
    assert second.tags == ended.tags

    assert archive.forget(where={"case": name}, dry_run=True).calls[0].call == ended.call
    archive.forget(ended)
    assert not archive.search(PAGE, stream=name).hits and not archive.events(first.seq - 1).events


def test_files_are_added_once_and_failures_are_told(archive, tmp_path, samples):
    soundfile.write(path := tmp_path / "2026-03-14T09:00:00Z.wav", samples, 8000)
    report = archive.add(iter([path, tmp_path / "absent.wav"]), tags={"to": "7"})
    assert (report.indexed, len(report.failures), archive.add(tmp_path).unchanged) == (1, 1, 1)
    (hit,) = archive.search(
        PAGE, since="2026-03-14T09:00:01Z", until="2026-03-15", stream=path
    ).hits
    assert hit.time.startswith("2026-03-14T09:00:01.") and hit.tags == {"to": "7"}
    assert not archive.search(PAGE, since="2026-03-14T09:00:02Z", stream=path).hits
    for wrong in (tmp_path / "absent.wav", samples):
        with pytest.raises(PhonespotError, match=r"nothing was added|takes paths"):
            archive.add(wrong)


@pytest.mark.parametrize(
    ("action", "code"),
    [
        (lambda archive: archive.forget(), "bad_request"),
        (lambda archive: archive.forget(where={}), "bad_request"),
        (lambda archive: archive.forget("absent"), "bad_stream"),
        (lambda archive: archive.tag("absent", {"a": "b"}), "bad_stream"),
        (lambda archive: archive.tag("a", {"a=": "b"}), "bad_request"),
        (lambda archive: archive.search(PAGE, limit=0), "bad_request"),
        (lambda archive: archive.search(PAGE, since="soon"), "bad_request"),
        (lambda archive: archive.search(PAGE, where={"a": ["1"] * 201}), "bad_request"),
        (lambda archive: archive.calls(not_said="*"), "bad_query"),
        (lambda archive: archive.calls(count_by="day", timezone="Mars"), "bad_request"),
    ],
)
def test_mistakes_have_one_code_on_both(archive, action, code):
    with pytest.raises(PhonespotError) as refusal:
        action(archive)
    assert refusal.value.code == code


def test_a_reader_takes_no_lock_makes_no_index_and_sees_what_is_new(tmp_path):
    reader = Index(tmp_path / "index")
    with pytest.raises(PhonespotError, match="no index"):
        reader.search(PAGE)
    with Index(tmp_path / "index") as writer:
        for count, name in enumerate("ab", 1):
            with writer.stream(name) as call:
                call.write(SAMPLE)
            assert len(reader.search(PAGE).hits) == len(reader.calls().calls) == count


def test_a_program_that_never_closes_loses_nothing(tmp_path):
    program = f"import phonespot; index = phonespot.Index({str(tmp_path)!r}); index.watch('$25')"
    program += f"; index.audio('a', {str(SAMPLE)!r})"
    subprocess.run([sys.executable, "-c", program], check=True, timeout=120)
    with Index(tmp_path) as index:
        assert len(index.search("$25").hits) == len(index.events(0).events) == 1


def test_the_reference_has_every_name():
    page = (Path(__file__).parents[1] / "docs/python.md").read_text("utf-8")
    methods = {name for name in dir(Client) if name[0] != "_"} - {"ask"}
    assert methods - {"request"} <= set(dir(Index))
    assert methods | set(phonespot.__all__) <= set(re.findall(r"`(\w+)", page))


def test_recordings_added_one_at_a_time_share_their_languages_network(
    samples, tmp_path, monkeypatch
):
    from phonespot.models import pack

    loaded, network = [], pack.Network
    monkeypatch.setattr(pack, "Network", lambda *given: loaded.append(1) or network(*given))
    with Index(tmp_path / "index") as index:
        for number, (lang, loads) in enumerate([("en", 1), ("en", 1), ("es", 2)]):
            soundfile.write(file := tmp_path / f"{number}.wav", samples[number:], 8000)
            assert index.add(file, lang=lang).indexed == 1 and len(loaded) == loads
