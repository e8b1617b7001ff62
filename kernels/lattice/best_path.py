"""The phones on a lattice's best path."""

import numpy as np

from phonespot.kernels.jit import Bytes, kernel
from phonespot.kernels.lattice.lattice_layout import BLANK, COST, DEGREE, PHONE, SPAN


@kernel
def best_phones(nodes: Bytes, arcs: Bytes) -> Bytes:
    """The nodes may be any run of a lattice, with the arcs from its first node on."""
    phones = np.empty(len(nodes), np.uint8)
    count = arc = covered_until = 0
    for node in range(len(nodes)):
        end = arc + nodes[node, DEGREE]
        if node >= covered_until:
            # Each part of a free phone is free too; the longest is the whole of it.
            phone = BLANK
            for leaving in arcs[arc:end]:
                if leaving[COST] == 0 and node + leaving[SPAN] > covered_until:
                    phone, covered_until = leaving[PHONE], node + leaving[SPAN]
            if phone != BLANK:
                phones[count] = phone
                count += 1
        arc = end
    return phones[:count]
