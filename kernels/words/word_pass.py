"""Find words in the columns of a phone network, by token passing through a lexicon automaton.

A token is a state of the lexicon and the column at which its word began. It may read a column as
its next phone, and then drop one phone; or it may skip a column. A word starts and ends on a column
that it reads. Costs are in nats.
"""

from typing import NamedTuple

import numpy as np

from phonespot.kernels.jit import Doubles, Floats, Ints, inner_kernel, kernel
from phonespot.kernels.lattice.confusion_network import LONGEST_SPAN

NO_WORD = -1
UNKNOWN_WORD = 0  # a loop of all phones, which stands for every word that is not listed
# Tokens alive at a column. Speech stays far below this; past it, the latest words are dropped.
_MOST_TOKENS = 20_000


class WordAutomaton(NamedTuple):
    """State 0 is the start. The costs of a word's arcs and its last state add up to its prior.

    Words that sound alike part at their last arc, so each has a last state of its own.
    """

    first_arcs: Ints  # state n's arcs run from entry n to entry n + 1, the cheapest first
    phones: Ints  # (arc)
    targets: Ints  # (arc)
    costs: Floats  # (arc)
    words: Ints  # (state): the word that ends there, or NO_WORD
    word_costs: Floats  # (state)


class Columns(NamedTuple):
    phones: Doubles  # (column, phone): of reading it as that phone
    starts: Doubles  # of starting a word there
    ends: Doubles  # of ending one
    skips: Doubles  # inside a word
    gaps: Doubles  # of skipping it between words
    deletions: Doubles  # (phone)


@inner_kernel
def _offer(tokens: Doubles, count: int, places: Ints, group: int, state: int, cost: float) -> int:
    """Add a token to those from `group` on, or cheapen the one in its state. Returns the count."""
    place = places[state]
    if group <= place < count and tokens[place, 0] == state:
        tokens[place, 1] = min(tokens[place, 1], cost)
    elif count < len(tokens):
        places[state], tokens[count, 0], tokens[count, 1] = count, state, cost
        count += 1
    return count


@inner_kernel
def _least(costs: Doubles, count: int) -> float:
    least = np.inf
    for place in range(count):
        least = min(least, costs[place])
    return least


@kernel
def find_words(columns: Columns, lexicon: WordAutomaton, beams: Doubles) -> Doubles:
    """Rows of first column, end column, word and cost, sorted by end. Each column has a beam."""
    first_arcs, phones, targets, costs, words, word_costs = lexicon
    heard, starts, ends, skips, gaps, deletions = columns
    reached = np.zeros(len(heard) + 1)  # the cheapest way to each column, between words
    # State, cost from column 0 and first column. Those with the same first column lie together.
    tokens, moved = np.empty((_MOST_TOKENS + 1, 3)), np.empty((_MOST_TOKENS + 1, 3))
    # Where each state's token is. `_offer` checks an entry, so it need not be cleared.
    places, before = np.empty(len(words), np.int32), np.empty(_MOST_TOKENS)
    found, alive = [0.0][:0], 0  # an entry tells numba the type
    cheapest_deletion = deletions.min()
    for column in range(len(heard)):
        reached[column + 1] = reached[column] + gaps[column]
        tokens[alive, 0], tokens[alive, 2] = 0, column
        tokens[alive, 1] = reached[column] + starts[column]
        best = min(reached[column], _least(tokens[:, 1], alive + 1))
        cheapest_phone = _least(heard[column], len(deletions))
        limit = best + min(cheapest_phone, gaps[column]) + beams[column]
        room, count, token = moved[:_MOST_TOKENS], 0, 0
        while token <= alive:
            first, group, members = int(tokens[token, 2]), count, token
            while token <= alive and tokens[token, 2] == first:
                state, spent = int(tokens[token, 0]), tokens[token, 1]
                for arc in range(first_arcs[state], first_arcs[state + 1]):
                    if spent + costs[arc] + cheapest_phone >= limit:
                        break
                    cost = spent + costs[arc] + heard[column, phones[arc]]
                    if cost < limit:
                        count = _offer(room, count, places, group, targets[arc], cost)
                token += 1

            read = count
            for place in range(group, read):
                before[place] = moved[place, 1]
            for place in range(group, read):
                state = int(moved[place, 0])
                for arc in range(first_arcs[state], first_arcs[state + 1]):
                    if before[place] + costs[arc] + cheapest_deletion >= limit:
                        break
                    cost = before[place] + costs[arc] + deletions[phones[arc]]
                    if cost < limit:
                        count = _offer(room, count, places, group, targets[arc], cost)

            for place in range(group, count):
                state = int(moved[place, 0])
                cost = moved[place, 1] + word_costs[state] + ends[column]
                if words[state] != NO_WORD and cost < limit:
                    reached[column + 1] = min(reached[column + 1], cost)
                    own = cost - reached[first]
                    for value in (first + 0.0, column + 1.0, words[state] + 0.0, own):
                        found.append(value)

            for member in range(members, min(token, alive)):
                cost = tokens[member, 1] + skips[column]
                if cost < limit:
                    count = _offer(room, count, places, group, int(tokens[member, 0]), cost)
            for place in range(group, count):
                moved[place, 2] = first
            if column + 1 - first == LONGEST_SPAN:
                count = group
        tokens, moved, alive = moved, tokens, count
    return np.array(found).reshape(-1, 4)
