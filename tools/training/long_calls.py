"""Cut a transcribed call into pieces short enough to train on, in the pauses between its words."""

from collections.abc import Iterator

import numpy as np

from phonespot.kernels.jit import Floats, Longs, kernel
from phonespot.kernels.lattice.lattice_layout import BLANK

LONGEST_PIECE_STEPS = 500  # 20 s
_SLOWEST_PHONE_STEPS = 8


@kernel
def label_steps(log_probabilities: Floats, labels: Longs) -> Longs:
    """The first step of each label on CTC's best path, or nothing if there are too few steps."""
    steps, states = len(log_probabilities), 2 * len(labels) + 1  # the even states are blanks
    moves, scores = np.zeros((steps, states), np.int8), np.full(states, -np.inf)
    scores[0] = 0
    for step in range(steps):
        for state in range(min(states - 1, 2 * step + 1), -1, -1):
            label = labels[state // 2] if state % 2 else BLANK
            may_skip = state % 2 == 1 and state > 1 and label != labels[state // 2 - 1]
            for back in range(1, 1 + min(state, 1 + may_skip)):
                if scores[state - back] > scores[state]:
                    scores[state], moves[step, state] = scores[state - back], back
            scores[state] += log_probabilities[step, label]
    state = states - 1 - (scores[-2] > scores[-1])
    if scores[state] == -np.inf:
        return np.zeros(0, np.int64)
    firsts = np.zeros(len(labels), np.int64)
    for step in range(steps - 1, -1, -1):
        if state % 2:
            firsts[state // 2] = step
        state -= moves[step, state]
    return firsts


def _word_steps(steps: Longs, lengths: Longs) -> tuple[Longs, Longs]:
    """Each word's first and last step. A faint phone may stray across a pause, so is reined in."""
    ends, reach = np.cumsum(lengths), lengths * _SLOWEST_PHONE_STEPS // 2
    middles = steps[ends - (lengths + 1) // 2]
    firsts, lasts = steps[ends - lengths], steps[ends - 1]
    return np.maximum(firsts, middles - reach), np.minimum(lasts, middles + reach)


def pieces(log_probabilities: Floats, words: list[list[int]]) -> Iterator[tuple[slice, slice]]:
    """The words and the steps of each piece. `words` holds each one's labels, and none is empty."""
    labels = np.array([label for word in words for label in word], np.int64)
    if not len(steps := label_steps(log_probabilities, labels)):
        return
    firsts, lasts = _word_steps(steps, np.array([len(word) for word in words]))
    margin = LONGEST_PIECE_STEPS // 40
    middles = np.r_[0, (lasts[:-1] + firsts[1:]) // 2, len(log_probabilities)]
    pauses = np.r_[0, firsts[1:] - lasts[:-1]]
    spans = [(0, len(words))]
    while spans:
        first, end = spans.pop()
        if end - first > 1 and lasts[end - 1] - firsts[first] > LONGEST_PIECE_STEPS:
            # Among pauses of one length the middle one wins, or pieces would be single words.
            places = np.arange(first + 1, end)
            cut = int(places[np.argmax(pauses[places] * np.hanning(len(places) + 2)[1:-1] ** 0.2)])
            spans += [(cut, end), (first, cut)]
        else:
            start = max(middles[first], firsts[first] - margin)
            yield slice(first, end), slice(start, min(middles[end], lasts[end - 1] + margin))
