import numpy as np
import pytest

pytest.importorskip("scipy", reason="training is an extra")

from phonespot.models.network import STEP_FRAMES
from phonespot.tools.training import amr
from phonespot.tools.training.degrade import coloured_noise, degrade
from phonespot.tools.training.english_accents import with_random_accent
from phonespot.tools.training.manner import spoken_casually


@pytest.fixture
def packets(speech):
    return speech[: 150 * 160].astype(np.float32)


def likeness(samples, other):
    """Of their loudness from packet to packet, which any line should keep."""
    return np.corrcoef([each.reshape(-1, 160).std(1) for each in (samples, other)])[0, 1]


@pytest.mark.skipif(not amr.library(), reason="opencore-amrnb is not installed")
def test_amr_changes_the_samples_and_keeps_the_speech(packets):
    coarse, fine = amr.through_amr(packets, 4750), amr.through_amr(packets, 12200)
    assert not np.array_equal(coarse, fine)
    assert likeness(packets, coarse) > 0.85 and likeness(packets, fine) > 0.85


def test_every_line_keeps_the_speech_and_its_length(packets):
    lines = [degrade(np.random.default_rng(seed), packets, coloured_noise) for seed in range(40)]
    assert min(likeness(packets, line) for line in lines) > 0.5


@pytest.mark.parametrize("phones", [10, 60])
def test_hurried_speech_leaves_a_step_for_every_phone(phones):
    bands = np.random.default_rng(0).standard_normal((400, 64), np.float32)
    casual = [spoken_casually(np.random.default_rng(seed), bands, phones) for seed in range(40)]
    assert all(np.isfinite(each).all() and each.dtype == np.float32 for each in casual)
    assert 1.5 * phones * STEP_FRAMES <= min(map(len, casual)) < 0.95 * len(bands)


def test_an_accent_drops_r_only_where_no_vowel_follows():
    said = {with_random_accent(np.random.default_rng(seed), "kˈɑːɹk ɹˈiːf") for seed in range(40)}
    assert {each.split()[0] for each in said} == {"kˈɑːɹk", "kˈɑːk"}
    assert all(each.split()[1].startswith("ɹ") for each in said)
