"""A lattice in HTK's Standard Lattice Format.

In our lattices a phone never directly follows itself. SLF cannot say so, and a node is therefore
split by the phone that may not leave it. The file then has the same paths, with the same weights.
"""

from collections import defaultdict
from urllib.parse import quote

from phonespot.kernels.lattice.forward_backward import forward_backward
from phonespot.kernels.lattice.lattice_layout import BLANK, COST, COSTS_PER_NAT, PHONE
from phonespot.search.excerpt import Excerpt

State = tuple[int, int]  # a node, and the phone barred from leaving it, or BLANK for none
Link = tuple[State, State, int, int]  # from, to, phone, cost


def _links(excerpt: Excerpt) -> list[Link]:
    lattice = excerpt.lattice
    posteriors, _ = forward_backward(lattice.nodes, lattice.arcs)
    leaving: dict[int, list[tuple[int, int, int]]] = defaultdict(list)
    for source, target, arc, posterior in zip(
        *excerpt.arc_nodes, lattice.arcs, posteriors, strict=True
    ):
        if posterior > 0:  # else it is on no path
            leaving[int(source)].append((int(target), int(arc[PHONE]), int(arc[COST])))

    links: list[Link] = []
    barred_at: dict[int, set[int]] = defaultdict(set, {0: {BLANK}})
    for node in range(len(lattice.nodes)):
        for barred in sorted(barred_at[node]):
            for target, phone, cost in leaving[node]:
                if phone == BLANK or phone != barred:
                    could_repeat = any(phone == after for _, after, _ in leaving[target])
                    state = target, phone if could_repeat else BLANK
                    barred_at[target].add(state[1])
                    links.append(((node, barred), state, phone, cost))
    return links


def lattice_slf(excerpt: Excerpt, utterance: str) -> str:
    links, times = _links(excerpt), excerpt.node_steps * excerpt.profile.step_seconds
    states = sorted({state for link in links for state in link[:2]})
    numbers = {state: number for number, state in enumerate(states)}
    words = ("!NULL", *excerpt.profile.phones)
    lines = ["VERSION=1.0", f"UTTERANCE={quote(utterance)}", f"N={len(states)} L={len(links)}"]
    lines += [f"I={number} t={times[node]:.2f}" for number, (node, _) in enumerate(states)]
    lines += [
        f"J={number} S={numbers[start]} E={numbers[end]} W={words[phone]} "
        f"a={-cost / COSTS_PER_NAT:.3f}"
        for number, (start, end, phone, cost) in enumerate(links)
    ]
    return "\n".join(lines) + "\n"
