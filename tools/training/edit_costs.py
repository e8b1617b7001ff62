"""Estimate what a substitution, an insertion and a deletion should cost, by Viterbi EM.

A cost is how much less likely it is that something else was said, given what was heard, than that
the heard phone was right. That puts it on the scale of the lattice's own costs.
"""

import numpy as np

from phonespot.kernels.jit import Doubles, Longs, kernel
from phonespot.kernels.lattice.lattice_layout import BLANK, COSTS_PER_NAT
from phonespot.models.profile import EditCosts

_ROUNDS = 4
_UNSEEN_COUNT = 0.3
# A lattice already holds the network's doubts. An edit is for when it was sure, and wrong.
_EXTRA_NATS = 3.0
_WORD_EDGE_WEIGHT = 0.6


@kernel
def _count_edits(heard: Longs, said: Longs, costs: Doubles, counts: Doubles) -> None:
    """Add the cheapest alignment to `counts`. Tables are (heard, said), with BLANK for none."""
    total = np.full((len(heard) + 1, len(said) + 1), np.inf)
    moves = np.zeros((len(heard) + 1, len(said) + 1, 2), np.int64)
    total[0, 0] = 0
    for i in range(len(heard) + 1):
        for j in range(len(said) + 1):
            for up, left in ((1, 1), (1, 0), (0, 1)):
                if up <= i and left <= j:
                    edit = costs[heard[i - 1] if up else BLANK, said[j - 1] if left else BLANK]
                    if total[i - up, j - left] + edit < total[i, j]:
                        total[i, j] = total[i - up, j - left] + edit
                        moves[i, j, 0], moves[i, j, 1] = up, left
    i, j = len(heard), len(said)
    while i or j:
        up, left = moves[i, j, 0], moves[i, j, 1]
        counts[heard[i - 1] if up else BLANK, said[j - 1] if left else BLANK] += 1
        i, j = i - up, j - left


def _costs(counts: Doubles) -> Doubles:
    smoothed = counts + _UNSEEN_COUNT
    costs = np.log(smoothed.diagonal()[:, None] / smoothed)
    # A deletion is paid by one given phone, so it is relative to how often that phone is said.
    costs[BLANK] = np.log(smoothed.diagonal() / smoothed[BLANK]) + _EXTRA_NATS
    return np.asarray((costs.clip(min=0.5) + _EXTRA_NATS) * (1 - np.eye(len(costs))))


def estimate_edit_costs(pairs: list[tuple[list[int], list[int]]], phones: int) -> EditCosts:
    """`pairs` holds the labels heard and the labels said in each utterance."""
    costs = 1 - np.eye(phones + 1)
    for _ in range(_ROUNDS):
        counts = np.zeros_like(costs)
        for heard, said in pairs:
            _count_edits(np.array(heard, np.int64), np.array(said, np.int64), costs, counts)
        costs = _costs(counts)
    table = np.rint(costs * COSTS_PER_NAT).clip(0, 255).astype(np.uint8)
    return EditCosts(
        table.tobytes(), table[:, BLANK].tobytes(), table[BLANK].tobytes(), _WORD_EDGE_WEIGHT
    )
