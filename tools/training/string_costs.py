"""Train the edit costs of a best phone string by EM (Ferrieux and Peillon, 1999).

A phone that is said is heard as one phone or as none, and then as any number of extra phones. A
cost is a likelihood ratio against hearing the same phones by chance, taken relative to no mistake.
"""

import numpy as np

from phonespot.kernels.jit import Doubles, Longs, kernel
from phonespot.kernels.lattice.lattice_layout import BLANK, COSTS_PER_NAT
from phonespot.models.profile import StringCosts

_ROUNDS = 6
# How many imagined phones pull each row of a table towards the average of all rows.
_SUBSTITUTION_PRIOR = 10
_EXTRA_PRIOR = 300


@kernel
def count_edits(heard: Longs, said: Longs, logs: Doubles, counts: Doubles) -> float:
    """Add the expected edits of all alignments to `counts`, and return the log likelihood.

    Tables are (substitution or extra, heard, said), with BLANK for none.
    """
    forward = np.full((len(heard) + 1, len(said) + 1), -np.inf)
    shares = np.zeros_like(forward)
    forward[0, 0], shares[-1, -1] = 0, 1
    for is_backward in (False, True):
        for cell in range(forward.size):
            i, j = divmod(forward.size - 1 - cell if is_backward else cell, len(said) + 1)
            for up, left in ((1, 1), (0, 1), (1, 0)):
                if up <= i and left <= j:
                    edit = 1 - left, heard[i - 1] if up else BLANK, said[j - 1] if j else BLANK
                    way = forward[i - up, j - left] + logs[edit]
                    if is_backward:
                        share = shares[i, j] * np.exp(way - forward[i, j])
                        shares[i - up, j - left] += share
                        counts[edit] += share
                    else:
                        forward[i, j] = np.logaddexp(forward[i, j], way)
    return float(forward[-1, -1])


def _probabilities(counts: Doubles) -> Doubles:
    substitution, extra = counts
    mistakes = (substitution * (1 - np.eye(len(substitution)))).sum(axis=1) + 1
    usual = (mistakes / mistakes.sum())[:, None] * 0.8 + np.eye(len(mistakes)) * 0.2
    said = substitution.sum(axis=0)
    heard = (substitution + _SUBSTITUTION_PRIOR * usual) / (said + _SUBSTITUTION_PRIOR)
    chances = said + extra.sum(axis=0)
    anywhere = (extra.sum(axis=1) + 0.5) / chances.sum()
    more = (extra + _EXTRA_PRIOR * anywhere[:, None]) / (chances + _EXTRA_PRIOR)
    more[:, BLANK] = anywhere
    return np.stack([heard * (1 - more.sum(axis=0)), more])


def estimate_string_costs(pairs: list[tuple[list[int], list[int]]], phones: int) -> StringCosts:
    """`pairs` holds the labels heard and the labels said in each utterance."""
    strings = [(np.array(heard, np.int64), np.array(said, np.int64)) for heard, said in pairs]
    model = np.full((2, phones + 1, phones + 1), 0.2 / phones)
    model[0] += 0.8 * np.eye(phones + 1)
    for _ in range(_ROUNDS):
        counts, logs = np.zeros_like(model), np.log(model)
        for heard, said in strings:
            count_edits(heard, said, logs, counts)
        model = _probabilities(counts)

    by_chance = counts.sum(axis=(0, 2)) + 1
    by_chance /= by_chance[BLANK + 1 :].sum()
    by_chance[BLANK] = 1
    substitution, extra = model / by_chance[:, None]
    nats = -np.log([substitution / substitution.diagonal(), extra])
    tables = np.rint(nats * COSTS_PER_NAT).clip(0, 255).astype(np.uint8)
    return StringCosts(tables[0].tobytes(), tables[1].tobytes())
