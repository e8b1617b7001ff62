import shutil

import numpy as np
import pytest
import soxr

pytest.importorskip("py_nanotts", reason="training is an extra")

from phonespot.models.pronunciation import Pronouncer
from phonespot.recognition.recogniser import recognise
from phonespot.tools.training.voices import ENGINES


@pytest.mark.parametrize("engine", ["flite", "pico"])
def test_an_english_voice_says_its_text_at_its_rate(engine, pack):
    if engine == "flite" and not shutil.which("flite"):
        pytest.skip("flite is not installed")
    text = "she sees the big sheep"
    _, samples, rate = ENGINES[engine].say(np.random.default_rng(0), "en", text)
    heard = recognise(pack, soxr.resample(samples, rate, 8000)).best_labels()
    said = pack.profile.labels(Pronouncer(pack.folder).pronounce(text)[0].phones)
    assert pytest.importorskip("rapidfuzz").distance.Levenshtein.distance(heard, list(said)) <= 3
