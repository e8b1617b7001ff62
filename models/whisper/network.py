"""Whisper's encoder and decoder. The decoder takes a tree of tokens, so rivals share one pass."""

import threading
from collections.abc import Sequence
from functools import lru_cache
from pathlib import Path
from typing import Any, NamedTuple

import msgspec
import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from safetensors import safe_open

from phonespot.kernels.acoustic.dense import project, softmax
from phonespot.kernels.acoustic.int8_product import Linear
from phonespot.kernels.acoustic.quantise import BLOCK, TILE_ROWS, Quantised
from phonespot.kernels.cpu.simd import LANES
from phonespot.kernels.jit import Floats
from phonespot.models.whisper.files import CONFIG, WEIGHTS

FRAMES_PER_STEP = 2
FRAME_MULTIPLE = FRAMES_PER_STEP * LANES
_NO_NORM = np.zeros((0, 0), np.float32)
_HIDDEN = np.float32(-1e9)
_TAPS = 3
_ROWS_AT_ONCE = 2048  # of weights, as floats


class Shape(msgspec.Struct):
    d_model: int
    num_mel_bins: int
    encoder_layers: int
    encoder_attention_heads: int
    decoder_layers: int
    decoder_attention_heads: int
    max_source_positions: int
    max_target_positions: int
    vocab_size: int


@lru_cache(32)  # making it takes as long as a decoder's layer does
def _room(rows: int, inputs: int, _thread: int) -> Quantised:
    return Quantised.room(rows, inputs)


class _Layer(NamedTuple):
    norm: Floats
    linear: Linear
    inputs: int
    outputs: int

    @classmethod
    def of(cls, weights: Any, bias: Floats, norm: Floats = _NO_NORM) -> "_Layer":
        """`weights` is (outputs, inputs), or a slice of a file that gives its rows."""
        scales, pieces = [], []
        for first in range(0, len(bias), _ROWS_AT_ONCE):
            rows = np.asarray(weights[first : min(first + _ROWS_AT_ONCE, len(bias))], np.float32)
            scales.append(np.abs(rows).max(axis=1, initial=1e-12) / np.float32(127))
            pieces.append(np.rint(rows / scales[-1][:, None]).astype(np.int8))
        whole = np.concatenate(pieces)
        if norm.size not in (0, 2 * whole.shape[1]):  # kernels do not check bounds
            raise ValueError("a layer and its norm differ in width")
        linear = Linear.of(whole, np.concatenate(scales), bias)
        return cls(norm, linear, whole.shape[1], len(bias))

    def __call__(self, x: Floats, is_activated: bool = False) -> Floats:
        if x.shape[1] != self.inputs or (self.norm.size and self.outputs < self.inputs):
            raise ValueError("its layers do not fit each other")
        rows = len(x) + -len(x) % TILE_ROWS
        out = np.empty((rows + 1, len(self.linear.bias)), np.float32)
        room = _room(rows, self.inputs, threading.get_ident())
        project(np.ascontiguousarray(x), self.norm, self.linear, is_activated, room, out)
        return out[: len(x), : self.outputs]


class _Block(NamedTuple):
    query_key_value: _Layer
    attention_out: _Layer
    feed_in: _Layer
    feed_out: _Layer


class _CrossAttention(NamedTuple):
    query: _Layer
    key_value: _Layer
    out: _Layer


class _Weights:
    def __init__(self, folder: Path) -> None:
        self.file: Any = safe_open(folder / WEIGHTS, "numpy")

    def __getitem__(self, name: str) -> Floats:
        return np.asarray(self.file.get_tensor(f"model.{name}"), np.float32)

    def norm(self, name: str) -> Floats:
        return np.stack([self[f"{name}.weight"], self[f"{name}.bias"]])

    def layer(self, *names: str, norm: str = "") -> _Layer:
        """Several that take the same inputs become one. Keys have no bias."""
        weights = [self[f"{name}.weight"] for name in names]
        biases = [
            np.zeros(len(own), np.float32) if name.endswith("k_proj") else self[f"{name}.bias"]
            for name, own in zip(names, weights, strict=True)
        ]
        return _Layer.of(
            np.vstack(weights), np.hstack(biases), self.norm(norm) if norm else _NO_NORM
        )

    def convolution(self, name: str) -> _Layer:
        taps = self[f"{name}.weight"].transpose(0, 2, 1)
        return _Layer.of(_whole_blocks(taps.reshape(len(taps), -1)), self[f"{name}.bias"])

    def block(self, name: str) -> _Block:
        own = f"{name}.self_attn"
        return _Block(
            self.layer(*(f"{own}.{part}_proj" for part in "qkv"), norm=f"{own}_layer_norm"),
            self.layer(f"{own}.out_proj"),
            self.layer(f"{name}.fc1", norm=f"{name}.final_layer_norm"),
            self.layer(f"{name}.fc2"),
        )

    def cross_attention(self, name: str) -> _CrossAttention:
        own = f"{name}.encoder_attn"
        return _CrossAttention(
            self.layer(f"{own}.q_proj", norm=f"{own}_layer_norm"),
            self.layer(f"{own}.k_proj", f"{own}.v_proj", norm="encoder.layer_norm"),
            self.layer(f"{own}.out_proj"),
        )


