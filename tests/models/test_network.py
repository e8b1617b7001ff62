"""The kernels, which stream in bytes, against the whole network at once in plain NumPy."""

import math

import numpy as np
import pytest

from phonespot.models.network import LEAD_FRAMES, STEP_FRAMES, TAPS, Network, NetworkShape

erf = np.vectorize(math.erf)


def gelu(x):
    return x * (1 + erf(x / math.sqrt(2))) / 2


def reference(shape, weights, cepstra):
    def linear(name, x):
        return x @ weights[f"{name}.weight"].T * weights[f"{name}.scale"] + weights[f"{name}.bias"]

    def norm(name, x):
        x = (x - x.mean(axis=1, keepdims=True)) / np.sqrt(x.var(axis=1, keepdims=True) + 1e-5)
        return x * weights[f"{name}.weight"] + weights[f"{name}.bias"]

    def convolve(name, x, stride):
        starts = range(0, len(x) - TAPS + 1, stride)
        return gelu(linear(name, np.array([x[n : n + TAPS].ravel() for n in starts])))

    def block(number, x):
        name, stride = f"blocks.{number}", 1 if number else 2
        chunk, delay = shape.chunk * stride, shape.delayed_inputs(number)
        projected = linear(f"{name}.query_key_value", norm(f"{name}.attention_norm", x))
        queries, keys, values = projected.reshape(len(x), 3, shape.heads, -1).transpose(1, 0, 2, 3)
        queries, late = (np.concatenate([0 * each[:delay], each]) for each in (queries, x))
        mixed, kept = [], np.arange(stride - 1, len(x), stride)
        for step in kept:
            start = step // chunk * chunk
            seen = np.arange(max(0, start - shape.history), start + chunk)
            scores = np.einsum("hd,khd->hk", queries[step], keys[seen]) / shape.head_size**0.5
            scores += weights[f"{name}.distance_bias"][:, seen - step + shape.history + chunk - 1]
            shares = np.exp(scores - scores.max(axis=1, keepdims=True))
            shares /= shares.sum(axis=1, keepdims=True)
            mixed.append(np.einsum("hk,khd->hd", shares, values[seen]).ravel())
        x = late[kept] + linear(f"{name}.attention_out", np.array(mixed))
        taken = norm(f"{name}.feed_norm", x)
        given = linear(f"{name}.feed_out", gelu(linear(f"{name}.feed_in", taken)))
        if f"{name}.idle.weight" in weights:
            odds = taken @ weights[f"{name}.idle.weight"] + weights[f"{name}.idle.bias"]
            given[odds > 0] = weights[f"{name}.idle.feed"]
        return x + given

    bands = cepstra.astype(float) @ weights["bands.weight"] + weights["bands.bias"]
    x = convolve("pair_in", convolve("frame_in", bands, 1), 2)
    x += np.resize(shape.positions(), x.shape)
    for number in range(shape.layers):
        x = block(number, x)
    return linear("output", norm("output_norm", x))


def streamed(shape, weights, cepstra):
    network, frames = Network(shape, weights), shape.chunk * STEP_FRAMES
    starts = range(0, len(cepstra) - frames, frames)
    chunks = np.array([cepstra[start : start + frames + LEAD_FRAMES] for start in starts])
    return np.concatenate(network.run_together(chunks, [network.start()] * len(chunks)))


def random_weights(shape, rng):
    width, hidden = shape.width, shape.hidden
    layers = {"frame_in": (width, TAPS * shape.bands), "pair_in": (width, TAPS * width)}
    layers["output"], norms = (shape.outputs, width), ["output_norm"]
    weights = {"bands.weight": np.eye(shape.bands), "bands.bias": rng.normal(size=shape.bands)}
    for number in range(shape.layers):
        name, chunk = f"blocks.{number}", shape.chunk * (1 if number else 2)
        layers |= {
            f"{name}.query_key_value": (3 * width, width),
            f"{name}.feed_in": (hidden, width),
        }
        layers |= {f"{name}.attention_out": (width, width), f"{name}.feed_out": (width, hidden)}
        norms += [f"{name}.attention_norm", f"{name}.feed_norm"]
        distances = shape.history + 2 * chunk - 1
        weights[f"{name}.distance_bias"] = rng.normal(0, 2, (shape.heads, distances))
    for name in norms:
        weights[f"{name}.weight"], weights[f"{name}.bias"] = rng.normal([[1], [0]], 0.2, (2, width))
    for name, (outputs, inputs) in layers.items():
        weights[f"{name}.scale"] = rng.uniform(0.5, 1.5, outputs) / 73 / inputs**0.5
        weights[f"{name}.bias"] = rng.normal(0, 0.2, outputs)
    matrices = {
        f"{name}.weight": rng.integers(-127, 128, size, np.int8) for name, size in layers.items()
    }
    return {name: array.astype(np.float32) for name, array in weights.items()} | matrices


@pytest.mark.parametrize("delays", [(), (2, 1), (0, 3)])
def test_a_random_network_streams_what_the_reference_computes(delays):
    shape = NetworkShape(phones=39, width=96, hidden=64, layers=2, period=3, delays=delays)
    rng = np.random.default_rng(0)
    weights = random_weights(shape, rng)
    cepstra = rng.standard_normal((7 * shape.chunk * STEP_FRAMES + LEAD_FRAMES, 64), np.float32)
    expected = reference(shape, weights, cepstra)
    errors = (streamed(shape, weights, cepstra) - expected) / expected.std(axis=0).mean()
    by_step = np.sqrt(np.square(errors).mean(axis=1))
    assert by_step.mean() < 0.07 and by_step.max() < 0.12  # what rounding to bytes gives


def test_idle_steps_take_the_stand_in_and_leave_the_others_as_they_are():
    shape, rng = NetworkShape(phones=39, width=96, hidden=64, layers=1), np.random.default_rng(0)
    weights = random_weights(shape, rng)
    probe, feed = rng.standard_normal((2, shape.width), np.float32)
    probe[8:] = 0  # the first positions change fastest, so that steps differ
    idle = {"blocks.0.idle.weight": probe, "blocks.0.idle.bias": 0.0, "blocks.0.idle.feed": feed}
    cepstra = rng.standard_normal((7 * shape.chunk * STEP_FRAMES + LEAD_FRAMES, 64), np.float32)
    found, expected = (run(shape, weights | idle, cepstra) for run in (streamed, reference))
    errors = np.sqrt(np.square(found - expected).mean(axis=1)) / expected.std(axis=0).mean()
    assert np.count_nonzero(errors > 0.1) <= 2  # rounding may tip a step that is on the line
    assert 0.2 < (found == streamed(shape, weights, cepstra)).all(axis=1).mean() < 0.8


def test_the_shipped_network_hears_what_the_reference_does(pack, speech):
    shape, weights = pack.manifest.network, dict(pack.arrays())
    cepstra = pack.features(speech[: pack.framing.lead + 6 * pack.framing.chunk])
    expected, found = reference(shape, weights, cepstra), streamed(shape, weights, cepstra)
    assert (found - expected).std() < 0.05 * expected.std()
    likeliest = [logits[:, :-2].argmax(axis=1) for logits in (found, expected)]
    assert np.count_nonzero(likeliest[1]) > 20 and np.mean(likeliest[0] == likeliest[1]) > 0.95
