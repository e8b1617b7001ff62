import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from phonespot.kernels.index.postings import (
    KEY_SHIFT,
    LEVELS,
    PADDING,
    encode,
    list_spans,
    raise_cells,
)

GAINS = np.arange(1, LEVELS + 1, dtype=np.uint8)


def stored(entries):
    arrays = encode(np.unique(np.array(entries, np.int64)))
    for array in arrays:
        array.flags.writeable = False
    return arrays


@pytest.mark.parametrize("cells", [1, 5, 300, 400_000])
@pytest.mark.parametrize("is_bunched", [False, True])
def test_lists_give_back_a_dense_table(cells, is_bunched):
    rng = np.random.default_rng(cells)
    keys, places, levels = (rng.integers(top, size=900) for top in (6, cells, LEVELS))
    if is_bunched:  # one gap is then far longer than the width suits
        places[20:] %= 200
    found_keys, ends, data = stored(2 * keys + 1 << KEY_SHIFT | places * LEVELS + levels)
    expected, table = np.zeros((2, 14, cells), np.uint8)
    np.maximum.at(expected, (2 * keys + 1, places), GAINS[levels])
    for key, (first, end) in enumerate(list_spans(found_keys, ends, len(data), np.arange(14))):
        if first < end:
            raise_cells(data, first, end, GAINS, table[key])
    assert np.array_equal(table, expected)


def test_nothing_is_found_in_no_lists():
    keys, ends, data = stored([])
    assert not list_spans(keys, ends, len(data), np.arange(3)).any()


@given(st.binary(min_size=1, max_size=60))
def test_any_bytes_stay_within_the_cells(nonsense):
    room = np.zeros(300, np.uint8)
    data = np.frombuffer(nonsense + bytes(PADDING), np.uint8)
    raise_cells(data, 0, len(nonsense), GAINS, room[100:200])
    assert not room[:100].any() and not room[200:].any()