def _whole_blocks(rows: Floats) -> Floats:
    return np.pad(rows, ((0, 0), (0, -rows.shape[1] % BLOCK)))


def _by_head(x: Floats, parts: int, heads: int) -> Floats:
    """(parts, heads, rows, a head's size)"""
    return x.reshape(len(x), parts, heads, -1).transpose(1, 2, 0, 3)


def _attention(queries: Floats, keys: Floats, bias: Floats | None = None) -> Floats:
    weights = queries * np.float32(queries.shape[2] ** -0.5) @ keys.transpose(0, 2, 1)
    if bias is not None:
        weights += bias
    softmax(weights.reshape(-1, weights.shape[2]), np.empty((1, LANES), np.float32))
    return weights


def _mixed(weights: Floats, values: Floats) -> Floats:
    return (weights @ values).transpose(1, 0, 2).reshape(weights.shape[1], -1)


Memory = list[Floats]  # of some audio: for each of the decoder's blocks, its keys and values


class Network:
    """Safe to share between threads."""

    def __init__(self, folder: Path) -> None:
        self.shape = shape = msgspec.json.decode((folder / CONFIG).read_bytes(), type=Shape)
        self._weights = weights = _Weights(folder)
        self._convolutions = [weights.convolution(f"encoder.conv{n}") for n in (1, 2)]
        self._steps = weights["encoder.embed_positions.weight"]
        self._encoder = [weights.block(f"encoder.layers.{n}") for n in range(shape.encoder_layers)]
        names = [f"decoder.layers.{n}" for n in range(shape.decoder_layers)]
        self.decoder = [(weights.block(name), weights.cross_attention(name)) for name in names]
        self.places = weights["decoder.embed_positions.weight"]
        self._tokens = weights.file.get_slice("model.decoder.embed_tokens.weight")  # stays on disk
        no_bias = np.zeros(shape.vocab_size, np.float32)
        self.logits = _Layer.of(self._tokens, no_bias, weights.norm("decoder.layer_norm"))

    def embedded(self, tokens: Sequence[int]) -> Floats:
        return np.vstack([self._tokens[token : token + 1] for token in tokens], dtype=np.float32)

    def encode(self, spectrum: Floats) -> Memory:
        """Of a multiple of FRAME_MULTIPLE frames, which may be far fewer than it was trained on."""
        x, heads = self._encoded(spectrum), self.shape.decoder_attention_heads
        return [_by_head(cross.key_value(x), 2, heads).copy() for _, cross in self.decoder]

    def _encoded(self, spectrum: Floats) -> Floats:
        x, heads = spectrum, self.shape.encoder_attention_heads
        for layer, stride in zip(self._convolutions, (1, FRAMES_PER_STEP), strict=True):
            taps = sliding_window_view(np.pad(x, ((1, 1), (0, 0))), _TAPS, axis=0)[::stride]
            x = layer(_whole_blocks(taps.transpose(0, 2, 1).reshape(len(taps), -1)), True)
        x = x + self._steps[: len(x)]
        for block in self._encoder:
            queries, keys, values = _by_head(block.query_key_value(x), 3, heads)
            x += block.attention_out(_mixed(_attention(queries, keys), values))
            x += block.feed_out(block.feed_in(x, True))
        return x


class Decoded(NamedTuple):
    states: Floats  # for `Network.logits`, of the token that follows each
    gazes: list[Floats]  # by block: (heads, tokens, the audio's steps)


class TokenTree:
    """The decoder's state. Each token sees only those on its way from the root."""

    def __init__(self, network: Network, memory: Memory, most: int) -> None:
        self._network, self._memory, self.size = network, memory, 0
        most += -most % LANES
        self._heads = heads = network.shape.decoder_attention_heads
        self._seen = np.zeros((len(memory), 2, heads, most, memory[0].shape[3]), np.float32)
        self._bias = np.full((most, most), _HIDDEN)

    def grow(self, tokens: Sequence[int], parents: Sequence[int]) -> Decoded:
        """Tokens are numbered as they come. The root's parent is -1."""
        new, network = slice(self.size, self.size + len(tokens)), self._network
        for number, parent in enumerate(parents, self.size):
            self._bias[number] = self._bias[parent] if parent >= 0 else _HIDDEN
            self._bias[number, number] = 0
        self.size, end = new.stop, new.stop + -new.stop % LANES
        bias, gazes = self._bias[new, :end], []
        x = network.embedded(tokens) + network.places[(bias == 0).sum(axis=1) - 1]
        for (block, cross), seen, heard in zip(
            network.decoder, self._seen, self._memory, strict=True
        ):
            own = _by_head(block.query_key_value(x), 3, self._heads)
            seen[:, :, new] = own[1:]
            x += block.attention_out(
                _mixed(_attention(own[0], seen[0, :, :end], bias), seen[1, :, :end])
            )
            gazes.append(_attention(_by_head(cross.query(x), 1, self._heads)[0], heard[0]))
            x += cross.out(_mixed(gazes[-1], heard[1]))
            x += block.feed_out(block.feed_in(x, True))
        return Decoded(x, gazes)
