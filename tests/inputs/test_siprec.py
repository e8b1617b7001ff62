"""The recording server. SIP is handed in with a made-up clock; RTP comes over real sockets."""

import re
import selectors
import socket
import time
from contextlib import ExitStack, suppress

import numpy as np
import pytest
from sipmessage import Message

from phonespot.inputs.network import Address, AllowList
from phonespot.inputs.rtp.packet import Packet, packet_bytes
from phonespot.inputs.siprec import source as siprec
from phonespot.inputs.siprec.dialogs import Dialogs
from phonespot.inputs.siprec.messages import Flow, StreamSplitter
from phonespot.inputs.siprec.metadata import parse_metadata
from phonespot.inputs.siprec.source import SiprecSource
from phonespot.inputs.siprec.tracks import Ports
from phonespot.records.calls import Details

NAME = "siprec-call@sbc"
SDP = (
    "v=0\r\no=- 1 1 IN IP4 127.0.0.1\r\ns=-\r\nc=IN IP4 127.0.0.1\r\nt=0 0\r\n"
    "m=audio 4000 RTP/AVP 18 8 0 96\r\na=rtpmap:96 telephone-event/8000\r\n"
    "a=label:b\r\na=sendonly\r\n"
    "m=video 4002 RTP/AVP 97\r\na=label:v\r\n"
    "m=audio 4004 RTP/AVP 0\r\na=label:a\r\na=sendonly\r\n"
)
METADATA = """<?xml version="1.0" encoding="UTF-8"?>
<recording xmlns="urn:ietf:params:xml:ns:recording:1"><datamode>complete</datamode>
<session session_id="c2Vzcw=="><sipSessionID>ab30;remote=47755</sipSessionID></session>
<participant participant_id="p1"><nameID aor="sip:%2B12025550111;npdi@carrier.example">
<name xml:lang="en">Zoë</name></nameID></participant>
<participant participant_id="p2"><nameID aor="tel:201"/></participant>
<stream stream_id="s1"><label>a</label></stream><stream stream_id="s2"><label>b</label></stream>
<participantstreamassoc participant_id="p2"><send>s2</send><recv>s1</recv></participantstreamassoc>
<participantstreamassoc participant_id="p1"><send>s1</send><recv>s2</recv></participantstreamassoc>
</recording>"""
DRAFT = """<r:recording xmlns:r="urn:ietf:params:xml:ns:recording"><r:session id="77"/>
<r:participant id="x"><r:aor>sip:100@a</r:aor><r:send>s</r:send></r:participant>
<r:participant id="y"><r:nameID aor="sips:200@b"/><r:send id="t"/></r:participant>
<r:stream id="s"><r:label>1</r:label></r:stream><r:stream id="t"><r:label>2</r:label></r:stream>
</r:recording>"""
TAGS = {"uniqueid": "ab30", "from": "+12025550111", "from_name": "Zoë", "to": "201"}
LOUD, SOFT = 32124, 1884  # the µ-law bytes 0x80 and 0xC0


def request(method="INVITE", number=1, tag="", sdp=SDP, metadata=METADATA, extra=None, id="call"):
    parts = {"application/sdp": sdp, "application/rs-metadata+xml": metadata}
    parts = {kind: text for kind, text in parts.items() if text and method in ("INVITE", "UPDATE")}
    kind, body = next(iter(parts.items()), ("text/plain", ""))
    if len(parts) > 1:
        kind = 'multipart/mixed; boundary="a b"'
        body = "".join(f"--a b\r\nContent-Type: {k}\r\n\r\n{text}\r\n" for k, text in parts.items())
        body += "--a b--\r\n"
    headers = {
        "Via": f"SIP/2.0/UDP 127.0.0.1:1;rport;branch=z9hG4bK{number}, SIP/2.0/TCP sbc.example",
        "f": '"A; tag=no" <sip:sbc@127.0.0.1>\r\n ;tag=theirs',
        "To": "<sip:srs@127.0.0.1>" + (f";tag={tag}" if tag else ""),
        "Call-ID": f"{id}@sbc",
        "CSeq ": f"{number} {method}",
        "Contact": "<sip:sbc@127.0.0.1:1>",
        "Record-Route": "<sip:proxy.example;lr>",
        "Require": "siprec",
        "Content-Type": kind,
        "Content-Length": len(body.encode()),
    } | (extra or {})
    head = "".join(f"{name}: {value}\r\n" for name, value in headers.items() if value != "")
    return f"{method} sip:srs@127.0.0.1 SIP/2.0\r\n{head}\r\n{body}".encode()


