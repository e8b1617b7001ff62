import socket
import struct
import time
from contextlib import ExitStack, suppress
from uuid import UUID

import numpy as np
import pytest

from phonespot.inputs.audiosocket import source as audiosocket
from phonespot.inputs.audiosocket.call import AudioSocketCall, CallNames
from phonespot.inputs.audiosocket.conversations import Conversations
from phonespot.inputs.audiosocket.source import AudioSocketSource
from phonespot.inputs.network import AllowList

CALL = UUID(int=7)
HANG_UP = b"\0\0\0"


def frame(kind, payload):
    return struct.pack(">BH", kind, len(payload)) + payload


def audio(samples, kind=0x10):
    return b"".join(
        frame(kind, samples[n : n + 160].tobytes()) for n in range(0, len(samples), 160)
    )


def dial(source, call=CALL):
    peer = socket.create_connection(source.address, timeout=60)
    if call:
        peer.sendall(frame(0x01, call.bytes))
    return peer


def wait_for_close(peer):
    with suppress(ConnectionResetError):
        while peer.recv(9999):
            pass


@pytest.fixture
def source(sink):
    with AudioSocketSource(sink, "127.0.0.1:0") as source:
        yield source


@pytest.mark.parametrize(("ending", "malformed"), [(HANG_UP, 0), (b"", 0), (b"\x10\x01\x40a", 1)])
def test_a_call_arrives_whole_however_it_ends(source, sink, sweep, wait_until, ending, malformed):
    others = frame(0x03, b"5") + frame(0x77, b"new") + frame(0xFF, b"\x02")
    with dial(source) as peer:
        peer.sendall(audio(sweep()[:800]) + others + audio(sweep()[800:]) + ending)
        if ending == HANG_UP:
            wait_for_close(peer)
    wait_until(lambda: sink.ended)
    np.testing.assert_array_equal(sink.audio(str(CALL)), sweep())
    counters = source.counters()
    assert (counters.malformed_packets, counters.unsupported_packets) == (malformed, 1)


def test_frames_gather_until_the_sink_has_a_use_for_them(
    source, sink, sweep, wait_until, monkeypatch
):
    monkeypatch.setattr(audiosocket, "_BYTES_PER_SECOND", 1)  # so that no mark expires
    sink.wanted = 800
    with dial(source) as peer:
        for first in range(0, 1120, 160):
            peer.sendall(audio(sweep()[first : first + 160]))
            if first in (0, 800):
                wait_until(lambda first=first: source.counters().samples == first + 160)
            time.sleep(0.06)  # longer than a round of reads
        source.stop()
    assert [len(piece) for piece in sink.pieces[str(CALL)]] == [160, 800, 160]


def test_frames_wait_until_the_sink_knows_what_it_wants(source, sink, sweep, wait_until):
    sink.wanted = None
    with dial(source) as peer:
        peer.sendall(audio(sweep()[:160]))
        wait_until(lambda: source.counters().samples)
        for first in (160, 320):
            time.sleep(0.3)  # longer than a round of reads
            peer.sendall(audio(sweep()[first : first + 160]))
        sink.wanted = 320
        wait_until(lambda: source.counters().samples == 480)
    assert [len(piece) for piece in sink.pieces[str(CALL)]] == [160, 320]


@pytest.mark.parametrize("ending", ["a pause", "a hang-up frame", "closing"])
def test_less_than_the_sink_wants_still_arrives(source, sink, sweep, wait_until, ending):
    sink.wanted = 2000
    with dial(source) as peer:
        peer.sendall(audio(sweep()[:160]))
        wait_until(lambda: source.counters().samples)
        peer.sendall(audio(sweep()[160:320]) + HANG_UP * (ending == "a hang-up frame"))
        if ending == "closing":
            peer.close()
        wait_until(lambda: source.counters().samples == 320 if ending == "a pause" else sink.ended)
    np.testing.assert_array_equal(sink.audio(), sweep()[:320])


def test_a_silent_caller_is_kept_alive_and_a_file_at_speed_is_not(source, sweep, sink):
    with dial(source, None) as hasty, dial(source) as silent:
        hasty.sendall(frame(0x01, bytes(16)) + audio(np.tile(sweep(), 60)))
        assert silent.makefile("rb").read(646) == frame(0x10, bytes(320)) * 2
        hasty.sendall(HANG_UP)
        assert hasty.recv(1) == b""


def test_closing_with_keep_alives_unread_loses_no_audio(source, sink, sweep, wait_until):
    sink.wanted = 4000
    with dial(source) as peer:
        peer.sendall(audio(sweep()[:160]))
        assert peer.recv(1, socket.MSG_PEEK)
        peer.sendall(audio(sweep()[160:1600]))
    wait_until(lambda: sink.ended)
    np.testing.assert_array_equal(sink.audio(), sweep()[:1600])


