import numpy as np
import pytest
from rapidfuzz.distance import Levenshtein

from phonespot.kernels.acoustic.loudness import loudest
from phonespot.models.pack import shipped_pack
from phonespot.recognition.gain import GainControl
from phonespot.recognition.lattice import Lattice
from phonespot.recognition.recogniser import Recogniser, recognise

STEP = 320


def with_peak(samples, dbfs):
    return (samples * np.float32(32768 * 10 ** (dbfs / 20) / np.abs(samples).max())).round()


def noise(level, length=16 * STEP):
    return np.random.default_rng(0).normal(0, level, length).astype(np.float32)


@pytest.mark.parametrize("offset", [0, 20_000])
def test_the_loudest_step_is_found_whatever_the_offset(offset):
    samples = noise(30) * np.linspace(2, 0, 16 * STEP, dtype=np.float32)
    expected = samples.reshape(-1, STEP).std(1).max()
    assert loudest(samples + offset, STEP) == pytest.approx(expected, rel=1e-3)


def test_ordinary_speech_is_left_alone():
    assert np.array_equal(GainControl(STEP)(noise(3000)), noise(3000))


def test_a_quiet_talker_after_a_loud_one_is_lifted_within_ten_seconds():
    lifted = GainControl(STEP)
    lifted(noise(8000))
    levels = [lifted(noise(300)).std() for _ in range(15)]
    assert levels[0] < 310
    assert levels[-1] == pytest.approx(GainControl(STEP)(noise(300)).std())
    assert levels[-1] > 2000


@pytest.mark.parametrize("language", ["en", "es"])
def test_quiet_speech_is_heard_as_loud_speech_is(language, speech):
    pack = shipped_pack(language)
    loud, quiet = (recognise(pack, with_peak(speech, dbfs)).best_labels() for dbfs in (-15, -45))
    assert len(loud) > 100
    assert Levenshtein.normalized_distance(loud, quiet) < 0.12


def test_cutting_quiet_audio_changes_nothing(pack, speech):
    samples, recogniser = (
        np.concatenate([speech[:20_000], with_peak(speech, -45)]),
        Recogniser(pack),
    )
    pieces = [recogniser.feed(samples[at : at + 1111]) for at in range(0, len(samples), 1111)]
    cut, whole = Lattice.joined([*pieces, recogniser.finish()]), recognise(pack, samples)
    assert np.array_equal(cut.nodes, whole.nodes)
    assert np.array_equal(cut.arcs, whole.arcs)


@pytest.mark.parametrize("level", [1, 4, 30])
def test_faint_noise_is_not_lifted_into_speech(level, pack):
    bursts = np.repeat(np.arange(20) % 2, 8000).astype(np.float32)
    assert len(recognise(pack, (noise(level, len(bursts)) * bursts).round()).best_labels()) <= 2
