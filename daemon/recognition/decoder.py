"""Turns a stream of network outputs into pieces of lattice."""

import numpy as np

from phonespot.kernels.jit import Bytes, Floats
from phonespot.kernels.lattice.lattice_layout import COSTS_PER_NAT
from phonespot.kernels.lattice.token_passing import blank_costs, decode, step_costs
from phonespot.recognition.lattice import Lattice


class Decoder:
    """The pieces join into the same lattice however the outputs were cut up."""

    def __init__(self, beam: float) -> None:
        self._beam = round(beam * COSTS_PER_NAT)
        self._undecided: Bytes | None = None
        self._silence = 0
        self.final_steps = 0  # those in the pieces so far, and the silence since

    def feed(self, logits: Floats, is_last: bool = False) -> Lattice:
        """The part of the lattice that no later output can change."""
        return self._decode(step_costs(logits, self._beam), is_last)

    def skip(self, steps: int, outputs: int) -> Lattice:
        """`feed`, for steps that are surely blank."""
        return self._decode(blank_costs(steps, outputs), False)

    def finish(self) -> Lattice:
        nothing = blank_costs(0, 2) if self._undecided is None else self._undecided[:0]
        return self._decode(nothing, True)

    def _decode(self, rows: Bytes, is_last: bool) -> Lattice:
        if self._undecided is not None:
            rows = np.concatenate([self._undecided, rows])
        nodes, arcs, used, self._silence = decode(rows, self._beam, self._silence, is_last)
        self._undecided = rows[used:]
        self.final_steps += used
        return Lattice(nodes, arcs)
