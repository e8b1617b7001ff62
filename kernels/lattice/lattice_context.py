"""Cut the stretch around a match out of a lattice, as a whole lattice of its own."""

from phonespot.kernels.jit import Bytes, kernel
from phonespot.kernels.lattice.lattice_layout import COST, DEGREE, SPAN


@kernel
def whole_context(
    nodes: Bytes, arcs: Bytes, first: int, end: int, arc: int, latest: int
) -> tuple[int, Bytes]:
    """The first node and the arcs of a lattice from about `first`, whose arc is `arc`, to `end`.

    Paths start on the best path, or else at node `latest`, and all stop at the last node's end.
    """
    while first < latest:
        after, is_on_best_path = arc + nodes[first, DEGREE], False
        for leaving in range(arc, after):
            is_on_best_path |= arcs[leaving, COST] == 0
        if is_on_best_path:
            break
        first, arc = first + 1, after
    own, arc = arcs[arc : arc + nodes[first:end, DEGREE].sum()].copy(), 0
    for node in range(first, end):
        for _ in range(nodes[node, DEGREE]):
            own[arc, SPAN] = min(own[arc, SPAN], end - node)
            arc += 1
    return first, own