def test_a_sender_that_talks_is_sent_nothing(source, sweep, monkeypatch):
    monkeypatch.setattr(audiosocket, "_KEEP_ALIVE_SECONDS", 2)  # a busy machine may stall the test
    with dial(source) as peer:
        for _ in range(25):
            peer.sendall(audio(sweep()[:160]))
            time.sleep(0.1)
        peer.sendall(HANG_UP)
        assert peer.recv(1) == b""


def test_a_file_that_a_reset_may_have_cut_short_has_a_gap(source, sink, sweep, wait_until, caplog):
    with dial(source) as peer:
        assert peer.recv(1, socket.MSG_PEEK)  # it paused, as a silent caller does
        peer.sendall(audio(np.tile(sweep(), 200)))
    wait_until(lambda: sink.ended)
    assert sink.gaps[str(CALL)] == [(len(sink.audio()) - 1, len(sink.audio()))]
    assert "must read until we close" in caplog.text


def test_fuzzed_calls(intake, sink, mutations):
    sink.feed = lambda *_: 0
    valid = frame(0x01, CALL.bytes) + frame(0x10, bytes(9)) + frame(0x15, bytes(20))
    for data in mutations(valid + frame(0xFF, b"\2") + frame(0x03, b"5") + HANG_UP, 1000):
        call = AudioSocketCall(intake, CallNames(), Conversations(intake, 1))
        if call.receive(data[:25], 0, True):
            call.receive(data[25:], 1, True)
        call.end(2)
    assert intake.counters.open_streams == 0 and 0 < intake.counters.streams < 1000


def test_a_reset_ends_the_call(source, sink, sweep, wait_until):
    with dial(source) as peer:
        peer.sendall(audio(sweep()))
        wait_until(lambda: source.counters().samples == 16000)
        peer.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", 1, 0))
    wait_until(lambda: sink.ended == [str(CALL)])


def test_the_rate_may_change_within_a_call(source, sink, sweep, wait_until):
    rates = {0x12: 16000, 0x10: 8000, 0x11: 12000, 0x15: 44100, 0x16: 48000}
    with dial(source) as peer:
        peer.sendall(b"".join(audio(sweep(rate), kind) for kind, rate in rates.items()))
    wait_until(lambda: sink.ended)
    np.testing.assert_allclose(sink.audio(), np.tile(sweep(), len(rates)), atol=3)


def test_hundreds_of_calls_at_once_and_stopping_loses_nothing(source, sink, wait_until):
    with ExitStack() as stack:
        peers = [stack.enter_context(dial(source, UUID(int=n))) for n in range(300)]
        for _ in range(3):
            for n, peer in enumerate(peers):
                peer.sendall(audio(np.full(160, n, np.int16)))
        wait_until(lambda: source.counters().streams == 300)
        source.stop()
    assert len(sink.ended) == 300 and source.counters().open_streams == 0
    for n in range(300):
        assert sink.audio(str(UUID(int=n))).tolist() == [n] * 480


def test_a_uuid_used_again_gives_another_stream(source, sink, sweep):
    for _ in range(3):
        with dial(source) as peer:
            peer.sendall(audio(sweep()) + HANG_UP)
            wait_for_close(peer)
    source.stop()
    assert len(set(sink.ended)) == 3 and all(name.startswith(str(CALL)) for name in sink.ended)


def test_another_codec_under_the_pcm_type_is_warned_of(source, caplog, wait_until):
    with dial(source) as peer:
        peer.sendall(frame(0x10, b"\xff" * 160))
    wait_until(lambda: "c(slin)" in caplog.text)


def test_another_protocol_is_turned_away(source, sink):
    with dial(source, None) as peer:
        peer.sendall(frame(0x01, b"short"))
        wait_for_close(peer)
    assert source.counters().malformed_packets == 1 and not sink.pieces


def test_a_peer_outside_the_allow_list_is_refused(sink):
    with AudioSocketSource(sink, "127.0.0.1:0", AllowList(["192.0.2.0/24"])) as source:
        with dial(source, None) as peer:
            wait_for_close(peer)
        assert source.counters().refused_peers == 1


def test_calls_beyond_the_bound_are_refused(sink, sweep):
    with (
        AudioSocketSource(sink, "127.0.0.1:0", max_streams=1) as source,
        dial(source) as first,
        dial(source, None) as second,
    ):
        wait_for_close(second)
        first.sendall(audio(sweep()) + HANG_UP)
        wait_for_close(first)
    assert source.counters().refused_streams == 1
    np.testing.assert_array_equal(sink.audio(), sweep())


def test_an_abandoned_call_is_closed(sink):
    with AudioSocketSource(sink, "127.0.0.1:0", idle_seconds=0.2) as source, dial(source) as peer:
        wait_for_close(peer)
    assert (source.counters().timeouts, source.counters().open_streams) == (1, 0)
