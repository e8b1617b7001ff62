"""Live audio, from the codec to its erasure."""

import os
import shutil
import time
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest
import soundfile

from phonespot import Index, PhonespotError
from phonespot.engine.stores import Stores
from phonespot.index.retention import Retention
from phonespot.recordings import store
from phonespot.recordings.blocks import BLOCK_SAMPLES, Block, unpacked
from phonespot.recordings.codec import Encoder, decode

PAGE = "tracking page"


def rows(audio):
    return np.frombuffer(audio.pcm, "<i2").reshape(-1, len(audio.channels)).T.astype(float)


def decibels(heard, said):
    return 10 * np.log10(np.sum(said**2.0) / np.sum((heard - said) ** 2))


def files(folder):
    return sorted(Path(folder).glob("recordings/*/*"))


def refusal(action, *arguments, **options):
    with pytest.raises(PhonespotError) as caught:
        action(*arguments, **options)
    return caught.value.code, caught.value.detail


@pytest.fixture(scope="module")
def two_calls(tmp_path_factory, speech):
    folder = tmp_path_factory.mktemp("kept") / "index"
    with Index(folder, keep_audio="1d") as index:
        for name in ("old", "new"):
            with index.stream(name) as call:
                call.write(np.column_stack([speech, speech[::-1] / 4]).astype("int16"))
    return folder


@pytest.fixture
def kept(two_calls, tmp_path):
    """The folder, and the ids of the older call and the newer."""
    folder = shutil.copytree(two_calls, tmp_path / "index")
    old, new = (call.call for call in Index(folder).calls())
    for path in folder.glob(f"recordings/{old}/*"):
        os.utime(path, (0, time.time() - 3600))
    return folder, old, new


@pytest.mark.parametrize("gain", [0.02, 1])
def test_speech_comes_back_at_any_level(speech, gain):
    encoder, said = Encoder(), speech * np.float32(gain)
    pieces = np.split(said, range(BLOCK_SAMPLES, len(said), BLOCK_SAMPLES))
    heard = np.concatenate([decode(encoder.encode(piece), len(piece)) for piece in pieces])
    assert decibels(heard, said) > 13


def test_even_loud_noise_stays_under_8_mb_an_hour():
    encoder, noise = Encoder(), np.random.default_rng(0).uniform(-32768, 32767, (30, BLOCK_SAMPLES))
    size = sum(len(Block.of(0, n, encoder.encode(n)).packed()) for n in noise.astype("float32"))
    assert 6e6 < size * 60 < 8e6


@pytest.mark.parametrize("count", [1, 159, 160, 161, 4001])
def test_a_block_may_have_any_length(count):
    tone = (9000 * np.cos(np.arange(count) / 3)).astype("float32")
    assert decibels(decode(Encoder().encode(tone), count), tone) > 10
    assert Encoder().encode(0 * tone) == b"" and not decode(b"", count).any()


def test_a_block_that_is_cut_or_of_another_length_is_refused(speech):
    data = Encoder().encode(speech[8000:12_000])
    for size, count in [(1, 4000), (5, 4000), (99, 4000), (len(data) - 1, 4000), (len(data), 8000)]:
        with pytest.raises(ValueError, match="damaged"):
            decode(data[:size], count)


def test_the_recognisers_bands_come_back(pack, speech):
    encoder, pieces = Encoder(), np.split(speech, range(BLOCK_SAMPLES, len(speech), BLOCK_SAMPLES))
    kept = np.concatenate([decode(encoder.encode(piece), len(piece)) for piece in pieces])
    said, heard = (pack.features(each) @ pack.features.dct for each in (speech, kept))
    is_spoken = said.max(axis=1) > said.max() - 5
    assert np.abs(heard - said)[is_spoken, :16].mean() < 0.3  # nats, in the narrowest bands


def test_a_changed_byte_costs_one_block_and_a_cut_is_no_damage():
    blocks = [Block(n * 800, 800, b"\1", bytes([n]) * 9) for n in range(3)]
    file = b"".join(block.packed() for block in blocks)
    size = len(file) // 3
    for place in range(size, 2 * size):
        changed = file[:place] + bytes([file[place] ^ 64]) + file[place + 1 :]
        assert unpacked(changed) == (blocks[::2], True)
        assert unpacked(file[:place]) == (blocks[:1], False)


def test_any_span_of_any_channel(kept, speech):
    folder, call, _ = kept
    index = Index(folder)
    whole, span = index.samples(call), index.samples(call, 1.9, 4.3, channel=1)
    assert (whole.seconds, whole.channels, whole.missing) == (len(speech) / 8000, [0, 1], [])
    assert min(map(decibels, rows(whole), [speech, speech[::-1] / 4])) > 13
    np.testing.assert_array_equal(rows(span)[0], rows(whole)[1, 15_200:34_400])
    assert index.samples(call, 1e6).pcm == index.samples(call, 0, 0).pcm == b""
    for count in (4, 400):  # from the blocks' headers, and from their samples
        peaks = index.samples(call, 0, 8, channel=0, peaks=count).peaks[0]
        wanted = np.abs(speech[:64_000]).reshape(count, -1).max(axis=1) / 32768
        np.testing.assert_allclose(peaks, wanted, atol=0.01 if count == 4 else 0.15)
    assert refusal(index.samples, call, channel=2)[0] == "bad_stream"
    assert refusal(index.samples, "../..")[0] == "bad_stream"
    assert refusal(index.samples, call, 2, 1)[0] == "bad_request"
    assert index.status().audio_bytes == sum(path.stat().st_size for path in files(folder))
    assert not any(path.stat().st_mode & 0o77 for path in folder.glob("recordings/**/*"))


