"""The speech around matches, as the word pass reads it."""

from collections.abc import Iterator
from typing import NamedTuple

from phonespot.deadline import check_deadline
from phonespot.kernels.words.word_columns import context_columns
from phonespot.kernels.words.word_pass import Columns
from phonespot.models.profile import Profile
from phonespot.recognition.lattice import Lattice
from phonespot.search.detections import Occurrences
from phonespot.search.methods.word_lattice import Balance, prices_of
from phonespot.search.scope import Region

# The query is one of the words here, so the language model can count in full. The network's own
# liking for common phones is divided out, or it would count twice. With words on all sides to hold
# mistakes in check, edits cost less and the network's word edges matter less.
_BALANCE = Balance(
    rarity_weight=1,
    substitution_relief=1.2,
    gap_relief=3,
    edge_share=0.25,
    sound_weight=0.85,
    is_relative=True,
)
MOST_AROUND = 50  # nodes on each side: about two seconds of speech


class Spot(NamedTuple):
    """A match. Its lattice has more than `MOST_AROUND` nodes on each side, if its stream has."""

    profile: Profile
    lattice: Lattice
    first_node: int
    end_node: int


def spots_of(found: Occurrences, regions: list[Region]) -> Iterator[Spot]:
    for number, first, end in found[["region", "first_node", "end_node"]].tolist():
        check_deadline()
        segment = regions[number].segment
        start, stop = segment.part_nodes(first)
        start, stop = max(start, first - MOST_AROUND - 1), min(stop, end + MOST_AROUND + 1)
        yield Spot(segment.profile, segment.span(start, stop), first - start, end - start)


def columns_around(spot: Spot, nodes: int) -> tuple[Columns, int, int]:
    """Up to so many nodes on each side; and the first and end column of the spot itself."""
    profile, lattice, first, end = spot
    prices = prices_of(profile, _BALANCE)
    return context_columns(lattice.nodes, lattice.arcs, first, end, nodes, prices)