def ports_of(response):
    return [int(port) for port in re.findall(rb"m=audio (\d+)", response.body)]


def tag_of(response):
    return response.to_address.parameters["tag"]


class Sbc:
    def __init__(self, stack, intake):
        self.selector, self.received = stack.enter_context(selectors.DefaultSelector()), []
        self.ports = Ports("127.0.0.1", range(21000, 21040), self.selector, intake, lambda _: True)
        self.began = time.monotonic()
        self.dialogs = Dialogs(self.ports, ("caller", "agent"), 3, self.began)
        stack.callback(self.dialogs.close)
        self.media = stack.enter_context(socket.socket(type=socket.SOCK_DGRAM))
        self.media.bind(("127.0.0.1", 0))

    def send(self, data, at=0):
        ends = Address("127.0.0.1", 7), Address("127.0.0.1", 5060)
        before, flow = len(self.received), Flow(*ends, "UDP", lambda d, _: self.received.append(d))
        self.dialogs.receive(data, flow, self.began + at)
        return Message.parse(self.received[-1]) if self.received[before:] else None

    def call(self, **options):
        response = self.send(request(**options))
        self.send(request("ACK", tag=tag_of(response)))
        return response

    def tick(self, at):
        before = len(self.received)
        self.dialogs.tick(self.began + at)
        return [Message.parse(data) for data in self.received[before:]]

    def talk(self, port, byte, numbers=range(5), ssrc=1, sender=None):
        for n in numbers:
            packet = packet_bytes(Packet(0, n, 160 * n, ssrc, bytes([byte]) * 160))
            (sender or self.media).sendto(packet, ("127.0.0.1", port))
        for key, _ in self.selector.select(5):
            key.data()


@pytest.fixture
def sbc(intake):
    with ExitStack() as stack:
        yield Sbc(stack, intake)


def heard(sink, stream):
    return (audio := sink.audio(stream))[audio != 0].tolist()


def test_a_call_has_the_caller_first_whatever_the_order_of_its_streams(sbc, sink):
    response = sbc.call()
    agent, caller = ports_of(response)
    assert response.body.decode().split("t=0 0\r\n")[1].splitlines() == [
        f"m=audio {agent} RTP/AVP 8 0 96",
        *("a=rtpmap:8 PCMA/8000", "a=rtpmap:0 PCMU/8000", "a=rtpmap:96 telephone-event/8000"),
        *("a=label:b", "a=recvonly", "m=video 0 RTP/AVP 97"),
        *(f"m=audio {caller} RTP/AVP 0", "a=rtpmap:0 PCMU/8000", "a=label:a", "a=recvonly"),
    ]
    assert [via.parameters.get("rport") for via in response.via] == ["7", None]
    assert "+sip.srs" in response.contact[0].parameters and response.record_route
    sbc.talk(caller, 0x80), sbc.talk(agent, 0xC0)
    assert sbc.send(request("BYE", 2, tag_of(response))).code == 200
    assert (heard(sink, (NAME, 0)), heard(sink, (NAME, 1))) == ([LOUD] * 800, [SOFT] * 800)
    assert sink.details[NAME] == Details(speakers=["caller", "agent"], tags=TAGS)
    assert len(sink.ended) == 2 and not sbc.selector.get_map()


def test_a_stream_that_starts_late_starts_late_in_the_call(sbc, sink):
    sbc.began -= 3
    sbc.talk(ports_of(sbc.call())[1], 0x80)
    latest = (time.monotonic() - sbc.began) * 8000
    sbc.dialogs.close()
    assert 24000 <= len(sink.audio((NAME, 0))) <= latest


