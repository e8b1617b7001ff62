"""The network's kernel beside ONNX Runtime on the same network, and beside the core's peak.

python -m phonespot.tools.benchmarks.products
"""

import logging
import tempfile
import time
import warnings
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numba
import numpy as np
import onnxruntime
import torch
from numba import types
from numba.core import cgutils
from onnxruntime.quantization import quantize_dynamic

from phonespot.kernels.acoustic.int8_product import Linear, multiply
from phonespot.kernels.acoustic.quantise import Quantised
from phonespot.kernels.cpu.dot_instructions import DOT
from phonespot.kernels.cpu.simd import element, instruction, integers, read, write
from phonespot.models import DEFAULT_LANGUAGE
from phonespot.models.network import LEAD_FRAMES, STEP_FRAMES, TAPS, NetworkShape
from phonespot.models.pack import Pack, language_folder
from phonespot.tools.benchmarks.float_network import FloatNetwork
from phonespot.tools.evaluation.markdown import table

_BATCHES = (1, 4, 16)
_ROUNDS, _CALLS_IN_A_ROUND = 15, 3
_CHAINS = 12  # enough to hide the instructions' latency, and they fit 16 registers
_REPEATS, _SQUARE = 200_000, 768

_Task = tuple[Callable[[], object], int]  # and its multiply-adds


@instruction(types.void)
def _dot_products(context: Any, builder: Any, kinds: Any, array: Any, index: Any) -> None:
    """Nothing but the dot-product instructions, on registers."""
    vector, first = integers(32, DOT.lanes), element(context, builder, kinds, (array, index))
    places = [builder.gep(first, [cgutils.intp_t(n * DOT.lanes)]) for n in range(_CHAINS + 1)]
    weights, *starts = (read(builder, place, vector) for place in places)
    slots = [cgutils.alloca_once_value(builder, start) for start in starts]
    with cgutils.for_range(builder, cgutils.intp_t(_REPEATS)):
        for slot in slots:
            sums = builder.load(slot)
            builder.store(DOT.add_products(builder, sums, weights, sums), slot)
    for place, slot in zip(places, slots, strict=False):
        write(builder, place, builder.load(slot))


def _peaks(shape: NetworkShape) -> dict[str, _Task]:
    rng, rows = np.random.default_rng(0), 4 * shape.chunk
    registers = rng.integers(0, 2**31, (_CHAINS + 1) * DOT.lanes, np.int32)
    spin = numba.njit(lambda array: _dot_products(array, (0,)))
    weights = rng.integers(-60, 60, (shape.hidden, shape.width), np.int8)
    layer = Linear.of(weights, *np.ones((2, shape.hidden), np.float32))
    room, out = Quantised.room(rows, shape.width), np.empty((rows, shape.hidden + 16), np.float32)
    square = rng.standard_normal((_SQUARE, _SQUARE), np.float32)
    return {
        f"{DOT.name} byte products on registers": (
            partial(spin, registers),
            _REPEATS * _CHAINS * 4 * DOT.lanes,
        ),
        "one layer's product in our kernel": (
            partial(multiply, room, rows, layer, out),
            rows * weights.size,
        ),
        "a large float product in NumPy's BLAS": (partial(np.dot, square, square), _SQUARE**3),
    }


def _multiply_adds(shape: NetworkShape) -> int:
    """Of the linear layers, for one chunk."""
    width, convolutions = shape.width, TAPS * (STEP_FRAMES * shape.bands + 2 * shape.width)
    blocks = shape.layers * (4 * width + 2 * shape.hidden) + 3 * width  # the first has more inputs
    return shape.chunk * width * (convolutions + blocks + shape.outputs)


def _sessions(network: FloatNetwork, bands: torch.Tensor, folder: Path) -> dict[str, Any]:
    floats, rounded = folder / "float.onnx", folder / "int8.onnx"
    with warnings.catch_warnings(action="ignore"):  # that the trace holds for one length only
        torch.onnx.export(network, (bands,), floats, input_names=["bands"], dynamo=False)
    quantize_dynamic(floats, rounded, per_channel=True)
    options = onnxruntime.SessionOptions()
    options.intra_op_num_threads = options.inter_op_num_threads = 1
    paths = {"ONNX Runtime, int8": rounded, "ONNX Runtime, float": floats}
    return {name: onnxruntime.InferenceSession(path, options) for name, path in paths.items()}


def _networks(pack: Pack, chunks: int, folder: Path) -> dict[str, _Task]:
    """Ours takes a chunk from each of several streams, and the peer a run of one stream's."""
    shape, network, rng = pack.manifest.network, FloatNetwork(pack), np.random.default_rng(0)
    samples = rng.standard_normal((chunks, pack.framing.chunk), np.float32) * 1000
    bands = network.bands(samples.ravel())
    assert len(bands) == chunks * shape.chunk * STEP_FRAMES + LEAD_FRAMES
    cepstra = pack.features.of_rows(np.pad(samples, ((0, 0), (pack.framing.lead, 0))))
    states = [pack.network.start() for _ in range(chunks)]
    runs: dict[str, Callable[[], object]] = {
        "phonespot": partial(pack.network.run_together, cepstra, states)
    }
    for name, session in _sessions(network, torch.from_numpy(bands), folder).items():
        runs[name] = partial(session.run, None, {"bands": bands})
    return {name: (run, chunks * _multiply_adds(shape)) for name, run in runs.items()}


def _rates(tasks: dict[str, _Task]) -> dict[str, float]:
    """Multiply-adds a second of CPU time. They take turns, so that all meet the same machine."""
    seconds = {name: list[float]() for name in tasks}
    for _ in range(_ROUNDS):
        for name, (run, _) in tasks.items():
            run()  # fills the caches
            for _ in range(_CALLS_IN_A_ROUND):
                began = time.thread_time()
                run()
                seconds[name].append(time.thread_time() - began)
    return {name: work / float(np.median(seconds[name])) for name, (_, work) in tasks.items()}


def main() -> None:
    """Prints two Markdown tables. Set OPENBLAS_NUM_THREADS=1."""
    torch.set_num_threads(1)
    logging.disable(logging.WARNING)  # the quantiser lists every tensor that it leaves alone
    pack = Pack(language_folder(DEFAULT_LANGUAGE))
    with tempfile.TemporaryDirectory(prefix="phonespot-") as scratch:
        columns = [_rates(_networks(pack, chunks, Path(scratch))) for chunks in _BATCHES]
    work = _multiply_adds(pack.manifest.network)
    rows = [[name, *(f"{1000 * work / each[name]:.2f}" for each in columns)] for name in columns[0]]
    print(table(["ms a chunk", *(f"{chunks} at a time" for chunks in _BATCHES)], rows), end="\n\n")
    rates = _rates(_peaks(pack.manifest.network))
    rates["the whole network in our kernel"] = columns[1]["phonespot"]
    peak = next(iter(rates.values()))
    rows = [[name, f"{rate / 1e9:.0f}", f"{rate / peak:.0%}"] for name, rate in rates.items()]
    print(table(["", "10⁹ multiply-adds a second", "of the peak"], rows))


if __name__ == "__main__":
    main()
