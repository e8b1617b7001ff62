"""The speech around matches, as the word pass reads it."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from phonespot.deadline import check_deadline
from phonespot.index.segment import Segment
from phonespot.kernels.jit import Ints, Longs
from phonespot.kernels.lattice.lattice_context import whole_context
from phonespot.kernels.lattice.lattice_layout import MAX_STEPS
from phonespot.kernels.words.word_pass import Columns
from phonespot.models.profile import Profile
from phonespot.recognition.lattice import Lattice
from phonespot.search.detections import Occurrences
from phonespot.search.methods.networks import phone_matrix
from phonespot.search.methods.word_lattice import Balance, has_word_model, word_columns
from phonespot.search.scope import Region

# The query is one of the words here, so the language model can count in full. The network's own
# liking for common phones is divided out, or it would count twice. With words on all sides to hold
# mistakes in check, edits cost less and the network's word edges matter less.
_BALANCE = Balance(rarity_weight=1, substitution_relief=1.2, gap_relief=3, edge_share=0.25)
_SOUND_WEIGHT = 0.85  # against the language model
_BARRIER = Lattice.silence(MAX_STEPS)
_MOST_AT_ONCE = 200  # spots, which bounds the memory


class Spot(NamedTuple):
    segment: Segment
    first_node: int
    end_node: int


def spots_of(found: Occurrences, regions: list[Region]) -> Iterator[tuple[list[int], list[Spot]]]:
    """Those whose language has a word model, with their rows, in groups that share a profile."""
    groups: dict[str, dict[int, Spot]] = defaultdict(dict)
    for row, (number, first, end) in enumerate(
        found[["region", "first_node", "end_node"]].tolist()
    ):
        segment = regions[number].segment
        if has_word_model(segment.profile.language):
            groups[segment.profile.name][row] = Spot(segment, first, end)
    for group in groups.values():
        rows, spots = list(group), list(group.values())
        for first in range(0, len(rows), _MOST_AT_ONCE):
            yield rows[first : first + _MOST_AT_ONCE], spots[first : first + _MOST_AT_ONCE]


def columns_around(spots: Sequence[Spot], nodes: int) -> tuple[Columns, Longs]:
    """Up to so many nodes on each side.

    Each spot has a row of columns: the first around it, its own first and end, and the last end.
    """
    check_deadline()
    lattice, places = _joined(spots, nodes)
    columns, cores = columns_of(lattice, spots[0].segment.profile)
    return columns, np.searchsorted(cores, places)


def columns_of(lattice: Lattice, profile: Profile) -> tuple[Columns, Ints]:
    """With a node of each. The likeliest reading of a column costs nothing."""
    heads, matrix = phone_matrix(lattice, len(profile.phones) + 1)
    heard, starts, ends, skips, gaps, deletions = word_columns(
        lattice, profile, heads, matrix, _BALANCE
    )
    least = np.minimum(heard.min(axis=1), gaps)
    costs = heard - least[:, None], starts, ends, skips - least, gaps - least, deletions
    return Columns(*(_SOUND_WEIGHT * each for each in costs)), heads["column"]


def _joined(spots: Sequence[Spot], nodes: int) -> tuple[Lattice, Longs]:
    """One lattice, since numpy's cost for a call would outweigh the work on a single spot."""
    pieces, places, offset = [], [], 0
    for spot in spots:
        piece, lead = _around(spot, nodes)
        end = offset + len(piece.nodes)
        places.append((offset, offset + lead, offset + lead + spot.end_node - spot.first_node, end))
        pieces += [piece, _BARRIER]
        offset = end + 1
    return Lattice.joined(pieces), np.array(places)


def _around(spot: Spot, nodes: int) -> tuple[Lattice, int]:
    """A whole lattice around the spot, and how many of its nodes come before the spot."""
    segment, lattice = spot.segment, spot.segment.lattice
    first, end = segment.part_nodes(spot.first_node)
    around = max(first, spot.first_node - nodes), min(end, spot.end_node + nodes)
    ((first, end, arc, _),) = segment.locate(np.array([around])).tolist()
    first, arcs = whole_context(lattice.nodes, lattice.arcs, first, end, arc, spot.first_node)
    return Lattice(lattice.nodes[first:end], arcs), spot.first_node - first
