import re
import socket
import struct

import pytest

from phonespot.inputs.network import AllowList
from phonespot.inputs.rtp.source import RtpSource


def datagram(number, ssrc=1, kind=0):
    return struct.pack(">BBHII", 0x80, kind, number, 160 * number, ssrc) + b"\x80" * 160


def send(source, *datagrams):
    with socket.socket(type=socket.SOCK_DGRAM) as peer:
        for each in datagrams:
            peer.sendto(each, source.address)


@pytest.mark.parametrize(
    "options",
    [
        "-c pcm_mulaw",
        "-c pcm_alaw -packetsize 172",
        "-c g722 -ar 16000",
        "-c pcm_s16be -ar 44100",
        "-c pcm_s16be -ar 44100 -ac 2",
        "-c pcm_s16be -ar 16000 -payload_type 118",
        "-c pcm_s16be -payload_type 10 -packetsize 332",
    ],
)
def test_ffmpeg_as_the_sender(ffmpeg, sink, sweep, sweep_wav, compare, options):
    if "g722" in options:
        pytest.importorskip("av")
    with RtpSource(sink, "127.0.0.1:0") as source:
        url = f"rtp://{source.address}?rtcpport={source.address.port}"
        ffmpeg("-readrate", 8, "-i", sweep_wav, *options.split(), "-seq", 65530, "-f", "rtp", url)
    lag, likeness = compare(sink.audio(), sweep())
    assert abs(lag) <= 16 and likeness > 0.98
    assert len(sink.audio()) == pytest.approx(16000, abs=2)
    counters = source.counters()
    assert counters.lost_packets == counters.malformed_packets == counters.unsupported_packets == 0
    assert len(sink.ended) == 1


def test_each_sender_and_ssrc_is_a_stream(sink):
    with RtpSource(sink, "127.0.0.1:0") as source, socket.socket(type=socket.SOCK_DGRAM) as other:
        other.sendto(datagram(0), source.address)
        send(source, datagram(0), datagram(0, ssrc=0xBEEF), datagram(1))
    assert sorted(len(sink.audio(stream)) for stream in sink.ended) == [160, 160, 320]
    assert any(
        re.fullmatch(r"rtp-\d{8}T\d{6}\.\d{3}Z-127.0.0.1:\d+-0000beef", s) for s in sink.ended
    )


def test_an_idle_stream_ends_and_its_successor_has_another_id(sink, wait_until):
    with (
        RtpSource(sink, "127.0.0.1:0", idle_seconds=0.1) as source,
        socket.socket(type=socket.SOCK_DGRAM) as peer,
    ):
        peer.sendto(datagram(0), source.address)
        wait_until(lambda: len(sink.ended) == 1)
        peer.sendto(datagram(1), source.address)
        wait_until(lambda: len(sink.ended) == 2)
    assert len(set(sink.ended)) == source.counters().timeouts == 2


def test_what_is_not_audio_opens_no_stream(sink, caplog):
    with RtpSource(sink, "127.0.0.1:0") as source:
        send(source, b"", b"OPTIONS sip:a SIP/2.0", datagram(0, kind=200), datagram(0, kind=101))
        send(source, datagram(0, kind=18), datagram(1, kind=18))
    counters = source.counters()
    assert (counters.streams, counters.malformed_packets, counters.unsupported_packets) == (0, 2, 2)
    assert caplog.text.count("payload type 18") == 1


def test_a_peer_outside_the_allow_list_is_refused(sink):
    with RtpSource(sink, "127.0.0.1:0", AllowList(["192.0.2.0/24"])) as source:
        send(source, datagram(0))
    assert source.counters().refused_peers == 1 and not sink.pieces


def test_streams_beyond_the_bound_are_refused(sink):
    with RtpSource(sink, "127.0.0.1:0", max_streams=2) as source:
        send(source, *[datagram(0, ssrc) for ssrc in range(5)])
    assert (len(sink.ended), source.counters().refused_streams) == (2, 3)
