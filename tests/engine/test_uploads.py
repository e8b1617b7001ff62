import shutil
import threading
from contextlib import closing

import pytest
import soundfile

from phonespot.demo import SAMPLE
from phonespot.engine.backlog.offers import Wishes
from phonespot.engine.engine import Engine
from phonespot.engine.uploading import add_upload
from phonespot.errors import NoAudioError
from phonespot.index.retention import Retention
from phonespot.records.requests import GetSamples, Search


def test_an_upload_stays_exactly_as_long_as_its_call(tmp_path, wait_until):
    first, moved = tmp_path / "first", tmp_path / "moved"
    with closing(Engine(first)) as engine:
        with engine.stores.uploads.arrival() as folder:
            shutil.copy(SAMPLE, folder / "kept.wav")
            engine.stores.uploads.sweep()
            assert add_upload(engine, folder / "kept.wav", Wishes(), threading.Event()).indexed
        with engine.stores.uploads.arrival() as folder:
            (folder / "cut off by a crash.wav").touch()
    first.rename(moved)
    Engine(moved).close()
    assert [each.name for each in moved.glob("uploads/*/*")] == ["kept.wav"]
    with closing(Engine(moved, Retention(0.01))) as engine:
        wait_until(lambda: engine.stores.roll() or not engine.stores.catalogue.count())
        assert list(moved.glob("uploads/*")) == []


def test_the_oldest_uploads_make_room_and_can_still_be_searched(tmp_path, speech):
    with closing(Engine(tmp_path, Retention(max_size=3 * len(speech) * 2))) as engine:
        for number, name in enumerate(["old.wav", "newer.wav", "newest.wav"]):
            with engine.stores.uploads.arrival() as folder:
                soundfile.write(folder / name, speech[number:].astype("int16"), 8000)
                assert add_upload(engine, folder / name, Wishes(), threading.Event()).indexed
        engine.stores.roll()
        assert {each.name for each in tmp_path.glob("uploads/*/*")} == {"newer.wav", "newest.wav"}
        calls = {hit.stream: hit.call for hit in engine.answer(Search("tracking page")).hits}
        assert engine.answer(GetSamples(calls["newest.wav"], 0, 1)).pcm
        with pytest.raises(NoAudioError, match="max-size"):
            engine.answer(GetSamples(calls["old.wav"], 0, 1))
