"""The acoustic network in PyTorch: a small transformer that attends within a moving window.

`models/network.py` runs the same network chunk by chunk, and is tested against this one.
"""

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn.functional import gelu, pad

from phonespot.kernels.jit import Floats
from phonespot.models.network import LEAD_FRAMES, STEP_FRAMES, TAPS, NetworkShape
from phonespot.tools.training.products import ByteLinear, fastest_products


class Block(nn.Module):
    """Gives one output for every `stride` inputs."""

    def __init__(self, shape: NetworkShape, number: int) -> None:
        super().__init__()
        stride, self.delay = 1 if number else 2, shape.delayed_inputs(number)
        self.shape, self.stride, self.chunk = shape, stride, shape.chunk * stride
        self._group = -(-shape.history // self.chunk) * self.chunk
        self._kept = slice(stride - 1, None, stride)
        self.attention_norm = nn.LayerNorm(shape.width)
        self.query_key_value = ByteLinear(shape.width, 3 * shape.width)
        self.attention_out = ByteLinear(shape.width, shape.width)
        self.feed_norm = nn.LayerNorm(shape.width)
        self.feed_in = ByteLinear(shape.width, shape.hidden)
        self.feed_out = ByteLinear(shape.hidden, shape.width)
        # By key step minus query step, from the furthest back to the furthest ahead.
        distances = shape.history + 2 * self.chunk - 1
        self.distance_bias = nn.Parameter(torch.zeros(shape.heads, distances))

    @property
    def furthest_back(self) -> int:
        """How many inputs lie between a query and the earliest key that one ever sees."""
        return self.shape.history + self.chunk - 1 - self.delay

    def _attend(self, x: Tensor) -> Tensor:
        """In groups of chunks as long as the history, since small products are slow."""
        group, steps = self._group, len(x)
        joined: Tensor = self.query_key_value(self.attention_norm(x))
        # Each is (heads, steps, head width).
        queries, keys, values = (
            torch.unflatten(part, 1, (self.shape.heads, -1)).transpose(0, 1)
            for part in joined.chunk(3, 1)
        )
        spare = -steps % group
        queries = pad(queries, (0, 0, self.delay, spare - self.delay))[:, self._kept]
        keys, values = (
            torch.unflatten(pad(part, (0, 0, group, spare)), 1, (-1, group))
            for part in (keys, values)
        )
        keys, values = (torch.cat([part[:, :-1], part[:, 1:]], 2) for part in (keys, values))
        queries = torch.unflatten(queries, 1, (keys.shape[1], -1)) * queries.shape[-1] ** -0.5
        scores = queries @ keys.mT + self._bias()[:, None].to(keys.dtype)
        scores[:, 0, :, :group] = -torch.inf  # before the start
        mixed: Tensor = scores.softmax(-1) @ values
        return mixed.permute(1, 2, 0, 3).reshape(-1, self.shape.width)[: steps // self.stride]

    def _bias(self) -> Tensor:
        """(heads, a group's queries, the keys of the group before and of its own)."""
        queries = torch.arange(self._group)[self._kept, None]
        keys, history = torch.arange(-self._group, self._group), self.shape.history
        first = queries // self.chunk * self.chunk
        is_hidden = (keys < first - history) | (keys >= first + self.chunk)
        places = (keys - queries + history + self.chunk - 1).masked_fill(is_hidden, 0)
        return self.distance_bias[:, places].masked_fill(is_hidden, -torch.inf)

    def forward(self, x: Tensor) -> Tensor:
        attended: Tensor = self.attention_out(self._attend(x))
        x = pad(x, (0, 0, self.delay, -self.delay))[self._kept] + attended
        fed: Tensor = self.feed_out(gelu(self.feed_in(self.feed_norm(x))))
        return x + fed


def _windows(rows: Tensor, stride: int) -> Tensor:
    count = len(rows) - TAPS + 1
    return torch.cat([rows[tap : tap + count : stride] for tap in range(TAPS)], dim=1)


class Network(nn.Module):
    """One stream's bands in; for each step, logits for the blank, each phone and two word edges."""

    def __init__(self, shape: NetworkShape) -> None:
        super().__init__()
        self.shape = shape
        self.frame_in = ByteLinear(TAPS * shape.bands, shape.width)
        self.pair_in = ByteLinear(TAPS * shape.width, shape.width)
        self.blocks = nn.ModuleList(Block(shape, number) for number in range(shape.layers))
        self.output_norm = nn.LayerNorm(shape.width)
        self.output = nn.Linear(shape.width, shape.outputs)
        self._positions = torch.from_numpy(shape.positions()).flatten(0, 1)

    def take_over(self, other: "Network") -> None:
        """Copy the weights of a network that may differ in its history and its delays."""
        weights = other.state_dict()
        for number, (own, theirs) in enumerate(zip(self.blocks, other.blocks, strict=True)):
            assert isinstance(own, Block) and isinstance(theirs, Block)
            bias, shift = theirs.distance_bias.data, theirs.furthest_back - own.furthest_back
            places = (torch.arange(own.distance_bias.shape[1]) + shift).clip(0, bias.shape[1] - 1)
            weights[f"blocks.{number}.distance_bias"] = bias[:, places]
        self.load_state_dict(weights)

    def encode(self, bands: Tensor) -> Tensor:
        """`bands` holds LEAD_FRAMES and then a whole number of chunks. The outputs lag."""
        x = gelu(self.pair_in(_windows(gelu(self.frame_in(_windows(bands, 1))), 2)))
        x = x + self._positions[torch.arange(len(x)) % len(self._positions)]
        for block in self.blocks:
            x = block(x)
        encoded: Tensor = self.output_norm(x)
        return encoded

    def encode_rows(self, rows: list[Floats]) -> list[Tensor]:
        """Run rows end to end as one stream, so that none is padded and each starts mid-chunk."""
        steps = [len(row) // STEP_FRAMES for row in rows]
        bands = np.concatenate([row[: n * STEP_FRAMES] for row, n in zip(rows, steps, strict=True)])
        lag = self.shape.lag
        padding = lag * STEP_FRAMES + LEAD_FRAMES
        padding += -(len(bands) + lag * STEP_FRAMES) % (self.shape.chunk * STEP_FRAMES)
        encoded = self.encode(torch.from_numpy(np.pad(bands, ((0, padding), (0, 0)), "edge")))
        return list(torch.split(encoded[lag : lag + sum(steps)], steps))

    def forward(self, rows: list[Floats]) -> list[Tensor]:
        with fastest_products():
            encoded = self.encode_rows(rows)
        return [self.output(each) for each in encoded]
