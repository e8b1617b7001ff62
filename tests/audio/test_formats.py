"""Each format as another program writes it."""

import sys

import numpy as np
import pytest

from phonespot.audio.files import open_recording
from phonespot.audio.samples import AudioError


@pytest.fixture
def without_pyav(monkeypatch):
    monkeypatch.setitem(sys.modules, "av", None)


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("a.wav", "-b 24"),
        ("a.wav", "-b 32"),
        ("a.wav", "-e float -b 32"),
        ("a.wav", "-e float -b 64"),
        ("a.wav", "-B"),
        ("a.sph", ""),
        ("a.sph", "-B"),
        ("a.FLAC", "-t flac"),
        ("a.aiff", ""),
        ("a.au", ""),
        ("a.w64", ""),
        ("a.SLN", "-t raw"),
        ("a_wav_in_truth.pcm", "-t wav"),
        ("a_flac_in_truth.mp3", "-t flac"),
        ("no_extension", "-t wav"),
    ],
)
def test_lossless_formats_are_exact(sox, sweep, sweep_wav, read, without_pyav, name, options):
    path = sweep_wav.with_name(name)
    sox(sweep_wav, *options.split(), path)
    np.testing.assert_array_equal(read(path), [sweep()])


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("a.wav", "-b 8"),
        ("a.wav", "-e u-law"),
        ("a.wav", "-e a-law"),
        ("a.WAV", "-t wav -e gsm-full-rate"),
        ("a.wav", "-e ima-adpcm"),
        ("a.wav", "-e ms-adpcm"),
        ("a.wav", "-r 6000"),
        ("a.wav", "-r 11025"),
        ("a.wav", "-r 192000"),
        ("a.sph", "-e u-law"),
        ("a.ulaw", "-t ul"),
        ("a.pcm", "-t ul"),
        ("a.alaw", "-t al"),
        ("a.gsm", ""),
        ("a.vox", ""),
        ("a.sln16", "-t raw -r 16000"),
        ("a.sln44", "-t raw -r 44100"),
    ],
)
def test_telephone_formats_keep_time(
    sox, sweep, sweep_wav, read, compare, without_pyav, name, options
):
    path = sweep_wav.with_name(name)
    sox(sweep_wav, *options.split(), path)
    (heard,) = read(path)
    lag, likeness = compare(heard, sweep())
    assert lag == 0 and likeness > 0.95
    assert heard.std() == pytest.approx(sweep().std(), rel=0.1)


@pytest.mark.parametrize(
    ("name", "options", "pyav"),
    [
        *[(name, "-ac 2", pyav) for name in ("a.mp3", "a.ogg", "a.opus") for pyav in (True, False)],
        ("a.m4a", "-ar 44100", True),
        ("a.m4a", "-c alac", True),
        ("a.aac", "-ar 44100", True),
        ("a.webm", "", True),
        ("a.mkv", "-c flac", True),
        ("a.wma", "-ar 44100", True),
        ("a.g722", "-ar 16000", True),
        ("a.wav", "-ar 16000 -c g722", True),
    ],
)
def test_compressed_formats_keep_time(
    request, ffmpeg, sweep, sweep_wav, read, compare, name, options, pyav
):
    pytest.importorskip("av") if pyav else request.getfixturevalue("without_pyav")
    path = sweep_wav.with_name(name)
    ffmpeg("-i", sweep_wav, *options.split(), path)
    (heard,) = read(path)
    lag, likeness = compare(heard, sweep())
    assert abs(lag) <= 400 and likeness > 0.95


def test_pauses_in_amr_keep_their_length(sox, sweep, sweep_wav, read, caplog):
    pytest.importorskip("av")
    path = sweep_wav.with_suffix(".amr")
    sox(sweep_wav, "-t", "amr-nb", "-C", 7, path, "pad", 3)
    (heard,) = read(path)
    assert len(heard) == pytest.approx(5 * 8000, abs=160)
    assert heard[: 3 * 8000].std() < 10 and heard[3 * 8000 :].std() > 1000
    assert not caplog.records


def test_g729_has_ten_milliseconds_to_ten_bytes(tmp_path, read):
    pytest.importorskip("av")
    (tmp_path / "a.g729").write_bytes(np.random.default_rng(0).bytes(1000))
    assert read(tmp_path / "a.g729").shape == (1, 8000)


@pytest.mark.parametrize("pyav", [True, False])
def test_an_mp3_of_varying_bit_rate_and_no_stated_length_is_whole(
    request, ffmpeg, tmp_path, read, pyav
):
    pytest.importorskip("av") if pyav else request.getfixturevalue("without_pyav")
    path = tmp_path / "piped.mp3"
    loud_then_silent = "anoisesrc=d=1:seed=1,apad=pad_dur=5"
    path.write_bytes(ffmpeg("-f", "lavfi", "-i", loud_then_silent, "-q:a", 2, "-f", "mp3", "-"))
    assert read(path).shape[1] == pytest.approx(6 * 8000, abs=800)


@pytest.mark.parametrize("extension", [".mp3", ".ogg"])
def test_joined_files_are_whole_or_warned_of(request, ffmpeg, tmp_path, read, caplog, extension):
    pytest.importorskip("av")
    parts = [tmp_path / f"{number}{extension}" for number in range(2)]
    for part in parts:
        ffmpeg("-f", "lavfi", "-i", "anoisesrc=d=2:seed=1", part)
    path = tmp_path / f"joined{extension}"
    path.write_bytes(b"".join(part.read_bytes() for part in parts))
    assert read(path).shape[1] == pytest.approx(4 * 8000, abs=1200)

    request.getfixturevalue("without_pyav")
    read(path)
    assert ".[codecs]" in caplog.text


@pytest.mark.parametrize(
    ("name", "content"),
    [("a.amr", b"#!AMR\n"), ("a.m4a", b"\0\0\0\x1cftypM4A "), ("a.g722", b"\xfa" * 100)],
)
def test_a_missing_extra_is_named(tmp_path, without_pyav, name, content):
    (tmp_path / name).write_bytes(content)
    with pytest.raises(AudioError, match=rf"{name}: .* needs PyAV: .*\.\[codecs\]"):
        open_recording(tmp_path / name)


def test_a_playlist_does_not_open_other_files(sweep_wav, monkeypatch):
    monkeypatch.chdir(sweep_wav.parent)
    playlist = sweep_wav.with_name("list.mp3")
    playlist.write_text(f"ffconcat version 1.0\nfile {sweep_wav.name}\n")
    with pytest.raises(AudioError, match="not audio"):
        open_recording(playlist)
