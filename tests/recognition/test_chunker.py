import numpy as np
import pytest

from phonespot.recognition.chunker import Chunker

STEP = 320


def heard_steps(pack, samples, lag=0, **options):
    chunker = Chunker(pack.framing._replace(lag=lag * STEP), **options)
    chunks = chunker.cut(samples.astype(np.float32)) + chunker.finish()
    return np.repeat([c.samples is not None for c in chunks], [c.steps for c in chunks])


def noise(level, seconds):
    return np.random.default_rng(0).normal(0, level, seconds * 8000)


@pytest.mark.parametrize("background", [0, 30, 300])
def test_a_steady_background_is_skipped_and_a_sound_over_it_is_heard(background, pack):
    samples = noise(background, 12)
    samples[200 * STEP : 205 * STEP] += noise(2 * background + 30, 1)[: 5 * STEP]
    heard = heard_steps(pack, samples)
    assert heard[196:211].all()
    assert not heard[100:196].any() and not heard[212:].any()


def test_a_lagging_network_hears_on_until_it_has_answered(pack):
    samples = np.zeros(100 * STEP)
    samples[20 * STEP : 28 * STEP] = noise(1000, 1)[: 8 * STEP]
    prompt, lagging = heard_steps(pack, samples), heard_steps(pack, samples, lag=12)
    assert lagging[16 : 28 + 12].all()
    assert len(lagging) == len(prompt) + 12


def test_speech_in_noise_is_heard(pack, speech):
    loud = np.flatnonzero(speech[: len(speech) // STEP * STEP].reshape(-1, STEP).std(1) > 300)
    samples = speech + noise(speech.std() / 3, 60)[: len(speech)]
    assert heard_steps(pack, samples)[loud].all()


def test_skipping_can_be_turned_off(pack):
    assert heard_steps(pack, np.zeros(16000), skips_pauses=False).all()


def test_a_chunk_holds_its_own_samples_after_the_lead(pack):
    samples = np.concatenate([np.zeros(50 * STEP), noise(1000, 1)]).astype(np.float32)
    pause, chunk = Chunker(pack.framing).cut(samples)
    first = pause.steps * STEP
    assert np.array_equal(chunk.samples, samples[first - pack.framing.lead :][: len(chunk.samples)])


def test_a_flickering_idle_line_is_skipped_and_a_faint_sound_is_heard(pack):
    samples = np.zeros(200 * STEP)
    samples[20 * STEP : 40 * STEP] = 8 * np.sign(noise(1, 1))[: 20 * STEP]
    samples[100 * STEP : 105 * STEP] = 20 * np.sin(0.3 * np.arange(5 * STEP))
    heard = heard_steps(pack, samples)
    assert heard[100:105].all() and not heard[:96].any()
