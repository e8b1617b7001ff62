import numpy as np
import pytest

from phonespot.kernels.match.lattice_match import COST_UNIT, TOTAL_COST, Pattern, match_lattice
from phonespot.kernels.match.watch_costs import Strings, advance
from phonespot.recognition.decoder import Decoder
from phonespot.recognition.lattice import Lattice


@pytest.mark.parametrize("seed", range(8))
def test_lowest_costs_over_pieces_equal_a_match_of_each_string_on_the_whole(seed, random_logits):
    rng, decoder = np.random.default_rng(seed), Decoder(3)
    substitution = rng.integers(10, 40, (256, 5)) * (1 - np.eye(256, 5, dtype=int))
    insertion, deletion = rng.integers(10, 40, 256), rng.integers(45, 60, 5)
    words = [rng.integers(1, 5, length) for length in rng.integers(2, 7, 150)]
    edges, places = rng.integers(0, 20, (256, 4)), [rng.integers(0, 4, len(w)) for w in words]
    logits = np.array_split(random_logits(seed, steps=45, phones=4), 5)
    pieces = [decoder.feed(rows, is_last=rows is logits[-1]) for rows in logits]

    strings = Strings.of(words, places, substitution, edges, insertion, deletion)
    states = strings.first_states()
    lowest = np.min([advance(piece.nodes, piece.arcs, strings, states) for piece in pieces], axis=0)

    whole = Lattice.joined(pieces)
    for word, own, found in zip(words, places, lowest, strict=True):
        free, costs = np.zeros((256, len(word)), int), np.ascontiguousarray(substitution[:, word])
        tables = costs, edges.take(own, axis=1), free, insertion, deletion[word]
        pattern = Pattern(*(table * COST_UNIT for table in tables), 1000, 1000)
        everything = np.array([[0, len(whole.nodes), 0, 0]])
        assert (
            found
            == match_lattice(whole.nodes, whole.arcs, everything, pattern)[:, TOTAL_COST].min()
        )
