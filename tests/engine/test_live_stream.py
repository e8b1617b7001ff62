from contextlib import closing

import numpy as np

from phonespot.engine.live.call import LiveCall
from phonespot.engine.live.stream import LiveStream, Outlets
from phonespot.engine.stores import Stores
from phonespot.models.network import Network
from phonespot.records.calls import Details


def test_a_silence_is_saved_although_the_chunk_that_ends_it_is_undecided(
    pack, watch_list, alerts, tmp_path, monkeypatch
):
    silent, doubtful = np.zeros((2, 16, 42), np.float32)
    silent[:, 0] = 30
    chunks = iter([silent, doubtful, silent])
    monkeypatch.setattr(Network, "run_together", lambda *_: [next(chunks)])
    with closing(Stores(tmp_path / "index")) as stores:
        stream = LiveStream(
            LiveCall("call", Details()), 0, pack, Outlets(stores, watch_list, alerts, print)
        )
        for _ in range(2):
            stream.take(np.resize(np.array([900, -900], np.float32), pack.framing.chunk))
            stream.pass_on()
        stream.finish()
        assert stores.writer.snapshot().segments[0].part(0).lattice.steps == 2 * 16 + 4
