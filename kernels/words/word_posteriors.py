"""Forward-backward over a word lattice, without and with a bigram language model.

A row of `arcs` is a first column, an end column, a word and a cost in nats; they are sorted by end.
Any column may be skipped between words, and a word's history is the word before it, however far
back. The first word of a path has no history.
"""

import numpy as np

from phonespot.kernels.jit import Doubles, kernel
from phonespot.kernels.words.word_histories import Trigrams, cost_after


@kernel
def unigram_posteriors(arcs: Doubles, gaps: Doubles) -> Doubles:
    """Without histories, which is cheap enough for any number of arcs."""
    arriving, posteriors, arc = np.zeros(len(gaps) + 1), np.empty(len(arcs)), 0
    skipping, totals = np.empty(len(arriving)), np.empty(len(arriving))
    for end in range(1, len(gaps) + 1):
        # The weights of the ways into a column are kept relative to the best of them.
        start, best = arc, arriving[end - 1] - gaps[end - 1]
        while arc < len(arcs) and arcs[arc, 1] == end:
            posteriors[arc] = arriving[int(arcs[arc, 0])] - arcs[arc, 3]
            best, arc = max(best, posteriors[arc]), arc + 1
        total = skipping[end] = np.exp(arriving[end - 1] - gaps[end - 1] - best)
        for taken in range(start, arc):
            posteriors[taken] = np.exp(posteriors[taken] - best)
            total += posteriors[taken]
        arriving[end], totals[end] = best + np.log(total), total

    passing = np.zeros(len(gaps) + 1)
    passing[-1] = 1
    for end in range(len(gaps), 0, -1):
        share = passing[end] / totals[end]
        passing[end - 1] += share * skipping[end]
        while arc > 0 and arcs[arc - 1, 1] == end:
            arc -= 1
            posteriors[arc] *= share
            passing[int(arcs[arc, 0])] += posteriors[arc]
    return posteriors


@kernel
def bigram_posteriors(
    arcs: Doubles, gaps: Doubles, model: Trigrams, trust: float, beam: float
) -> Doubles:
    """A word is joined to earlier ones until all the rest would weigh `beam` nats less.

    What a word costs after another is multiplied by `trust`.
    """
    count = len(arcs)
    skipped, ended = np.zeros(len(gaps) + 1), np.zeros(len(gaps) + 1, np.int64)
    for column in range(len(gaps)):
        arc = ended[column]
        while arc < count and arcs[arc, 1] <= column + 1:
            arc += 1
        skipped[column + 1], ended[column + 1] = skipped[column] + gaps[column], arc

    # The end of the lattice is one more arc. A link is (arc, the arc before it, log weight).
    arriving, links = np.zeros(count + 1), [(0, 0, 0.0)][:0]
    up_to = np.full(count + 1, -np.inf)  # the weight of the arcs before each, without their skips
    for arc in range(count + 1):
        first = int(arcs[arc, 0]) if arc < count else len(gaps)
        arriving[arc] = -skipped[first]
        for before in range(ended[first] - 1, -1, -1):
            if up_to[before + 1] - skipped[first] < arriving[arc] - beam:
                break
            end = int(arcs[before, 1])
            weight = arriving[before] - arcs[before, 3] - skipped[first] + skipped[end]
            if arc < count:
                earlier = int(arcs[before, 2])
                weight -= trust * cost_after(model, earlier, earlier, int(arcs[arc, 2]))
            arriving[arc] = np.logaddexp(arriving[arc], weight)
            links.append((arc, before, weight))
        if arc < count:
            leaving = arriving[arc] - arcs[arc, 3] + skipped[int(arcs[arc, 1])]
            up_to[arc + 1] = np.logaddexp(up_to[arc], leaving)

    posteriors = np.zeros(count + 1)
    posteriors[count] = 1
    while links:
        arc, before, weight = links.pop()
        posteriors[before] += posteriors[arc] * np.exp(weight - arriving[arc])
    return posteriors[:count]
