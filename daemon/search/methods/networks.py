"""Confusion networks of phones, and the best string as a network of certain columns."""

from typing import NamedTuple

import numpy as np

from phonespot.kernels.jit import Doubles, Longs
from phonespot.kernels.lattice.confusion_network import (
    ENTRY,
    LEAST_POSTERIOR,
    NOTHING,
    PAUSE,
    column_cores,
)
from phonespot.kernels.lattice.forward_backward import forward_backward
from phonespot.kernels.lattice.lattice_layout import (
    BLANK,
    COST,
    DEGREE,
    EDGE_LEVELS,
    EDGE_ZERO,
    LONGEST_PAUSE,
    NATS_PER_EDGE_LEVEL,
    PHONE,
    SPAN,
    STEPS,
)
from phonespot.recognition.lattice import Lattice
from phonespot.search.methods.blocks import Block, Table

_LABELS = 1 << 16


class Arcs(NamedTuple):
    firsts: Longs  # nodes
    ends: Longs
    labels: Longs
    posteriors: Doubles

    def where(self, chosen: np.ndarray) -> "Arcs":
        return Arcs(*(values[chosen] for values in self))


def _phone_arcs(lattice: Lattice, posteriors: Doubles) -> Arcs:
    firsts = np.repeat(np.arange(len(lattice.nodes)), lattice.nodes[:, DEGREE])
    ends = np.minimum(firsts + lattice.arcs[:, SPAN], len(lattice.nodes))
    arcs = Arcs(firsts, ends, lattice.arcs[:, PHONE].astype(np.int64), posteriors)
    return arcs.where((arcs.labels != BLANK) & (posteriors >= LEAST_POSTERIOR))


def _with_pauses(arcs: Arcs, lattice: Lattice) -> Arcs:
    pauses = np.flatnonzero(lattice.nodes[:, STEPS] > LONGEST_PAUSE)
    pause_arcs = pauses, pauses + 1, np.full_like(pauses, PAUSE), np.ones(len(pauses))
    return Arcs._make(map(np.concatenate, zip(arcs, pause_arcs, strict=True)))


def gathered(arcs: Arcs, lattice: Lattice, own_times: bool = False) -> tuple[Table, Doubles]:
    """The network of these arcs and the lattice's pauses; and each arc's entry's probability.

    An entry has the nodes of its column's likeliest arc, or with `own_times` those of its own.
    """
    joined = _with_pauses(arcs, lattice)
    order = np.argsort(-joined.posteriors, kind="stable")
    firsts, ends, labels, posteriors = joined.where(order)
    cores = column_cores(firsts, ends, labels, len(lattice.nodes))

    _, founders, columns = np.unique(cores, return_index=True, return_inverse=True)
    _, leaders, owners = np.unique(cores * _LABELS + labels, return_index=True, return_inverse=True)
    totals = np.bincount(columns, posteriors)
    shares = np.bincount(owners, posteriors) / np.maximum(totals, 1)[columns[leaders]]
    timed = np.append(leaders if own_times else founders[columns[leaders]], founders)

    entries = np.ones(len(timed), ENTRY)
    entries["column"], entries["first_node"] = cores[timed], firsts[timed]
    entries["end_node"] = ends[timed]
    entries["label"] = np.append(labels[leaders], np.full(len(founders), NOTHING))
    entries["probability"] = np.append(shares, 1 - totals)
    kept = in_order(entries[entries["probability"] >= LEAST_POSTERIOR])
    return kept, shares[owners][np.argsort(order)][: len(arcs.labels)]


def in_order(entries: Table) -> Table:
    keys = [entries[field] for field in ("end_node", "first_node", "span", "column")]
    return entries.take(np.lexsort(keys))


def phone_network(lattice: Lattice) -> Table:
    # A span of a stream may begin inside a phone, at nodes that no arc leaves.
    first = int(np.argmax(lattice.nodes[:, DEGREE] > 0))
    posteriors, _ = forward_backward(lattice.nodes[first:], lattice.arcs)
    return gathered(_phone_arcs(lattice, posteriors), lattice)[0]


def best_string(lattice: Lattice) -> Table:
    free = _phone_arcs(lattice, (lattice.arcs[:, COST] == 0).astype(float))
    free = free.where(np.lexsort((-free.ends, free.firsts)))
    # Each part of a free phone is free too; the whole is what no other covers.
    covered = np.maximum.accumulate(np.append(0, free.ends))[:-1]
    return gathered(free.where(free.firsts >= covered), lattice)[0]


def own_entries(entries: Table, block: Block) -> Table:
    """Those of the block's own nodes, numbered as in the segment."""
    first, end = np.searchsorted(entries["column"], [block.own.start, block.own.stop])
    own = entries[first:end].copy()
    for field in ("column", "first_node", "end_node"):
        own[field] += block.offset
    return own


def phone_table(block: Block) -> Table:
    return own_entries(phone_network(block.lattice), block)


def string_table(block: Block) -> Table:
    return own_entries(best_string(block.lattice), block)


def as_matrix(entries: Table, labels: int) -> tuple[Table, Doubles]:
    """Each column's first entry, and the probabilities by (column, label). A pause has none."""
    _, firsts, columns = np.unique(entries["column"], return_index=True, return_inverse=True)
    matrix, is_phone = np.zeros((len(firsts), labels)), entries["label"] < labels
    matrix[columns[is_phone], entries["label"][is_phone]] = entries["probability"][is_phone]
    return entries[firsts], matrix


def edge_logits(edges: np.ndarray) -> Doubles:
    """From nodes' EDGES to two rows: the logits that a word starts there, and that one ends."""
    return np.asarray((np.stack(np.divmod(edges, EDGE_LEVELS)) - EDGE_ZERO) * NATS_PER_EDGE_LEVEL)
