"""Teach each block to tell the steps that lie well inside a pause, and so to skip its main work.

It is a linear probe, fitted after training. A skipped step gets the mean of what it would have got.
"""

from collections.abc import Iterable

import numpy as np
import torch
from torch import Tensor
from torch.nn.functional import max_pool1d

from phonespot.kernels.jit import Floats
from phonespot.tools.training.batches import Row
from phonespot.tools.training.network import Block, Network

# A step is idle if the blank leads by so many nats, there and for so many steps on each side.
_LEAD, _REACH = 2.0, 2
_CAUTION = 0.5  # log odds
_RIDGE, _NEWTON_STEPS = 10.0, 7


def _probe(inputs: Tensor, is_idle: Tensor) -> Tensor:
    """Logistic weights, and last the bias."""
    table = torch.nn.functional.pad(inputs, (0, 1), value=1)
    weights, ridge = torch.zeros(table.shape[1]), _RIDGE * torch.eye(table.shape[1])
    for _ in range(_NEWTON_STEPS):
        guesses = (table @ weights).sigmoid()
        curvature = table.T * (guesses * (1 - guesses)) @ table + ridge
        weights += torch.linalg.solve(curvature, (is_idle - guesses) @ table - ridge @ weights)
    return weights


def _watched(network: Network, rows: list[Row]) -> tuple[Tensor, list[tuple[Tensor, Tensor]]]:
    """Whether each step is idle; and by block, what its feed-forward layers took and gave there."""
    seen: list[Tensor] = []
    hooks = [
        layer.register_forward_hook(lambda _layer, _inputs, output: seen.append(output.float()))
        for block in network.blocks
        if isinstance(block, Block)
        for layer in (block.feed_norm, block.feed_out)
    ]
    logits = torch.cat(network([row.bands for row in rows]))[:, :-2]
    for hook in hooks:
        hook.remove()
    nearest_phone = logits[:, 1:].amax(1) - logits[:, 0]
    is_idle = max_pool1d(nearest_phone[None], 2 * _REACH + 1, 1, _REACH)[0] < -_LEAD
    lags = np.cumsum(network.shape.delays or [0] * network.shape.layers)
    return is_idle.float(), [
        (taken[lag:][: len(logits)], given[lag:][: len(logits)])
        for lag, taken, given in zip(lags, seen[::2], seen[1::2], strict=True)
    ]


@torch.no_grad()
def fit_idle_steps(network: Network, batches: Iterable[list[Row]]) -> dict[str, Floats]:
    """The arrays to store beside the weights. Twenty minutes of speech are enough."""
    idle, by_batch = zip(*(_watched(network, rows) for rows in batches), strict=True)
    arrays = {}
    for number, pairs in enumerate(zip(*by_batch, strict=True)):
        taken, given = map(torch.cat, zip(*pairs, strict=True))
        weights = _probe(taken, torch.cat(idle))
        weights[-1] -= _CAUTION
        is_skipped = taken @ weights[:-1] + weights[-1] > 0
        stand_in = given[is_skipped].sum(0) / is_skipped.sum().clip(1)
        for name, array in (("weight", weights[:-1]), ("bias", weights[-1]), ("feed", stand_in)):
            arrays[f"blocks.{number}.idle.{name}"] = array.numpy()
    return arrays