def test_a_bye_waits_for_the_audio_that_came_before_it(sbc, sink):
    response = sbc.call()
    for numbers in (range(5), range(5, 205)):
        sbc.talk(ports_of(response)[1], 0x80, numbers)
    sbc.send(request("BYE", 2, tag_of(response)))
    assert len(heard(sink, (NAME, 0))) == 205 * 160


def test_g722(sbc, sink, ffmpeg, sweep_wav, sweep, compare):
    pytest.importorskip("av")
    coded = ffmpeg("-i", sweep_wav, "-ar", 16000, "-f", "g722", "-")
    (port,) = ports_of(sbc.call(sdp="m=audio 4 RTP/AVP 9\r\n", metadata=""))
    for n in range(100):
        packet = Packet(9, n, 160 * n, 1, coded[160 * n : 160 * (n + 1)])
        sbc.media.sendto(packet_bytes(packet), ("127.0.0.1", port))
    sbc.dialogs.close()
    assert compare(sink.audio(), sweep())[1] > 0.98 and not sink.details[NAME].speakers


def test_retransmissions(sbc, intake):
    first = sbc.send(request())
    assert bytes(sbc.send(request())) == bytes(first) and intake.counters.streams == 2
    assert [len(sbc.tick(at)) for at in (0.4, 0.6, 1.5, 1.7)] == [0, 1, 0, 1]
    sbc.send(request("ACK", tag=tag_of(first)))
    assert not sbc.tick(40)
    assert [sbc.send(request("BYE", 2, tag_of(first)), 40).code for _ in range(2)] == [200, 200]
    assert sbc.send(request("BYE", 3, tag_of(first)), 40).code == 481


def test_hold_and_resumption_with_a_clock_that_stood_still(sbc, sink):
    first = sbc.call()
    tag, port = tag_of(first), ports_of(first)[1]
    sbc.talk(port, 0x80)
    held = sbc.send(request(number=2, tag=tag, sdp=SDP.replace("sendonly", "inactive")))
    assert held.body.count(b"a=inactive") == 2 and ports_of(held) == ports_of(first)
    sbc.send(request("ACK", 2, tag))
    assert not sbc.tick(3000)
    time.sleep(0.5)
    resumed = sbc.send(request(number=3, tag=tag))
    sbc.talk(port, 0xC0, range(5, 10))
    refreshed = sbc.send(request(number=4, tag=tag, sdp="", metadata=""))
    versions = [each.body.split()[3] for each in (first, held, resumed, refreshed)]
    assert versions == [b"1", b"2", b"3", b"3"]
    sbc.dialogs.close()
    assert np.flatnonzero(sink.audio((NAME, 0)) == SOFT)[0] >= 3200 and not sink.gaps


def test_a_new_source_takes_over_and_a_stranger_does_not(sbc, sink):
    port = ports_of(sbc.call(sdp=SDP.replace("4004", str(sbc.media.getsockname()[1]))))[1]
    with socket.socket(type=socket.SOCK_DGRAM) as stranger:
        stranger.bind(("127.0.0.1", 0))
        sbc.talk(port, 0x80), sbc.talk(port, 0x90, sender=stranger), sbc.talk(port, 0xC0, ssrc=2)
    sbc.dialogs.close()
    assert heard(sink, (NAME, 0)) == [LOUD] * 800 + [SOFT] * 800


def test_metadata_may_come_later_or_be_broken(sbc, sink, caplog):
    tag = tag_of(sbc.call(metadata='<!DOCTYPE a [<!ENTITY b "c">]><a>&b;</a>'))
    assert sink.details[NAME].tags == {"uniqueid": "call@sbc"} and "DOCTYPE" in caplog.text
    assert not sbc.send(request("UPDATE", 2, tag, sdp="")).body
    assert sink.details[NAME] == Details(speakers=["agent", "caller"], tags=TAGS)


