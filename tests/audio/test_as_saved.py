"""Recordings under the wrong name, on the wrong scale, unfinished, joined or copied."""

import io
import sys

import numpy as np
import pytest
import soundfile
import soxr

from phonespot.audio.files import open_recording
from phonespot.audio.headerless import Encoding
from phonespot.audio.samples import AudioError


@pytest.fixture(scope="module")
def sides(speech):
    """Two parties, who mostly take turns."""
    caller, agent = speech[:48000].astype(np.int16), speech[60000:108000].astype(np.int16)
    caller[30000:], agent[:22000] = 0, 0
    return np.stack([caller, agent])


def saved(channels, container, subtype=None, endian=None, rate=8000):
    file = io.BytesIO()
    soundfile.write(file, channels.T, rate, subtype, endian, container)
    return file.getvalue()


@pytest.fixture
def heard(tmp_path):
    def read_as(name, content, encoding=None):
        (tmp_path / name).write_bytes(content)
        with open_recording(tmp_path / name, encoding) as recording:
            return np.concatenate(list(recording.blocks()), axis=1)

    return read_as


def assert_close(found, expected, error=0.02):
    assert found.shape == expected.shape
    assert (found - expected).std() <= error * expected.std()


@pytest.mark.parametrize("name", ["a.raw", "a.pcm", "a.alaw"])
@pytest.mark.parametrize("channels", [1, 2])
@pytest.mark.parametrize(
    ("subtype", "endian"),
    [("PCM_16", "LITTLE"), ("PCM_16", "BIG"), ("ULAW", None), ("ALAW", None), ("FLOAT", None)],
)
def test_content_outweighs_a_name(heard, sides, caplog, name, channels, subtype, endian):
    said = sides[:channels]
    assert_close(heard(name, saved(said / 32768, "RAW", subtype, endian)), said)
    assert not caplog.records


def test_a_name_still_gives_the_rate(heard, sides):
    wide = soxr.resample(sides.T, 8000, 16000).T
    assert_close(heard("a.sln16", saved(wide, "RAW", "PCM_16")), sides, 0.1)


@pytest.mark.parametrize("name", ["a.raw", "a.ulaw", "a.g722"])
@pytest.mark.parametrize(
    ("container", "subtype"), [("MP3", None), ("RAW", "GSM610"), ("AIFF", None), ("CAF", None)]
)
def test_another_format_is_told_under_a_headerless_name(
    heard, sides, compare, name, container, subtype
):
    (found,) = heard(name, saved(sides[:1], container, subtype))
    assert compare(found, sides[0])[1] > 0.9


def test_an_unclear_encoding_is_warned_of(heard, caplog):
    assert heard("a.raw", np.random.default_rng(0).bytes(32000)).shape == (1, 16000)
    assert "a.raw: its encoding is unclear, and it was read as s16le:8000:1" in caplog.text


def test_a_stated_encoding_holds_but_not_against_a_header(heard, sides, caplog):
    wide = soxr.resample(sides.T, 8000, 16000).T
    assert_close(heard("a.dat", saved(wide, "RAW", "PCM_16"), "S16LE:16000:2"), sides, 0.1)
    assert_close(heard("a.wav", saved(sides, "WAV"), "ulaw"), sides)
    assert not caplog.records
    assert heard("a.raw", saved(sides, "RAW", "PCM_16"), "ulaw").shape == (1, 4 * 48000)
    assert "read as ulaw:8000:1, as stated, but it looks like s16le:8000:2" in caplog.text


@pytest.mark.parametrize("text", ["", "mp3", "ulaw:8", "ulaw:8k", "ulaw:8000:0", "gsm:8000:2"])
def test_a_bad_encoding_is_refused(text):
    with pytest.raises(AudioError):
        Encoding.parse(text)


@pytest.mark.parametrize(
    ("subtype", "gain"),
    [
        *[("FLOAT", gain) for gain in (2.0**-15, 1, 2.0**8, 2.0**16)],
        ("DOUBLE", 1),
        ("PCM_32", 2.0**-31),
        ("PCM_32", 2.0**-23),
        ("PCM_24", 2.0**-23),
    ],
)
def test_values_on_another_scale_get_their_level_back(heard, sides, subtype, gain):
    said = np.pad(sides, ((0, 0), (16000, 0)))
    assert_close(heard("a.wav", saved(said * float(gain), "WAV", subtype)), said, 1e-3)


