"""Nothing in a folder is indexed wrongly, or passed over, in silence."""

import numpy as np
import pytest
import soundfile
import soxr

from phonespot import Index, PhonespotError


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "calls").mkdir()
    return tmp_path / "calls"


@pytest.fixture
def index(tmp_path):
    with Index(tmp_path / "index") as opened:
        yield opened


@pytest.mark.parametrize("rate", [16000, 48000])
def test_a_wrong_rate_is_warned_of_and_a_stated_one_is_kept(folder, index, speech, rate):
    said = speech[32000:64000].astype("<i2")
    soundfile.write(folder / "other.wav", speech[:16000].astype("<i2"), 8000)
    soxr.resample(said, 8000, rate).tofile(folder / "wide.raw")
    (warning,) = index.add(folder).warnings
    assert "wide.raw: almost no clear speech was heard in " in warning
    assert not index.search("tracking page").hits

    report = index.add(folder, encoding=f"s16le:{rate}")
    assert (report.indexed, report.unchanged, report.warnings) == (1, 1, [])
    assert index.add(folder).unchanged == 2
    with (folder / "wide.raw").open("ab") as file:
        file.write(bytes(96000))
    assert index.add(folder).indexed == 1
    (hit,) = index.search("tracking page").hits
    assert hit.start == pytest.approx(2.15, abs=0.2)
    played = np.frombuffer(index.samples(hit.call, 0, 4).pcm, "<i2")
    assert np.corrcoef(played, said)[0, 1] > 0.99


def test_silence_is_no_cause_for_a_warning_and_noise_is(folder, index):
    noise = np.random.default_rng(0).normal(size=32000)
    soundfile.write(folder / "quiet.wav", noise / 2000, 8000)
    soundfile.write(folder / "loud.wav", noise / 10, 8000)
    (warning,) = index.add(folder).warnings
    assert "loud.wav: almost no clear speech was heard in 4 s of sound" in warning


def test_speech_in_another_language_is_warned_of(folder, index, speech, say):
    spanish = "Buenos días, llamo porque ayer perdí mi tarjeta y quisiera pedir una nueva. " * 4
    soundfile.write(folder / "english.wav", np.tile(speech, 2).astype("<i2"), 8000)
    soundfile.write(folder / "spanish.wav", say("es", spanish).astype("<i2"), 8000)
    (warning,) = index.add(folder).warnings
    assert "spanish.wav: this does not sound like English" in warning
    assert not index.add(folder / "spanish.wav", lang="es").warnings
    (warning,) = index.add(folder / "english.wav", lang="es").warnings
    assert "english.wav: this sounds like English" in warning


def test_what_a_folder_walk_skips_is_counted_and_named(folder, index, speech):
    for name in (".hidden.wav", "call.dss", *(f"{number}.txt" for number in range(9))):
        (folder / name).touch()
    with pytest.raises(PhonespotError, match=r"no recordings in .*call\.dss"):
        index.add(folder)
    soundfile.write(folder / "a.mulaw", speech[:16000] / 32768, 8000, "ULAW", format="RAW")
    report = index.add(folder)
    assert (report.indexed, len(report.skipped)) == (1, 11)
    assert [line.replace(f"{folder}/", "") for line in report.warnings] == [
        "skipped 1 (hidden): .hidden.wav",
        "skipped 9 (.txt): 0.txt, 1.txt, 2.txt, 3.txt, 4.txt, …",
        "skipped 1 (.dss): call.dss",
    ]