def test_metadata_as_the_drafts_had_it():
    metadata = parse_metadata(DRAFT.encode())
    assert metadata.tags() == {"uniqueid": "77", "from": "100", "to": "200"}
    assert [metadata.rank(label) for label in "213"] == [1, 0, None]


def test_with_another_stream_it_goes_on_as_another_call(sbc, intake):
    first = sbc.call()
    more = sbc.send(request(number=2, tag=tag_of(first), sdp=SDP + "m=audio 6 RTP/AVP 0\r\n"))
    assert ports_of(more)[:2] == ports_of(first)
    assert (intake.counters.streams, intake.counters.open_streams) == (5, 3)


@pytest.mark.parametrize(
    ("extra", "seconds", "cause"),
    [
        ({}, 600, "audio had stopped"),
        ({"Supported": "timer", "x": "90"}, 90, "session timer"),
        ({"Supported": "timer", "x": "90;refresher=uas"}, 600, "audio had stopped"),
    ],
)
def test_a_call_without_a_bye_ends(sbc, intake, caplog, extra, seconds, cause):
    response = sbc.call(extra=extra)
    timer = "90;refresher=uac" if seconds == 90 else None
    assert response.headers.get("Session-Expires") == timer
    sbc.send(request("UPDATE", 2, tag_of(response), "", "", extra), 50)
    assert not sbc.tick(50 + seconds - 1)
    (bye,) = sbc.tick(50 + seconds + 1)
    assert (bye.method, bye.to_address.parameters["tag"]) == ("BYE", "theirs")
    assert bye.from_address.parameters["tag"] == tag_of(response)
    assert intake.counters.open_streams == 0 and cause in caplog.text


def test_a_call_with_neither_ack_nor_audio_ends(sbc, caplog):
    sbc.send(request())
    assert [each.method for each in sbc.tick(33)] == ["BYE"] and "no RTP came" in caplog.text


@pytest.mark.parametrize(
    ("options", "code", "advice"),
    [
        ({"sdp": SDP.replace("AVP", "SAVP")}, 488, "send plain RTP/AVP"),
        ({"sdp": "m=audio 4 RTP/AVP 18\r\n"}, 488, "transcode to PCMU"),
        ({"sdp": ""}, 488, "early offer"),
        ({"sdp": "m=audio x\r\n"}, 400, "m= line"),
        ({"extra": {"Content-Length": 9999}}, 400, "over TCP"),
        ({"extra": {"Content-Type": "text/plain"}}, 415, "neither SDP"),
        ({"extra": {"Require": "siprec, precondition"}}, 420, "extension"),
        ({"extra": {"Require": ""}, "metadata": ""}, 421, "not as a trunk"),
        ({"extra": {"Supported": "timer", "Session-Expires": 30}}, 422, "under 90"),
        ({"method": "REGISTER"}, 405, "only recording"),
        ({"method": "CANCEL"}, 481, "has ended"),
        ({"tag": "old"}, 481, "restart"),
    ],
)
def test_a_refusal_says_what_to_change(sbc, intake, options, code, advice):
    assert sbc.send(request(**options)).code == code
    assert advice in intake.state().warning and not intake.counters.streams


def test_a_refused_change_leaves_the_call_as_it_was(sbc, intake):
    tag = tag_of(sbc.call())
    assert sbc.send(request(number=5, tag=tag, sdp=SDP.replace("AVP", "SAVP"))).code == 488
    assert sbc.send(request(number=4, tag=tag)).code == 500
    assert sbc.send(request(number=6)).code == 482
    assert sbc.send(request("BYE", 7, "another")).code == 481
    assert sbc.send(request("CANCEL")).code == sbc.send(request("OPTIONS", 8, tag)).code == 200
    assert intake.counters.open_streams == 2


