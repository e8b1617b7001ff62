import numpy as np
import pytest
from numpy.lib.stride_tricks import sliding_window_view

from phonespot.kernels.coding import bands
from phonespot.recordings.mdct import HOP, samples_of, spectra_of

WIDTHS = np.diff(bands.EDGES)


@pytest.fixture(scope="module")
def spectra(speech):
    return spectra_of(np.pad(speech[:24_000], (0, 4000)))


def around(rows, reach):
    padded = np.pad(rows, ((0, 0), (reach, reach)), "edge")
    return sliding_window_view(padded, 2 * reach + 1, axis=1)


def test_folded_frames_give_the_transform_that_the_plain_basis_undoes():
    samples = np.random.default_rng(0).normal(size=3 * HOP + 7).astype(np.float32)
    np.testing.assert_allclose(samples_of(spectra_of(samples), len(samples)), samples, atol=1e-5)


def test_levels_are_amplitudes_in_bits_and_survive_their_symbols(spectra):
    powers = np.add.reduceat(spectra**2, bands.EDGES[:-1]) / WIDTHS[:, None]
    levels = bands.levels_of(spectra)
    np.testing.assert_array_equal(levels, np.rint(np.log2(powers.clip(0.25)) / 2) + 1)
    extremes = np.random.default_rng(0).choice([0, bands.HIGHEST_LEVEL], levels.shape)
    for each in (levels, extremes.astype(np.int32)):
        np.testing.assert_array_equal(bands.levels_from(bands.level_symbols(each)), each)


@pytest.mark.parametrize("coarseness", [-30.0, -9.3125, 0.0])
def test_each_coefficient_is_rounded_to_the_step_that_its_levels_give(spectra, coarseness):
    levels = bands.levels_of(spectra)
    means = levels.mean(axis=0, keepdims=True)
    depth = means.max() - around(means, bands.PAUSE_REACH).max(axis=2)
    steps = (
        (bands.NEARBY_SHARE * around(levels, bands.NEARBY_REACH)).sum(axis=2) / 5
        + bands.BAND_PEAK_SHARE * levels.max(axis=1, keepdims=True)
        + bands.FRAME_SHARE * means
        + bands.BLOCK_SHARE * means.max()
        + bands.PAUSE_SHARE * (depth - bands.PAUSE_DEPTH).clip(0)
    )
    quarters = (4 * steps + bands.TILT[:, None] + coarseness).clip(4)
    fineness = np.floor(4 * levels - quarters + 0.5).clip(bands.COARSEST, bands.FINEST)
    np.testing.assert_array_equal(bands.fineness_of(levels, coarseness), fineness)

    symbols, contexts = bands.rounded(spectra, levels, fineness.astype(np.int32))
    np.testing.assert_array_equal(contexts, fineness.repeat(WIDTHS, axis=0) - bands.COARSEST)
    exact = spectra / np.exp2(levels - 1 - fineness / 4).repeat(WIDTHS, axis=0)
    errors = (symbols - float(bands.ZERO) - exact) * np.sign(exact)
    assert np.abs(errors - (bands.ROUNDING - 0.5)).max() < 0.5001