@pytest.mark.parametrize("container", ["WAV", "RF64", "W64", "AIFF", "AU", "CAF", "NIST"])
def test_a_file_that_is_still_open_is_read_to_its_end(heard, sides, tmp_path, container):
    path = tmp_path / "open"
    with soundfile.SoundFile(path, "w", 8000, 2, "PCM_16", format=container) as file:
        file.write(sides.T.copy())
        np.testing.assert_array_equal(heard("a.wav", path.read_bytes()), sides)


@pytest.mark.parametrize("container", ["WAV", "RF64", "W64", "AIFF", "AU", "CAF", "NIST", "FLAC"])
def test_joined_files_are_read_whole(heard, sides, container):
    parts = np.split(sides, [9001, 30000], axis=1)
    joined = b"".join(saved(part, container) for part in parts)
    np.testing.assert_array_equal(heard("a.wav", joined), sides)


def test_joined_files_may_differ_and_one_may_be_broken(heard, sides, caplog):
    wide = soxr.resample(sides.T, 8000, 16000).T
    joined = saved(sides[:1, :-1], "WAV", "ULAW") + saved(wide, "WAV", rate=16000)
    expected = np.concatenate([sides[:, :-1] * [[1], [0]], sides], axis=1)
    assert_close(heard("a.wav", joined + b"RIFF\0\0\0\0WAVEfmt "), expected, 0.1)
    assert "part 3 was left out" in caplog.text


@pytest.mark.parametrize(("container", "subtype"), [("WAV", None), ("WAV", "ALAW"), ("MP3", None)])
@pytest.mark.parametrize(
    ("gain", "lag", "kept"), [(-1, 0, 0), (0.89, 0, 0), (-0.3, 1, 0), (1, 160, 0), (4, 0, 1)]
)
def test_a_channel_that_copies_another_counts_once(
    tmp_path, speech, container, subtype, gain, lag, kept
):
    path, left = tmp_path / "a.wav", speech / 32768 / max(1, gain)
    path.write_bytes(saved(np.stack([left, gain * np.roll(left, lag)]), container, subtype))
    with open_recording(path) as recording:
        assert recording.channels == (kept,)


@pytest.mark.parametrize("level", [1, 0.002])
@pytest.mark.parametrize("crosstalk", [0, 0.1, 0.5])
def test_two_parties_stay_two_however_quiet_or_leaky(heard, sides, level, crosstalk):
    apart = sides * (np.arange(48000) // 24000 == [[0], [1]])
    mixed = (apart + crosstalk * apart[::-1]) * (level if not crosstalk else 1)
    assert len(heard("a.wav", saved(mixed / 32768, "WAV"))) == 2


def shortened_sphere(samples, coding, shorten_type):
    """Version 2 of shorten, with every block as first differences."""

    def rice(value, bits):
        return "0" * (value >> bits) + "1" + (f"{value % (1 << bits):0{bits}b}" if bits else "")

    # The type, channels, block size, LPC order, blocks in the mean and bytes to skip.
    bits = [rice(9, 2) + rice(value, 9) for value in (shorten_type, 1, 256, 0, 0, 0)]
    for block in np.diff(samples.astype(int), prepend=0).reshape(-1, 256).tolist():
        bits += [rice(1, 2), rice(9, 3), *(rice(2 * d if d >= 0 else ~(2 * d), 10) for d in block)]
    stream = "".join([*bits, rice(4, 2)])
    stream += "0" * (-len(stream) % 32)
    coding += ",embedded-shorten-v2.00"
    header = (
        f"NIST_1A\n   1024\nchannel_count -i 1\nsample_rate -i 8000\nsample_n_bytes -i 2\n"
        f"sample_count -i {len(samples)}\nsample_byte_format -s2 01\n"
        f"sample_coding -s{len(coding)} {coding}\nend_head\n"
    )
    return header.encode().ljust(1024) + b"ajkg\2" + int(stream, 2).to_bytes(len(stream) // 8)


def test_shorten_is_read_or_named(heard, sides, monkeypatch):
    pytest.importorskip("av")
    said = sides[:1, : 100 * 256]
    pcm, ulaw = shortened_sphere(said[0], "pcm", 5), shortened_sphere(said[0], "ulaw", 0)
    np.testing.assert_array_equal(heard("a.sph", pcm), said)
    with pytest.raises(AudioError, match=r"holds ulaw compressed with shorten.*sph2pipe"):
        heard("a.sph", ulaw)
    monkeypatch.setitem(sys.modules, "av", None)
    with pytest.raises(AudioError, match="compressed with shorten, which needs PyAV"):
        heard("a.sph", pcm)
