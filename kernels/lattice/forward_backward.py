"""Forward-backward over a phone lattice.

Scores belong to arcs, not to nodes, because what may follow an arc depends on its phone.
"""

import numpy as np

from phonespot.kernels.jit import Bytes, Doubles, Longs, kernel
from phonespot.kernels.lattice.lattice_layout import BLANK, COST, COSTS_PER_NAT, DEGREE, PHONE, SPAN


@kernel
def first_arcs(nodes: Bytes) -> Longs:
    """Node n's arcs run from entry n to entry n + 1."""
    firsts = np.zeros(len(nodes) + 1, np.int64)
    for node in range(len(nodes)):
        firsts[node + 1] = firsts[node] + nodes[node, DEGREE]
    return firsts


@kernel
def may_follow(phone: int, next_phone: int) -> bool:
    return (phone == BLANK) | (phone != next_phone)


@kernel
def backward(nodes: Bytes, arcs: Bytes) -> tuple[Doubles, Doubles, Doubles]:
    """For each arc: the log of the summed weight of all ways on from its end, and two factors.

    The chance that a path goes on from arc a by arc b is `leaving[a] * entering[b]`, if b may
    follow a. They are relative to the best arc of the node between, so neither overflows.
    """
    firsts, onward = first_arcs(nodes), np.zeros(len(arcs))
    leaving, entering = np.zeros(len(arcs)), np.zeros(len(arcs))
    best = np.full(len(nodes), -np.inf)
    for node in range(len(nodes) - 1, -1, -1):
        for arc in range(firsts[node], firsts[node + 1]):
            end, total = node + arcs[arc, SPAN], 0.0
            if end < len(nodes):
                for after in range(firsts[end], firsts[end + 1]):
                    total += entering[after] * may_follow(arcs[arc, PHONE], arcs[after, PHONE])
                onward[arc], leaving[arc] = best[end] + np.log(total), 1 / total if total else 0
            best[node] = max(best[node], onward[arc] - arcs[arc, COST] / COSTS_PER_NAT)
        if best[node] > -np.inf:
            for arc in range(firsts[node], firsts[node + 1]):
                entering[arc] = np.exp(onward[arc] - arcs[arc, COST] / COSTS_PER_NAT - best[node])
    return onward, leaving, entering


@kernel
def forward(nodes: Bytes, arcs: Bytes, leaving: Doubles, entering: Doubles) -> Doubles:
    """Each arc's posterior. With the factors of `backward`, plain probabilities are enough."""
    firsts, posteriors = first_arcs(nodes), np.zeros(len(arcs))
    starts = firsts[min(1, len(nodes))]
    for arc in range(starts):
        posteriors[arc] = entering[arc] / entering[:starts].sum()
    for node in range(len(nodes)):
        for arc in range(firsts[node], firsts[node + 1]):
            end, passed = node + arcs[arc, SPAN], posteriors[arc] * leaving[arc]
            if end < len(nodes):
                for after in range(firsts[end], firsts[end + 1]):
                    is_allowed = may_follow(arcs[arc, PHONE], arcs[after, PHONE])
                    posteriors[after] += passed * entering[after] * is_allowed
    return posteriors


def forward_backward(nodes: Bytes, arcs: Bytes) -> tuple[Doubles, Doubles]:
    """Each arc's posterior, and the log of the summed weight of all ways on from its end."""
    onward, leaving, entering = backward(nodes, arcs)
    return forward(nodes, arcs, leaving, entering), onward
