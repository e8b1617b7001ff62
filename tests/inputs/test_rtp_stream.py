"""Packets and a made-up clock in, samples out."""

import numpy as np
import pytest

from phonespot.inputs.rtp.packet import Packet
from phonespot.inputs.rtp.reorder import Arrival
from phonespot.inputs.rtp.stream import RtpStream


def packet(sequence, slot, value, kind=11):
    """20 ms of one value, as Asterisk's 8 kHz PCM. Both counters wrap after five packets."""
    payload = value if isinstance(value, bytes) else np.full(160, value, ">i2").tobytes()
    return Packet(kind, (sequence - 5) % 2**16, (slot - 5) * 160 % 2**32, 1, payload)


@pytest.fixture
def play(sink, intake):
    def run(arrivals):
        stream = RtpStream(Arrival(*arrivals[0][::-1]), intake.open_call("call")[0], intake)
        for time, each in arrivals:
            stream.tick(time)
            if each:
                stream.push(each, time)
        stream.end()
        return sink.audio(), intake.counters

    return run


def slots(*values):
    return np.repeat(values, 160)


@pytest.mark.parametrize("seed", range(20))
def test_a_bad_network_moves_no_sample(play, seed):
    random = np.random.default_rng(seed)
    suppressed = random.choice([0, 1, 30, 400], 300, p=[0.94, 0.02, 0.02, 0.02])
    slot_of = np.cumsum(1 + suppressed)
    copies = random.choice([0, 1, 2], 300, p=[0.1, 0.8, 0.1])
    copies[[0, -1]] = 1
    arrivals = [
        (slot_of[n] * 0.02 + random.uniform(0, 0.15), packet(n, int(slot_of[n]), n + 1))
        for n in range(300)
        for _ in range(copies[n])
    ]
    heard, counters = play(sorted(arrivals))

    expected = np.zeros(slot_of[-1] + 1)
    expected[slot_of] = np.arange(1, 301) * (copies > 0)
    np.testing.assert_array_equal(heard, slots(*expected[slot_of[0] :]))
    assert counters.lost_packets == sum(copies == 0)
    assert counters.duplicate_packets == sum(copies == 2)
    assert counters.late_packets == counters.timestamp_jumps == 0


@pytest.mark.parametrize("seed", range(10))
def test_senseless_packets_make_no_more_audio_than_time_allows(play, seed):
    random = np.random.default_rng(seed)
    arrivals, slot = [(0.0, packet(0, 0, 1))], 0
    for n in range(1, 200):
        slot += int(random.choice([1, -50, 2500, random.integers(2**24)]))
        sequence = int(random.choice([n, n, n, random.integers(2**16)]))
        kind = int(random.choice([0, 3, 8, 9, 10, 11, 13, 18, 101, 118]))
        arrivals.append(
            (n * 0.02, packet(sequence, slot, random.bytes(random.integers(200)), kind))
        )
    heard, _ = play(arrivals)
    assert np.isfinite(heard).all() and len(heard) < (60 + 4 + 5) * 8000


def test_a_packet_that_comes_too_late_is_counted(play):
    order = [0, *range(2, 30), 1]
    heard, counters = play([(at * 0.02, packet(n, n, n + 1)) for at, n in enumerate(order)])
    np.testing.assert_array_equal(heard, slots(1, 0, *range(3, 31)))
    assert (counters.lost_packets, counters.late_packets, counters.duplicate_packets) == (1, 1, 0)


@pytest.mark.parametrize("jump", [10**7, -(10**7)])
def test_a_new_time_base_is_bridged_by_the_time_of_arrival(play, jump):
    heard, counters = play(
        [(0, packet(0, 0, 1)), (0.1, packet(1, jump, 2)), (0.12, packet(2, jump + 1, 3))]
    )
    np.testing.assert_array_equal(heard, slots(1, 0, 0, 0, 0, 2, 3))
    assert counters.timestamp_jumps == 1


