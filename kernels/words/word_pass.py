"""Find words in the columns of a phone network, by token passing through a lexicon automaton.

A token is a state of the lexicon and the column at which its word began. It may read a column as
its next phone, and then drop one phone; or it may skip a column. A word starts and ends on a column
that it reads, and may drop its first phone, as "account" often does. Costs are in nats.

No CPU can guess which tokens will stay within the beam. So each is written down before it is
tested, and the test only moves the count on.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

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


class _Tokens(NamedTuple):
    states: Ints
    costs: Doubles  # from column 0


@kernel
def _room() -> _Tokens:
    return _Tokens(np.empty(_MOST_TOKENS + 1, np.int32), np.empty(_MOST_TOKENS + 1))


@inner_kernel
def _least(costs: Doubles) -> float:
    least = np.inf
    for cost in costs:
        least = min(least, cost)
    return least


@inner_kernel
def _follow(
    tokens: _Tokens,
    chosen: tuple[int, int],
    lexicon: WordAutomaton,
    prices: tuple[Doubles, float],
    limit: float,
    offers: _Tokens,
) -> int:
    """Offer the chosen tokens' arcs, at the phones' prices and the least of those."""
    first_arcs, phones, targets, costs, _, _ = lexicon
    count = 0
    for token in range(np.uintp(chosen[0]), np.uintp(chosen[1])):
        state, spent = np.uint32(tokens.states[token]), tokens.costs[token]
        for arc in range(np.uintp(first_arcs[state]), np.uintp(first_arcs[state + 1])):
            if costs[arc] >= limit - spent - prices[1]:
                break
            cost = spent + costs[arc] + prices[0][np.uintp(phones[arc])]
            offers.states[np.uintp(count)], offers.costs[np.uintp(count)] = targets[arc], cost
            count = min(count + (cost < limit), _MOST_TOKENS)
    return count


@inner_kernel
def _take(
    offers: _Tokens,
    offered: int,
    tokens: _Tokens,
    group: tuple[int, int],
    places: NDArray[np.uint16],
) -> int:
    """Each offer joins the group, or cheapens the token in its state. Returns the group's end.

    `places` has where each state's token is. An entry is checked, so it need not be cleared.
    """
    first, end = group
    for offer in range(offered):
        state, cost = np.uint32(offers.states[offer]), offers.costs[offer]
        place = min(places[state], end)
        is_known = (first <= place) & (place < end) & (tokens.states[np.uintp(place)] == state)
        place = np.uintp(place if is_known else end)
        tokens.costs[place] = min(cost, tokens.costs[place] if is_known else np.inf)
        tokens.states[place], places[state] = state, place
        end = min(end + (not is_known), _MOST_TOKENS)
    return end


@kernel
def find_words(columns: Columns, lexicon: WordAutomaton, beams: Doubles) -> Doubles:
    """Rows of first column, end column, word and cost, sorted by end. Each column has a beam."""
    heard, starts, ends, skips, gaps, deletions = columns
    reached = np.zeros(len(heard) + 1)  # the cheapest way to each column, between words
    tokens, moved, offers = _room(), _room(), _room()
    groups = np.zeros(len(heard) + 1, np.int64)  # where the tokens of each first column start
    places, dropping = np.empty(len(lexicon.words), np.uint16), (deletions, _least(deletions))
    found, count = np.empty(4 * _MOST_TOKENS), 0
    for column in range(len(heard)):
        alive, reading = groups[column], (heard[column], _least(heard[column]))
        tokens.states[alive], tokens.costs[alive] = 0, reached[column] + starts[column]
        best = min(reached[column], _least(tokens.costs[: alive + 1]))
        limit = best + min(reading[1], gaps[column]) + beams[column]
        offered = _follow(tokens, (alive, alive + 1), lexicon, dropping, limit - reading[1], offers)
        groups[column + 1] = _take(offers, offered, tokens, (alive, alive + 1), places)
        end, arrival = 0, reached[column] + gaps[column]
        for first in range(max(0, column + 1 - LONGEST_SPAN), column + 1):
            own, group, groups[first] = (groups[first], groups[first + 1]), end, end
            if own[0] == own[1]:
                continue
            offered = _follow(tokens, own, lexicon, reading, limit, offers)
            end = _take(offers, offered, moved, (group, end), places)
            offered = _follow(moved, (group, end), lexicon, dropping, limit, offers)
            end = _take(offers, offered, moved, (group, end), places)

            if 4 * (count + end - group) > len(found):
                found = np.concatenate((found, found))
            for token in range(np.uintp(group), np.uintp(end)):
                state, row = np.uint32(moved.states[token]), found[4 * count :]
                word = lexicon.words[state]
                cost = moved.costs[token] + lexicon.word_costs[state] + ends[column]
                row[0], row[1], row[2], row[3] = first, column + 1, word, cost - reached[first]
                is_found = (word != NO_WORD) & (cost < limit)
                arrival, count = min(arrival, cost if is_found else np.inf), count + is_found

            offered = 0
            for token in range(np.uintp(own[0]), np.uintp(min(own[1], alive))):
                cost, offer = tokens.costs[token] + skips[column], np.uintp(offered)
                offers.states[offer], offers.costs[offer] = tokens.states[token], cost
                offered += cost < limit
            end = _take(offers, offered, moved, (group, end), places)
            if column + 1 - first == LONGEST_SPAN:
                end = group
        tokens, moved, groups[column + 1], reached[column + 1] = moved, tokens, end, arrival
    return found[: 4 * count].copy().reshape(-1, 4)
