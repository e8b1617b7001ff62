"""The acoustic network: a small transformer that runs on a stream one chunk at a time.

The rest of the product sees only `Network` and the `Framing`, so a pack may name another `kind`.
"""

import threading
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import msgspec
import numpy as np
from numpy.typing import NDArray

from phonespot.kernels.acoustic.attention import AttentionRoom, History, bias_table
from phonespot.kernels.acoustic.int8_product import TILE_COLUMNS, Linear
from phonespot.kernels.acoustic.quantise import TILE_ROWS, Quantised
from phonespot.kernels.acoustic.transformer import TAPS as TAPS
from phonespot.kernels.acoustic.transformer import Block, Encoder, Idle, Room, run_chunks
from phonespot.kernels.cpu.simd import LANES, aligned_zeros
from phonespot.kernels.jit import Floats, specialised
from phonespot.models.features import FeatureSettings

Weights = Mapping[str, NDArray[Any]]

# More chunks at a time would not fit the second-level cache.
BATCH = 4
STEP_FRAMES = 4
LEAD_FRAMES = 3


class NetworkShape(msgspec.Struct, frozen=True, tag="chunked-transformer", tag_field="kind"):
    """Each input of a block attends to its whole `chunk` of steps and `history` inputs before.

    With `delays`, each block answers so many steps late, so that even a chunk's last step has
    heard some of what follows it.
    """

    phones: int
    bands: int = 64
    width: int = 384
    hidden: int = 1536
    heads: int = 6
    layers: int = 4
    chunk: int = 16
    history: int = 32
    period: int = 46  # chunks, after which positions count from zero again
    delays: tuple[int, ...] = ()

    @property
    def outputs(self) -> int:
        """The blank, the phones, and whether the phone starts a word and ends one."""
        return 1 + self.phones + 2

    @property
    def lag(self) -> int:
        """The steps by which the outputs follow the audio."""
        return sum(self.delays)

    def delayed_inputs(self, block: int) -> int:
        """The first block has two inputs for each step."""
        return self.delays[block] * (1 if block else 2) if self.delays else 0

    @property
    def head_size(self) -> int:
        return self.width // self.heads

    def positions(self) -> Floats:
        """Sinusoids, (period, inputs of the first block, width)."""
        rates = np.geomspace(1, 1e-4, self.width // 2)
        angles = np.arange(self.period * 2 * self.chunk).reshape(self.period, -1, 1) * rates
        return np.concatenate([np.sin(angles), np.cos(angles)], axis=2, dtype=np.float32)


class Framing(NamedTuple):
    """Lengths in samples. A chunk is computed from `lead` earlier samples and its own."""

    step: int
    chunk: int
    lead: int
    lag: int  # of the outputs behind the audio

    @classmethod
    def of(cls, shape: NetworkShape, features: FeatureSettings) -> "Framing":
        step = STEP_FRAMES * features.hop
        lead = features.window + (LEAD_FRAMES - 1) * features.hop
        return cls(step, shape.chunk * step, lead, shape.lag * step)


def _linear(weights: Weights, name: str, gain: Any = 1) -> Linear:
    scales, bias = (weights[f"{name}.{part}"] * gain for part in ("scale", "bias"))
    return Linear.of(weights[f"{name}.weight"], scales, bias)


def _norm(weights: Weights, name: str) -> Floats:
    return np.stack([weights[f"{name}.weight"], weights[f"{name}.bias"]])


def _idle(shape: NetworkShape, weights: Weights, name: str) -> Idle:
    """Without these weights, no step is idle."""
    probe, feed = (
        weights.get(f"{name}.{part}", np.zeros(shape.width, np.float32)).reshape(1, shape.width)
        for part in ("weight", "feed")
    )
    return Idle(probe, float(weights.get(f"{name}.bias", 0)), feed)


def _block(shape: NetworkShape, weights: Weights, number: int) -> Block:
    name, stride = f"blocks.{number}", 1 if number else 2
    query_gain = np.repeat(np.array([shape.head_size**-0.5, 1, 1], np.float32), shape.width)
    return Block(
        _norm(weights, f"{name}.attention_norm"),
        _linear(weights, f"{name}.query_key_value", query_gain),
        bias_table(weights[f"{name}.distance_bias"], shape.chunk * stride, stride),
        _linear(weights, f"{name}.attention_out"),
        _norm(weights, f"{name}.feed_norm"),
        _idle(shape, weights, f"{name}.idle"),
        _linear(weights, f"{name}.feed_in"),
        _linear(weights, f"{name}.feed_out"),
        shape.delayed_inputs(number),
    )


def _encoder(shape: NetworkShape, weights: Weights) -> Encoder:
    return Encoder(
        np.vstack([weights["bands.weight"], weights["bands.bias"]]),
        _linear(weights, "frame_in"),
        _linear(weights, "pair_in"),
        shape.positions().reshape(-1, shape.width),
        tuple(_block(shape, weights, number) for number in range(shape.layers)),
        shape.history,
    )


def _room(shape: NetworkShape) -> Room:
    frames, inputs = STEP_FRAMES * shape.chunk + LEAD_FRAMES, 2 * shape.chunk
    widest = max(shape.hidden, 3 * shape.width, shape.outputs + TILE_COLUMNS)
    return Room(
        aligned_zeros((frames, shape.bands)),
        aligned_zeros((BATCH * inputs, shape.width)),
        aligned_zeros((BATCH * frames + TILE_ROWS, shape.width)),
        # Rows of an odd number of cache lines do not compete for the same places in the cache.
        aligned_zeros((BATCH * inputs, widest // LANES * LANES | LANES)),
        Quantised.room(BATCH * frames, max(widest, TAPS * shape.bands)),
        AttentionRoom.of(shape.history + inputs, shape.head_size),
        np.zeros(BATCH * shape.chunk, np.int64),
    )


def _check(shape: NetworkShape) -> None:
    """The kernels work in whole vectors, and check no index."""
    multiples = dict.fromkeys(("bands", "width", "hidden"), 2 * LANES)
    for name, unit in (multiples | dict.fromkeys(("head_size", "chunk", "history"), LANES)).items():
        if (size := getattr(shape, name)) % unit or size <= 0:
            raise ValueError(f"a network's {name} must be a multiple of {unit}, not {size}")
    if shape.delays and (len(shape.delays) != shape.layers or min(shape.delays) < 0):
        raise ValueError(f"a network needs a delay of 0 or more for each of {shape.layers} blocks")
    if shape.lag >= shape.chunk:
        raise ValueError(f"a network must lag by less than a chunk, not by {shape.lag} steps")


@dataclass(eq=False)
class NetworkState:
    """All that the network remembers of one stream."""

    history: History  # as `run_chunks` lays it out
    chunks: int = 0


class Network:
    """Any number of threads may run it, each on streams of its own."""

    def __init__(self, shape: NetworkShape, weights: Weights) -> None:
        _check(shape)
        self.shape = shape
        self._encoder = _encoder(shape, weights)
        self._head = _norm(weights, "output_norm"), _linear(weights, "output")
        self._threads = threading.local()
        self._kernel: Callable[..., None] | None = None

    def start(self) -> NetworkState:
        shape = self.shape
        rows = shape.history + 2 * max(shape.delays, default=0)
        return NetworkState(aligned_zeros((shape.layers, rows, 2 * shape.width), "u2"))

    def run(self, cepstra: Floats, state: NetworkState) -> Floats:
        """The logits, (chunk, outputs), of one chunk of frames after its `LEAD_FRAMES`."""
        logits: Floats = self.run_together(cepstra[None], [state])[0]
        return logits

    def run_together(self, cepstra: Floats, states: Sequence[NetworkState]) -> Floats:
        """`run` for each chunk in turn, with the same results, but faster. A state may recur."""
        shape, cepstra = self.shape, np.require(cepstra, np.float32, ["C", "W", "A"])
        if not hasattr(self._threads, "room"):
            self._threads.room = _room(shape)
        room: Room = self._threads.room
        if cepstra.shape != (wanted := (len(states), *room.bands.shape)):
            raise ValueError(f"the network needs cepstra of {wanted}, not {cepstra.shape}")
        logits = np.empty((len(states), shape.chunk, shape.outputs), np.float32)
        for first in range(0, len(states), BATCH):
            batch, ages = slice(first, first + BATCH), []
            for state in states[batch]:
                ages.append(state.chunks)
                state.chunks += 1
            # Always a whole batch's, since the kernel is compiled for each length of tuple.
            histories = tuple([state.history for state in states[batch]] * BATCH)[:BATCH]
            arguments = cepstra[batch], histories, np.array(ages), self._encoder, self._head, room
            self._kernel = self._kernel or specialised(run_chunks, *arguments)
            self._kernel(*arguments)
            rows = room.wide[: len(ages) * shape.chunk, : shape.outputs]
            logits[batch] = rows.reshape(len(ages), shape.chunk, -1)
        return logits