def test_a_new_numbering_is_followed_and_a_stray_is_not(play):
    sequences = [0, 1, 2, 30000, 30001, 30002]
    arrivals = [(n * 0.02, packet(sequence, n, n + 1)) for n, sequence in enumerate(sequences)]
    arrivals.insert(2, (0.03, packet(9000, 1, 99)))
    heard, counters = play(arrivals)
    np.testing.assert_array_equal(heard, slots(1, 2, 3, 4, 5, 6))
    assert (counters.lost_packets, counters.late_packets) == (0, 1)


@pytest.mark.parametrize("copies", [3, 80])
@pytest.mark.parametrize("after", [200, 299])
def test_copies_that_come_seconds_late_move_nothing(play, copies, after):
    arrivals = [(n * 0.02, packet(n, n, n + 1)) for n in range(300)]
    late = [(after * 0.02, each) for _, each in arrivals[after - 190 :][:copies]]
    heard, counters = play(arrivals[: after + 1] + late + arrivals[after + 1 :])
    np.testing.assert_array_equal(heard, slots(*range(1, 301)))
    assert counters.late_packets == copies and counters.timestamp_jumps == 0


def test_a_sender_that_begins_again_with_its_old_numbers_is_followed(play):
    heard, _ = play([(n * 0.02, packet(n % 200, n % 200, n + 1)) for n in range(300)])
    np.testing.assert_array_equal(heard, slots(*range(1, 301)))


@pytest.mark.parametrize(
    ("lost", "pause", "is_gap"), [(1, 1, False), (0, 200, False), (20, 20, True), (200, 200, True)]
)
def test_only_a_long_loss_is_a_gap(play, sink, lost, pause, is_gap):
    later = (pause + 1) * 0.02, packet(lost + 1, pause + 1, 2)
    heard, _ = play([(0, packet(0, 0, 1)), later])
    np.testing.assert_array_equal(heard, slots(1, *[0] * pause, 2))
    assert sink.gaps["call"] == [(160, 160 * (pause + 1))] * is_gap


def test_dtmf_and_comfort_noise_are_silence_and_not_loss(play):
    digit = b"\x05\x0a\x00\xa0"
    packets = [
        packet(0, 0, 1),
        packet(1, 1, digit, 101),
        packet(2, 1, digit, 96),
        packet(3, 3, b"\x40", 13),
        packet(4, 5, 2),
    ]
    heard, counters = play([(n * 0.02, each) for n, each in enumerate(packets)])
    np.testing.assert_array_equal(heard, slots(1, 0, 0, 0, 0, 2))
    assert counters.lost_packets == counters.unsupported_packets == 0


def test_packets_gather_until_the_sink_has_a_use_for_them_or_the_sender_stops(play, sink):
    sink.wanted = 800
    arrivals = [(n * 0.02, packet(n, n, 1)) for n in range(13)]
    play([*arrivals, (0.5, packet(13, 13, 1))])
    assert [len(piece) for piece in sink.pieces["call"]] == [160, 800, 800, 320, 160]


def test_a_pause_is_delivered_before_it_ends(play):
    heard, _ = play([(0, packet(0, 0, 1)), (3, None), (9, None)])
    np.testing.assert_array_equal(heard, slots(1, *[0] * 50))


def test_the_codec_may_change(play):
    wide = np.full(320, 1000, ">i2").tobytes()
    packets = [
        packet(0, 0, b"\x80" * 160, 0),
        packet(1, 1, b"g729" * 5, 18),
        packet(2, 2, wide, 118),
        packet(3, 6, b"\xaa" * 160, 8),  # 20 ms later by the 16 kHz clock
    ]
    heard, counters = play([(n * 0.02, each) for n, each in enumerate(packets)])
    assert len(heard) == 800
    np.testing.assert_allclose(heard[80::160], [32124, 0, 1000, 0, 32256], atol=5)
    assert counters.unsupported_packets == 1


def test_gsm(play, sox, sweep_wav, read):
    pytest.importorskip("av")
    path = sweep_wav.with_suffix(".gsm")
    sox(sweep_wav, path)
    frames = path.read_bytes()
    two_frames = [packet(n, 2 * n, frames[66 * n : 66 * (n + 1)], 3) for n in range(50)]
    heard, _ = play([(n * 0.04, each) for n, each in enumerate(two_frames)])
    np.testing.assert_allclose(heard, read(path)[0], atol=100)
