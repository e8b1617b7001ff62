"""A lattice drawn in a terminal: time runs to the right, and each phone has a row."""

from collections.abc import Iterator

import numpy as np

from phonespot.kernels.jit import Doubles
from phonespot.kernels.lattice.forward_backward import forward_backward
from phonespot.kernels.lattice.lattice_layout import BLANK, PHONE
from phonespot.search.excerpt import Excerpt

_SHADES = " ░▒▓█"
_SHADED_FROM = (0.01, 0.1, 0.4, 0.8)
LEGEND = "  ".join(f"{s} from {p:.0%}" for s, p in zip(_SHADES[1:], _SHADED_FROM, strict=True))
_STEP_COLUMNS = 2
_STEPS_PER_TICK = 5
_LABEL_COLUMNS = 5
_PEAK_COLUMNS = 6


def phone_posteriors(excerpt: Excerpt, first_step: int, end_step: int) -> Doubles:
    """By (label, step): the probability that the lattice's path is in that phone then."""
    lattice, steps = excerpt.lattice, np.maximum(0, excerpt.node_steps - first_step)
    posteriors, _ = forward_backward(lattice.nodes, lattice.arcs)
    table = np.zeros((len(excerpt.profile.phones) + 1, end_step - first_step))
    arcs = zip(lattice.arcs[:, PHONE], *excerpt.arc_nodes, posteriors, strict=True)
    for label, source, target, posterior in arcs:
        table[label, steps[source] : steps[target]] += posterior
    return table


def draw_lattice(excerpt: Excerpt, shown: range, marked: range, columns: int) -> Iterator[str]:
    """`shown` and `marked` are steps of the stream. What is too wide continues below."""
    table = phone_posteriors(excerpt, shown.start, shown.stop)
    table[BLANK] = 0
    room = max(_STEPS_PER_TICK, (columns - _LABEL_COLUMNS - _PEAK_COLUMNS) // _STEP_COLUMNS)
    width = -(-len(shown) // -(-len(shown) // room))  # blocks of even width
    for first in range(0, len(shown), width):
        block, steps = table[:, first : first + width], shown[first : first + width]
        yield ""
        yield _ruler(steps, excerpt.profile.step_seconds)
        if marks := "".join(("━" if s in marked else " ") * _STEP_COLUMNS for s in steps).rstrip():
            yield "hit".ljust(_LABEL_COLUMNS) + marks
        heard = np.flatnonzero(block.max(axis=1) >= _SHADED_FROM[0])
        for label in sorted(heard, key=lambda row: (block[row].argmax(), -block[row].max())):
            cells = "".join(
                _SHADES[level] * _STEP_COLUMNS if level else "·".ljust(_STEP_COLUMNS)
                for level in np.digitize(block[label], _SHADED_FROM)
            )
            phone = excerpt.profile.phones[label - 1]
            yield f"{phone:<{_LABEL_COLUMNS}}{cells} {block[label].max():>{_PEAK_COLUMNS - 1}.0%}"


def _ruler(steps: range, step_seconds: float) -> str:
    ticks = (f"|{step * step_seconds:.2f}" for step in steps[::_STEPS_PER_TICK])
    spaced = "".join(tick.ljust(_STEPS_PER_TICK * _STEP_COLUMNS) for tick in ticks)
    return "s".ljust(_LABEL_COLUMNS) + spaced.rstrip()
