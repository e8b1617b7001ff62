"""Token passing through a loop of all phones, with the CTC topology.

A token sits in one phone and knows where it entered. At each step it may stay, or leave; and the
best token in any other label enters each phone afresh. A token that leaves is recorded as an arc.
There is no language model, so the best way onward from any point is the best label of each later
step, and an arc is kept exactly when some whole path through it is within the beam.

Where no token stays, nothing later can change what came before: the lattice is final up to there.
"""

import numpy as np

from phonespot.kernels.jit import Bytes, Floats, kernel
from phonespot.kernels.lattice.lattice_layout import (
    BLANK,
    COSTS_PER_NAT,
    DEGREE,
    EDGE_LEVELS,
    EDGE_ZERO,
    EDGES,
    MAX_STEPS,
    NATS_PER_EDGE_LEVEL,
    STEPS,
)

PRUNED = 255
# Together these two keep a node's degree within a byte. The second also bounds the delay.
_MAX_LABELS = 10
_LONGEST_PIECE = 20


@kernel
def _edge_level(logit: float) -> int:
    return int(min(max(np.rint(logit / NATS_PER_EDGE_LEVEL + EDGE_ZERO), 0), EDGE_LEVELS - 1))


@kernel
def step_costs(logits: Floats, beam: int) -> Bytes:
    """For each step, every label's cost over the best one's, and last the word edges."""
    steps, labels = len(logits), logits.shape[1] - 2
    costs = np.full((steps, labels + 1), PRUNED, np.uint8)
    for step in range(steps):
        row = logits[step]
        taken, top = np.zeros(labels, np.bool_), row[:labels].max()
        for rank in range(min(labels, _MAX_LABELS)):
            best = -1
            for label in range(labels):
                if not taken[label] and (best < 0 or row[label] > row[best]):
                    best = label
            # Only the best label is free, so that there is one best path.
            cost = max(1, np.rint((top - row[best]) * COSTS_PER_NAT)) if rank else 0
            if cost > beam:
                break
            costs[step, best], taken[best] = cost, True
        costs[step, labels] = _edge_level(row[labels]) * EDGE_LEVELS + _edge_level(row[labels + 1])
    return costs


def blank_costs(steps: int, outputs: int) -> Bytes:
    """The `step_costs` of steps that are surely blank."""
    costs = np.full((steps, outputs - 1), PRUNED, np.uint8)
    costs[:, BLANK] = costs[:, -1] = 0
    return costs


@kernel
def _best_other(costs: Bytes, phone: int) -> int:
    best = PRUNED
    for label in range(costs.size):
        if label != phone:
            best = min(best, costs[label])
    return best


@kernel
def _has_phones(costs: Bytes) -> bool:
    return bool(costs[BLANK + 1 :].min() != PRUNED)


@kernel
def _shares_phones(before: Bytes, after: Bytes) -> bool:
    shared = False
    for phone in range(BLANK + 1, before.size):
        shared |= before[phone] != PRUNED and after[phone] != PRUNED
    return shared


@kernel
def _force_tokens_out(before: Bytes, after: Bytes) -> None:
    for phone in range(BLANK + 1, before.size):
        if before[phone] != PRUNED:
            after[phone] = PRUNED
    if after.min() == PRUNED:
        after[BLANK] = 0
    best = after.min()
    for label in range(after.size):
        if after[label] != PRUNED:
            after[label] -= best


@kernel
def _piece_end(costs: Bytes, first: int, is_last: bool) -> int:
    """The first boundary after `first` that no token crosses, or -1 if it is yet to come."""
    for step in range(first + 1, len(costs)):
        if step - first == _LONGEST_PIECE:
            _force_tokens_out(costs[step - 1], costs[step])
        if not _shares_phones(costs[step - 1], costs[step]):
            return step
    return len(costs) if is_last else -1


@kernel
def _put(table: Bytes, row: int, first: int, second: int, third: int | np.int64) -> None:
    """Assigning a whole row would compile numba's error message for it, which takes seconds."""
    table[row, 0], table[row, 1], table[row, 2] = first, second, third


@kernel
def _pass_tokens(costs: Bytes, beam: int, nodes: Bytes, arcs: Bytes) -> int:
    """Write one piece's arcs and degrees, and return how many arcs there are."""
    steps, count = len(costs), 0
    for start in range(steps):
        before = count
        for label in range(costs.shape[1]):
            if costs[start, label] == PRUNED:
                continue
            if label == BLANK:
                _put(arcs, count, BLANK, 1, np.int64(costs[start, label]))
                count += 1
                continue
            entry, own = _best_other(costs[start - 1], label) if start else 0, 0
            for end in range(start + 1, steps + 1):
                own += costs[end - 1, label]
                if entry + own > beam:
                    break
                leaving = _best_other(costs[end], label) if end < steps else 0
                if entry + own + leaving <= beam:
                    _put(arcs, count, label, end - start, own)
                    count += 1
        nodes[start, STEPS], nodes[start, DEGREE] = 1, count - before
    return count


@kernel
def decode(rows: Bytes, beam: int, silence: int, is_last: bool) -> tuple[Bytes, Bytes, int, int]:
    """Decode `step_costs` as far as the result is final.

    `silence` counts the silent steps just before `rows` that have no node yet. Returns nodes, arcs,
    how many rows they used up, and the silence to pass on with the remaining rows.
    """
    costs = rows[:, :-1]
    nodes = np.zeros((len(rows) + 2, 3), np.uint8)
    arcs = np.empty((len(nodes) * _MAX_LABELS * _LONGEST_PIECE, 3), np.uint8)
    node = arc = step = 0
    while step < len(rows) or (is_last and silence):
        is_silent = step < len(rows) and not _has_phones(costs[step])
        if is_silent:
            silence, step = silence + 1, step + 1
        if silence == MAX_STEPS or (silence and not is_silent):
            _put(nodes, node, silence, 1, 0)
            _put(arcs, arc, BLANK, 1, 0)
            node, arc, silence = node + 1, arc + 1, 0
        elif not is_silent:
            end = _piece_end(costs, step, is_last)
            if end < 0:
                break
            arc += _pass_tokens(costs[step:end], beam, nodes[node:], arcs[arc:])
            for inside in range(step, end):
                nodes[node + inside - step, EDGES] = rows[inside, -1]
            node, step = node + end - step, end
    return nodes[:node].copy(), arcs[:arc].copy(), step, silence
