"""The acoustic network in PyTorch: a small transformer that attends within a moving window.

`models/network.py` runs the same network chunk by chunk, and is tested against this one.
"""

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn.functional import gelu, pad

from phonespot.kernels.jit import Floats
from phonespot.models.network import LEAD_FRAMES, STEP_FRAMES, TAPS, NetworkShape
from phonespot.tools.training.byte_linear import ByteLinear


class Block(nn.Module):
    """Gives one output for every `stride` inputs."""

    def __init__(self, shape: NetworkShape, number: int) -> None:
        super().__init__()
        stride, self.delay = 1 if number else 2, shape.delayed_inputs(number)
        self.shape, self.stride, self.chunk = shape, stride, shape.chunk * stride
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
        chunk, history, kept = (
            self.chunk,
            self.shape.history,
            slice(self.stride - 1, None, self.stride),
        )
        joined: Tensor = self.query_key_value(self.attention_norm(x))
        # Each is (heads, chunks, steps, head width).
        queries, keys, values = joined.view(
            len(x) // chunk, chunk, 3, self.shape.heads, -1
        ).permute(2, 3, 0, 1, 4)
        scores = (
            self._delayed(queries)[:, :, kept]
            @ self._with_history(keys).transpose(-1, -2)
            / queries.shape[-1] ** 0.5
        )
        seen = torch.arange(history + chunk)
        bias = self.distance_bias[:, seen - torch.arange(chunk)[kept, None] + chunk - 1]
        before_start = torch.arange(0, len(x), chunk)[:, None, None] + seen < history
        scores = scores + bias[:, None].masked_fill(before_start, -torch.inf)
        mixed: Tensor = scores.softmax(-1) @ self._with_history(values)
        return mixed.permute(1, 2, 0, 3).reshape(-1, self.shape.width)

    def _delayed(self, x: Tensor) -> Tensor:
        """Along the steps of (steps, width), or of (heads, chunks, steps, head width)."""
        steps = x if x.ndim == 2 else x.flatten(1, 2)
        return pad(steps, (0, 0, self.delay, -self.delay)).view(x.shape)

    def _with_history(self, chunks: Tensor) -> Tensor:
        earlier, count = self.shape.history // self.chunk, chunks.shape[1]
        padded = pad(chunks, (0, 0, 0, 0, earlier, 0))
        return torch.cat([padded[:, i : i + count] for i in range(earlier + 1)], dim=2)

    def forward(self, x: Tensor) -> Tensor:
        attended: Tensor = self.attention_out(self._attend(x))
        x = self._delayed(x)[self.stride - 1 :: self.stride] + attended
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
        return [self.output(encoded) for encoded in self.encode_rows(rows)]