def test_calls_and_ports_are_bounded(sbc):
    wide = "m=audio 4 RTP/AVP 0\r\n" * 16
    offers = [wide, wide, SDP, "m=audio 4 RTP/AVP 0\r\n", SDP]
    codes = [sbc.send(request(sdp=sdp, id=str(n))).code for n, sdp in enumerate(offers)]
    assert codes == [200, 503, 200, 200, 503] and len(sbc.selector.get_map()) == 19


def test_fuzzed_requests(sbc, sink, intake, mutations):
    codes, timer = set(), {"Supported": "timer", "Session-Expires": "1800"}
    for n, data in enumerate(mutations(request(extra=timer | {"Content-Length": ""}), 1500)):
        response = sbc.send(data, 40 * n)
        codes.add(response and response.code)
        with suppress(ValueError):
            StreamSplitter().push(data)
        sbc.dialogs.close()
        sbc.tick(40 * n + 39)
    assert codes >= {None, 200, 400, 415, 420} and not sbc.selector.get_map()
    assert intake.counters.open_streams == 0
    for details in sink.details.values():
        Details.checked(tags=details.tags)


@pytest.mark.parametrize("method", ["INVITE", "UPDATE"])
def test_fuzzed_requests_within_a_call(method, sbc, intake, mutations):
    codes, changed = set(), {"metadata": DRAFT, "extra": {"Content-Length": ""}}
    for n, data in enumerate(mutations(request(method, 2, "TAG", **changed), 200)):
        tag = tag_of(sbc.send(request(), 40 * n))
        sbc.send(request("ACK", tag=tag), 40 * n)
        response = sbc.send(data.replace(b"TAG", tag.encode()), 40 * n)
        codes.add(response and response.code)
        sbc.dialogs.close()
        sbc.tick(40 * n + 39)
    assert codes >= {None, 200, 400} and not sbc.selector.get_map()
    assert intake.counters.open_streams == 0


@pytest.mark.parametrize("size", [1, 7, 10_000])
def test_a_stream_may_be_cut_anywhere(size):
    sent, splitter = [request(), request("BYE"), request("UPDATE")], StreamSplitter()
    data = b"\r\n\r\n".join(sent)
    assert [m for n in range(0, len(data), size) for m in splitter.push(data[n : n + size])] == sent


@pytest.mark.parametrize("kind", [socket.SOCK_DGRAM, socket.SOCK_STREAM])
def test_options_and_stopping_over_sockets(sink, kind):
    with (
        SiprecSource(sink, "127.0.0.1:0", public_host="127.0.0.2") as source,
        socket.socket(type=kind) as peer,
    ):
        peer.settimeout(60)
        peer.connect(source.address)
        peer.send(request("OPTIONS"))
        assert "siprec" in Message.parse(peer.recv(9999)).supported
        peer.send(request())
        assert b"c=IN IP4 127.0.0.2\r\n" in peer.recv(9999)
        source.stop()
        while b"BYE sip:sbc@127.0.0.1:1 SIP/2.0" not in (data := peer.recv(9999)):
            assert data


@pytest.mark.parametrize(
    "data", [b"\x16\x03\x01", request(extra={"Content-Length": 70000}), b"INVITE sip:"]
)
def test_a_connection_that_cannot_be_followed_is_closed(sink, monkeypatch, data):
    monkeypatch.setattr(siprec, "_MESSAGE_SECONDS", 0.1 if data == b"INVITE sip:" else 100)
    with (
        SiprecSource(sink, "127.0.0.1:0") as source,
        socket.create_connection(source.address, 60) as peer,
    ):
        peer.send(data)
        assert peer.recv(1) == b""


def test_only_allowed_addresses_get_an_answer(sink, wait_until):
    with (
        SiprecSource(sink, "127.0.0.1:0", AllowList(["192.0.2.0/24"])) as source,
        socket.socket(type=socket.SOCK_DGRAM) as peer,
        socket.create_connection(source.address, 60) as connected,
    ):
        peer.sendto(request(), source.address)
        assert connected.recv(1) == b""
        wait_until(lambda: source.counters().refused_peers == 2)
        with pytest.raises(BlockingIOError):
            peer.recv(1, socket.MSG_DONTWAIT)
