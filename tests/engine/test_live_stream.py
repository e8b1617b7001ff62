import numpy as np

from phonespot.engine.live.stream import LiveStream, Outlets
from phonespot.index.part import Stream
from phonespot.index.writer import IndexWriter
from phonespot.models.network import Network


def test_a_silence_is_saved_although_the_chunk_that_ends_it_is_undecided(
    pack, watch_list, alerts, tmp_path, monkeypatch
):
    silent, doubtful = np.zeros((2, 16, 42), np.float32)
    silent[:, 0] = 30
    chunks = iter([silent, doubtful, silent])
    monkeypatch.setattr(Network, "run_together", lambda *_: [next(chunks)])
    with IndexWriter(tmp_path / "index") as writer:
        stream = LiveStream(Stream(0, "call"), pack, Outlets(writer, watch_list, alerts, print))
        for _ in range(2):
            stream.take(np.resize(np.array([900, -900], np.float32), pack.framing.chunk))
            stream.pass_on()
        stream.finish()
        assert writer.snapshot().segments[0].part(0).lattice.steps == 2 * 16 + 4
