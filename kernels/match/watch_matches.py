"""`lattice_match` for some of many strings, whose patterns would be too large to keep.

Each pattern is put together from the columns of a palette, which has one for every phone, or for
every place that a phone can have in a word.
"""

from typing import NamedTuple

import numpy as np

from phonespot.kernels.jit import Bytes, Doubles, Longs, kernel
from phonespot.kernels.lattice.lattice_layout import DEGREE, STEPS
from phonespot.kernels.match.lattice_match import (
    END_STEP,
    MATCH_COLUMNS,
    Pattern,
    match_lattice,
)
from phonespot.kernels.match.match_features import feature_rows

STRING = MATCH_COLUMNS  # one more column of a match


class Recipes(NamedTuple):
    palette: Pattern
    sounds: Longs  # for each phone of each string, the palette's column with that phone
    places: Longs  # and the one with that place in a word
    firsts: Longs  # where each string starts in those, and then their length
    limits: Longs  # (strings, max_cost | max_steps)
    probabilities: Doubles  # by string, of its pronunciation
    floors: Doubles  # by string: a match that scores less is not wanted
    weights: Doubles  # of a match's features


@kernel
def _columns(table: Longs, chosen: Longs) -> Longs:
    result = np.empty((len(table), len(chosen)), np.int64)
    for column, source in enumerate(chosen):
        for row in range(len(table)):
            result[row, column] = table[row, np.uintp(source)]
    return result


@kernel
def _range_from(nodes: Bytes, first_step: int) -> Longs:
    """As `match_lattice` takes it: from the node that holds this step, to the end."""
    node = arc = step = 0
    while node < len(nodes) and step + nodes[node, STEPS] <= first_step:
        node, arc, step = node + 1, arc + nodes[node, DEGREE], step + nodes[node, STEPS]
    ranges = np.empty((1, 4), np.int64)
    ranges[0, 0], ranges[0, 1], ranges[0, 2], ranges[0, 3] = node, len(nodes), arc, step
    return ranges


@kernel
def match_strings(
    nodes: Bytes, arcs: Bytes, recipes: Recipes, chosen: Longs, since: int
) -> tuple[Longs, Doubles]:
    """The matches of the chosen strings that end after the step `since`, and their scores."""
    palette, count = recipes.palette, 0
    found = []
    for string in chosen:
        first, end = recipes.firsts[string], recipes.firsts[string + 1]
        sounds, places = recipes.sounds[first:end], recipes.places[first:end]
        pattern = Pattern(
            _columns(palette.substitution, sounds),
            _columns(palette.edges, places),
            _columns(palette.pause, places),
            palette.insertion,
            _columns(palette.deletion.reshape(1, -1), sounds)[0],
            recipes.limits[string, 0],
            recipes.limits[string, 1],
        )
        ranges = _range_from(nodes, since - pattern.max_steps)
        found.append(match_lattice(nodes, arcs, ranges, pattern))
        count += len(found[-1])
    result, scores, count = np.empty((count, MATCH_COLUMNS + 1), np.int64), np.empty(count), 0
    for number, string in enumerate(chosen):
        matches, phones = found[number], recipes.firsts[string + 1] - recipes.firsts[string]
        features = feature_rows(matches, phones, recipes.probabilities[string])
        for row, match in enumerate(matches):
            logit = 0.0
            for feature, weight in enumerate(recipes.weights):
                logit += weight * features[feature, row]
            scores[count], result[count, STRING] = 1 / (1 + np.exp(-logit)), string
            for column in range(MATCH_COLUMNS):
                result[count, column] = match[column]
            count += match[END_STEP] > since and scores[count] >= recipes.floors[string]
    return result[:count], scores[:count]
