import numpy as np
import pytest

pytest.importorskip("scipy", reason="training is an extra")

from phonespot.tools.training import amr
from phonespot.tools.training.degrade import HARD, USUAL, coloured_noise, degrade
from phonespot.tools.training.english_accents import with_random_accent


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


@pytest.mark.parametrize("kind", [HARD, USUAL, USUAL._replace(faint=1)])
def test_every_line_keeps_the_speech_and_its_length(packets, kind):
    lines = [
        degrade(np.random.default_rng(seed), packets, coloured_noise, kind) for seed in range(40)
    ]
    assert min(likeness(packets, line) for line in lines) > 0.5


def test_an_accent_drops_r_only_where_no_vowel_follows():
    said = {with_random_accent(np.random.default_rng(seed), "kˈɑːɹk ɹˈiːf") for seed in range(40)}
    assert {each.split()[0] for each in said} == {"kˈɑːɹk", "kˈɑːk"}
    assert all(each.split()[1].startswith("ɹ") for each in said)
