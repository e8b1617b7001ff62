import numpy as np
import pytest

from phonespot.kernels.coding.rans import SYMBOLS, TOTAL, decode, encode

# Nearly all on one symbol; even; and falling.
SHARES = np.ones((3, SYMBOLS), int)
SHARES[1], SHARES[2] = TOTAL // SYMBOLS, 1 + 4000 * 0.8 ** np.arange(SYMBOLS)
SHARES[:, 0] += TOTAL - SHARES.sum(axis=1)
STARTS = np.pad(SHARES.cumsum(axis=1), ((0, 0), (1, 0))).astype(np.int32)


@pytest.mark.parametrize("count", [0, 1, 2, 5001])
@pytest.mark.parametrize("are_likely", [True, False])
def test_symbols_come_back_and_cost_their_information(count, are_likely):
    rng = np.random.default_rng(count)
    contexts = rng.integers(3, size=count).astype(np.uint8)
    drawn = [rng.choice(SYMBOLS, p=SHARES[c] / TOTAL if are_likely else None) for c in contexts]
    symbols, found = np.array(drawn, np.uint8), np.empty(count, np.uint8)
    data = encode(symbols, contexts, STARTS)
    information = -np.log2(SHARES[contexts, symbols] / TOTAL).sum() / 8
    assert information < len(data) <= information * 1.001 + 8
    assert decode(np.append(data, data), contexts, STARTS, found) == len(data)
    np.testing.assert_array_equal(found, symbols)
    assert decode(data[:-1], contexts, STARTS, found) == -1
