"""One stream's way from samples to lattice. Files and live audio both come through here."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from phonespot.audio.samples import SAMPLE_RATE, Samples
from phonespot.kernels.jit import Floats
from phonespot.models.network import NetworkState
from phonespot.models.pack import Pack
from phonespot.recognition.chunker import Chunk, Chunker
from phonespot.recognition.decoder import Decoder
from phonespot.recognition.gain import GainControl
from phonespot.recognition.lattice import Lattice

_CLIP_MARGIN = SAMPLE_RATE // 5
_CLIP_MARGIN_LEVEL = 0.015  # of the clip's own
_NOTHING = Lattice.silence(0)
# Bounds the memory of the features, however much audio comes at once.
_CHUNKS_AT_ONCE = 16


class Progress(NamedTuple):
    """What one chunk or pause made final."""

    piece: Lattice
    final_steps: int


class Recogniser:
    """The result depends neither on how the audio was cut up nor on the streams beside it."""

    def __init__(self, pack: Pack, skips_pauses: bool = True) -> None:
        self.pack = pack
        self._chunker = Chunker(pack.framing, skips_pauses)
        self._lifted = GainControl(pack.framing.step)
        self._decoder = Decoder(pack.manifest.beam)
        self._state: NetworkState | None = None
        self._chunks: list[Chunk] = []
        self._progress: list[Progress] = []
        self._samples = 0
        # The network's first outputs are of no audio. Without them, the rest are on time.
        self._empty_steps = pack.framing.lag // pack.framing.step

    @property
    def seconds(self) -> float:
        """How much audio it has been fed."""
        return self._samples / SAMPLE_RATE

    @property
    def final_steps(self) -> int:
        """How far the lattice is final. A silence gets its node only when it ends."""
        return self._decoder.final_steps

    @property
    def samples_wanted(self) -> int:
        """With fewer samples than these, nothing more can become final."""
        return self._chunker.samples_wanted

    def feed(self, samples: Samples) -> Lattice:
        """The part of the lattice that these samples made final, which is often empty."""
        self.take(samples)
        return joined(self.collect())

    def finish(self) -> Lattice:
        """The rest of the lattice."""
        self.end()
        return joined(self.collect())

    def take(self, samples: Samples) -> None:
        """The first half of `feed`. Before `collect`, `run_waiting` can batch many streams."""
        self._samples += len(samples)
        self._chunks += self._chunker.cut(samples)

    def end(self) -> None:
        """The first half of `finish`."""
        self._chunks += self._chunker.finish()
        run_waiting([self])
        self._progress.append(Progress(self._decoder.finish(), self.final_steps))

    def collect(self) -> list[Progress]:
        if self._chunks:
            run_waiting([self])
        progress, self._progress = self._progress, []
        return progress

    def _started_state(self) -> NetworkState:
        self._state = self._state or self.pack.network.start()
        return self._state

    def _decode(self, chunk: Chunk, logits: Floats | None) -> None:
        if logits is None:
            piece = self._decoder.skip(chunk.steps, self.pack.manifest.network.outputs)
        else:
            piece = self._decoder.feed(logits[self._empty_steps : chunk.steps])
            self._empty_steps = 0
        self._progress.append(Progress(piece, self.final_steps))


def joined(progress: Sequence[Progress]) -> Lattice:
    pieces = [each.piece for each in progress if len(each.piece.nodes)]
    return Lattice.joined(pieces) if pieces[1:] else pieces[0] if pieces else _NOTHING


def run_waiting(recognisers: Sequence[Recogniser]) -> None:
    """Recognise what these have taken. The chunks of each pack share the network's products."""
    for pack in dict.fromkeys(each.pack for each in recognisers):
        waiting = list[tuple[Recogniser, Chunk]]()
        for each in recognisers:
            if each.pack is pack:
                waiting += [(each, chunk) for chunk in each._chunks]
                each._chunks = []
        _run(pack, waiting)


def _run(pack: Pack, waiting: list[tuple[Recogniser, Chunk]]) -> None:
    def all_logits() -> Iterator[Floats]:
        heard = [(each, chunk.samples) for each, chunk in waiting if chunk.samples is not None]
        for first in range(0, len(heard), _CHUNKS_AT_ONCE):
            batch = heard[first : first + _CHUNKS_AT_ONCE]
            cepstra = pack.features.of_rows(np.array([r._lifted(samples) for r, samples in batch]))
            yield from pack.network.run_together(cepstra, [r._started_state() for r, _ in batch])

    logits = all_logits()
    for each, chunk in waiting:
        each._decode(chunk, None if chunk.samples is None else next(logits))


def recognise(pack: Pack, samples: Samples, skips_pauses: bool = True) -> Lattice:
    recogniser = Recogniser(pack, skips_pauses)
    return Lattice.joined([recogniser.feed(samples), recogniser.finish()])


def recognise_clip(pack: Pack, samples: Samples) -> Lattice:
    """For a word that was cut out: the network misses phones at an abrupt start or end."""
    level = _CLIP_MARGIN_LEVEL * float(samples.std()) if len(samples) else 0
    before, after = np.random.default_rng(0).normal(0, level, (2, _CLIP_MARGIN))
    padded = np.concatenate([before, samples, after], dtype=np.float32)
    return recognise(pack, padded, skips_pauses=False)


def warm_recogniser(pack: Pack) -> Lattice:
    """Load the network and its kernels, on a second of noise."""
    return recognise(pack, np.random.default_rng(0).normal(0, 1000, SAMPLE_RATE).astype(np.float32))
