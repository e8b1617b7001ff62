import numpy as np
import pytest

from phonespot.kernels.index.marks import SCORE_BITS, SCORES, lowest_kept, ranges_around
from phonespot.kernels.index.postings import KEY_SHIFT, LEVELS, encode, list_spans
from phonespot.kernels.index.trigram_votes import CELL_NODES, cell_votes, vote_peaks


@pytest.mark.parametrize("cells", [1, 31, 32, 200])
def test_votes_equal_those_of_a_dense_table(cells):
    rng = np.random.default_rng(cells)
    keys, places, levels = (rng.integers(top, size=cells) for top in (6, cells, LEVELS))
    found_keys, ends, data = encode(np.unique(keys << KEY_SHIFT | places * LEVELS + levels))
    found_keys.flags.writeable = ends.flags.writeable = data.flags.writeable = False
    gains = rng.integers(120, size=(6, LEVELS), dtype=np.uint8)
    reaches = np.array([[2, -3, -1], [4, 0, 0], [6, -1, 2]])

    best = np.zeros((3, cells + 6), int)
    np.maximum.at(best, (keys // 2, places + 3), gains[keys, levels])
    expected = [
        sum(best[n, cell + 3 + a : cell + 4 + b].max() for n, (_, a, b) in enumerate(reaches))
        for cell in range(cells)
    ]
    spans = list_spans(found_keys, ends, len(data), np.arange(6))
    totals = cell_votes(data, spans, gains, reaches, cells)
    assert totals[:cells].tolist() == np.minimum(expected, 255).tolist()


def test_peaks_are_marked_once_and_only_in_the_ranges():
    totals, tally = np.zeros(200, np.uint8), np.zeros(SCORES, np.int64)
    totals[2:5], totals[31:33], totals[50], totals[70] = (5, 9, 5), 7, 99, 3
    ranges = np.array([[0, 40], [60, 100]]) * CELL_NODES
    marks = vote_peaks(totals, ranges, tally, 2)
    assert ((marks >> SCORE_BITS) / CELL_NODES).tolist() == [3.5, 32, 70.5]
    assert (marks % SCORES).tolist() == [9, 7, 3]
    assert lowest_kept(tally, 2) == 7
    assert len(vote_peaks(totals, ranges, tally, 2)) == 2  # the weakest is now beaten


def test_ranges_join_and_stay_within_the_lattice():
    marks = np.array([2, 9, 30, 50]) << SCORE_BITS | np.array([8, 8, 7, 9])
    assert ranges_around(marks, 8, 4, 3, 52).tolist() == [[0, 12], [46, 52]]
