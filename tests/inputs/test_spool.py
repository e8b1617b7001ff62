import shutil
import threading

import pytest

from phonespot.audio.samples import AudioError
from phonespot.inputs.spool.folder import Spool


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "spool").mkdir()
    return tmp_path / "spool"


def reported(spool, times):
    return [(time, path.name) for time in times for path in spool.poll(time)]


def test_a_recording_is_reported_once_and_again_when_it_changes(folder, sweep_wav, caplog):
    spool = Spool(folder)
    (folder / "monday").mkdir()
    (folder / "notes.txt").write_text("not audio")
    path = shutil.copy(sweep_wav, folder / "monday/call.wav")
    assert reported(spool, range(100)) == [(5, "call.wav")]
    path.write_bytes(sweep_wav.read_bytes() + b"TAG")
    assert reported(spool, range(100, 200)) == [(105, "call.wav")]
    assert caplog.messages == [f"spool: skipped 1 (.txt): {folder}/notes.txt"]


def test_an_unclosed_wav_waits_for_its_header(folder, sweep_wav):
    spool, closed = Spool(folder), sweep_wav.read_bytes()
    (folder / "call.wav").write_bytes(closed[:40] + bytes(4) + closed[44:-2])
    assert reported(spool, range(50)) == []
    (folder / "call.wav").write_bytes(closed)
    assert reported(spool, range(50, 200)) == [(55, "call.wav")]


def test_what_is_never_seen_closed_is_reported_after_a_longer_wait(folder, sweep_wav):
    (folder / "crashed.wav").write_bytes(sweep_wav.read_bytes()[:9000])
    (folder / "empty.wav").touch()
    (folder / "raw.ulaw").write_bytes(bytes(800))
    names = ["crashed.wav", "empty.wav", "raw.ulaw"]
    assert reported(Spool(folder), range(100)) == [(60, name) for name in names]


def test_a_growing_file_is_not_reported(folder):
    spool = Spool(folder)
    with (folder / "call.mp3").open("wb", buffering=0) as file:
        for time in range(0, 500, 10):
            file.write(b"more")
            assert spool.poll(time) == []


def test_a_folder_that_comes_back_is_not_reported_again(folder, sweep_wav, caplog):
    spool = Spool(folder)
    shutil.copy(sweep_wav, folder)
    assert len(reported(spool, range(10))) == 1
    away = folder.rename(folder.with_name("away"))
    assert reported(spool, range(10, 20)) == [] and len(caplog.records) == 1
    with pytest.raises(AudioError, match="spool: No such file"):
        Spool(folder)
    away.rename(folder)
    assert reported(spool, range(20, 100)) == []


def test_watching_goes_on_until_stopped(folder, sweep_wav):
    stop = threading.Event()
    recordings = Spool(folder, settle_seconds=0.05).watch(stop)
    for name in ("b.wav", "a.wav"):
        path = shutil.copy(sweep_wav, folder / name)
        assert next(recordings) == path
    stop.set()
    assert list(recordings) == []
