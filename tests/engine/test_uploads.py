import shutil
import threading
from contextlib import closing

from phonespot.demo import SAMPLE
from phonespot.engine.backlog.offers import Wishes
from phonespot.engine.engine import Engine
from phonespot.engine.uploading import add_upload
from phonespot.index.retention import Retention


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