def test_nothing_is_kept_unless_asked(tmp_path, speech):
    with Index(tmp_path) as index:
        index.audio("a", speech[:24_000].astype("int16"))
        assert refusal(index.samples, index.calls().calls[0]) == ("no_audio", "not_kept")
    assert not (tmp_path / "recordings").exists()


def test_two_hours_are_read_by_seeking(kept, speech):
    folder, call, _ = kept
    shutil.rmtree(folder / "recordings" / call)
    with closing(Stores(folder, Retention(keep_audio=60))) as stores:
        recorder = stores.recorder(call, 0)
        recorder.write(np.broadcast_to(np.float32(0), 7199 * 8000))
        recorder.write(speech)
        recorder.finish(must_sync=False)
    index = Index(folder)
    assert decibels(rows(index.samples(call, 7199, channel=0))[0], speech) > 13
    outline = index.samples(call, channel=0, peaks=100)
    assert not any(outline.peaks[0][:99]) and outline.peaks[0][99] > 0.1
    assert refusal(index.samples, call)[0] == "bad_request"

    with closing(Stores(folder)) as stores:
        stores.recordings.behead(call, 0, 700)
    assert index.samples(call, channel=0, peaks=9).missing == [(0, 600)]


@pytest.mark.parametrize("limit", ["keep_audio", "max_size"])
def test_the_oldest_audio_goes_and_its_speech_stays(kept, limit):
    folder, old, new = kept
    status = Index(folder).status()
    room = (status.bytes + status.audio_bytes * 0.55) / 0.75
    Stores(folder, Retention(**{limit: 600 if limit == "keep_audio" else room})).close()
    assert [path.name for path in folder.glob("recordings/*")] == [new]
    assert {hit.call for hit in Index(folder).search(PAGE).hits} == {old, new}


def test_audio_goes_with_the_speech_of_its_call(kept):
    with closing(Stores(kept[0])) as stores:
        stores.writer.retain(Retention(max_size=1))
        stores.writer.roll()
        stores.writer.retain(Retention())
    assert not Index(kept[0]).calls().calls and not files(kept[0])


def test_forgetting_erases_audio_and_none_comes_after(kept, speech):
    folder, old, new = kept
    with Index(folder, keep_audio="1d") as index:
        index.audio("open", speech[:40_000].astype("int16"))
        index.forget([old, "open"])
        assert refusal(index.audio, "open", speech.astype("int16"))[0] == "bad_stream"
    assert [path.name for path in folder.glob("recordings/*")] == [new]


def test_recovery_sweeps_away_audio_without_a_call(kept):
    folder, old, new = kept
    shutil.copytree(folder / "recordings" / old, folder / "recordings" / ("0" * 16))
    Stores(folder).close()
    assert {path.name for path in folder.glob("recordings/*")} == {old, new}


def test_verify_names_damage_and_keeps_the_rest(kept, cli):
    folder, call, _ = kept
    path = folder / "recordings" / call / "0-0000.audio"
    path.write_bytes(b"\xff" * 9 + path.read_bytes()[9:])
    assert Index(folder).samples(call).missing == [(0, 2)]
    outcome = cli("verify", "--index", folder)
    assert outcome.status == 1 and str(path) in outcome.err
    assert cli("verify", "--index", folder, "--drop-damaged").status == 0
    assert Index(folder).samples(call).missing == [(0, 2)]


def test_a_full_disk_costs_audio_and_not_speech(kept, speech, monkeypatch, caplog):
    monkeypatch.setattr(store, "RESERVED_BYTES", 4 * shutil.disk_usage(kept[0]).total)
    with Index(kept[0], keep_audio="1d") as index:
        with index.stream("third") as call:
            call.write(speech.astype("int16"))
        assert len(index.search(PAGE).hits) == 3
        unkept = index.writer().stores.recordings.unkept_seconds
    assert unkept == pytest.approx(len(speech) / 8000) and not files(kept[0])
    assert "deleting the oldest audio" in caplog.text and "not being kept" in caplog.text


def test_an_open_call_is_played_and_outlasts_a_kill(start_daemon, tmp_path, pcm, speech, cli):
    with start_daemon("--keep-audio", "30d") as (process, client):
        client.audio("c", pcm)
        (hit,) = client.search(PAGE).hits
        before = client.samples(hit.call)
        assert len(speech) / 8000 - 2 < before.seconds == before.end
        clips = ["--clips", tmp_path / "clips", "--context", 2]
        assert cli("search", PAGE, "--rpc", client.endpoint, *clips).status == 0
        process.kill()
        process.wait()
    clip = soundfile.read(next(tmp_path.glob("clips/*")), dtype="int16")[0]
    first, end = round((hit.start - 2) * 8000), round((hit.end + 2) * 8000)
    assert decibels(clip, speech[first:end]) > 13

    (path,) = files(tmp_path / "index")
    path.write_bytes(path.read_bytes() + bytes(999))  # as a power cut may leave it
    Stores(tmp_path / "index").close()
    assert cli("verify", "--index", tmp_path / "index").status == 0
    assert Index(tmp_path / "index").samples(hit.call, 0, before.end).pcm == before.pcm
