"""The protocols, with a made-up clock. Messages have the fields of Twilio's reference, and those
in the sources of mod_audio_stream and Asterisk."""

import asyncio
import base64
import json
from contextlib import suppress
from functools import partial

import numpy as np
import pytest

from phonespot.inputs.websocket.pcm import PcmStream
from phonespot.inputs.websocket.stream import CloseError
from phonespot.inputs.websocket.twilio import TwilioStream
from phonespot.records.calls import Details

LOUD, SOFT = 32124, 1884  # the µ-law bytes 0x80 and 0xC0
MEDIA_START = (
    "MEDIA_START connection_id:a channel:WebSocket/a/0x1 channel_id:17.9 format:ulaw ptime:20"
)


def start(**changes):
    fields = {
        "accountSid": "AC1",
        "streamSid": "MZ1",
        "callSid": "CA1",
        "tracks": ["outbound", "inbound"],
        "mediaFormat": {"encoding": "audio/x-mulaw", "sampleRate": 8000, "channels": 1},
        "customParameters": {"token": "right", "from": "+1202", "direction": "outbound-api"},
    }
    return json.dumps({"event": "start", "sequenceNumber": "1", "start": fields | changes})


def media(track, chunk, milliseconds, byte=0x80, size=160):
    payload = base64.b64encode(bytes([byte]) * size).decode()
    fields = {
        "track": track,
        "chunk": f"{chunk}",
        "timestamp": f"{milliseconds}",
        "payload": payload,
    }
    return json.dumps(
        {"event": "media", "sequenceNumber": "2", "media": fields, "streamSid": "MZ1"}
    )


@pytest.fixture
def twilio(intake):
    def run(*messages):
        stream = TwilioStream(intake, lambda token: token == "right", 0)
        try:
            return [stream.receive(message, 0) for message in messages]
        finally:
            stream.end()

    return run


@pytest.fixture
def pcm_stream(intake):
    def run(query, *messages):
        stream = PcmStream(intake, query, "nameless", 0)
        try:
            for message in messages:
                stream.receive(message, 0)
        finally:
            stream.end()

    return run


def test_twilio_tracks_lie_at_their_timestamps(twilio, sink):
    goes_on = twilio(
        '{"event": "connected", "protocol": "Call", "version": "1.0.0"}',
        start(),
        *(media("inbound", 1, 0), media("outbound", 1, 40, 0xC0), media("inbound", 2, 25)),
        '{"event": "dtmf", "dtmf": {"track": "inbound_track", "digit": "1"}}',
        *(media("outbound", 2, 200, 0xC0), media("inbound", 13, 240)),
        '{"event": "stop", "stop": {"callSid": "CA1"}}',
    )
    assert goes_on == [True] * 8 + [False]
    caller, agent = (sink.audio(("twilio-MZ1", n))[::160].tolist() for n in range(2))
    assert caller == [LOUD, LOUD, *[0] * 10, LOUD] and agent == [0, 0, SOFT, *[0] * 7, SOFT]
    assert sink.gaps == {("twilio-MZ1", 0): [(320, 1920)]}
    tags = {"uniqueid": "CA1", "from": "+1202", "direction": "out"}
    assert sink.details["twilio-MZ1"] == Details(speakers=["caller", "agent"], tags=tags)


def test_a_twilio_track_that_falls_silent_keeps_up(twilio, sink):
    twilio(start(), media("outbound", 1, 0), media("inbound", 1, 0, size=32000))
    assert len(sink.audio(("twilio-MZ1", 1))) == 24000


@pytest.mark.parametrize(
    ("messages", "advice"),
    [
        ([start(customParameters={"token": "wrong"})], "audio token"),
        ([start(mediaFormat={"encoding": "audio/l16"})], "mediaFormat.encoding"),
        ([media("inbound", 1, 0)], "no `start`"),
        ([b"\x00\x01"], "not Media Streams"),
        ([start(), media("inbound", 1, 10**9)], "far ahead"),
        ([start(), *(media("inbound", n, 50_000 * n) for n in range(9))], "too fast"),
        ([start(), *[media("inbound", 1, 0, size=160_000)] * 7], "too fast"),
    ],
)
def test_twilio_refusals(twilio, messages, advice):
    with pytest.raises(CloseError, match=advice):
        twilio(*messages)


def test_freeswitch_stereo_however_it_is_cut(pcm_stream, sink, sweep):
    data = np.stack([sweep(16000), -sweep(16000)], axis=1).astype("<i2").tobytes()
    pieces = [data[n : n + 1001] for n in range(0, len(data), 1001)]
    query = {"token": "secret", "rate": "16000", "channels": "2", "to": "201"}
    pcm_stream(query, '{"uniqueid": "u", "from": 555}', *pieces, "bye", '{"queue": "sales"}')
    np.testing.assert_allclose(sink.audio(("ws-u", 0)), sweep(), atol=3)
    np.testing.assert_allclose(sink.audio(("ws-u", 1)), -sweep(), atol=3)
    tags = {"to": "201", "uniqueid": "u", "from": "555", "queue": "sales"}
    assert sink.details["ws-u"] == Details(speakers=["caller", "agent"], tags=tags)


@pytest.mark.parametrize(
    "first",
    [
        MEDIA_START,
        '{"event":"MEDIA_START","channel_id":"17.9","format":"ulaw","channel_variables":{}}',
    ],
)
def test_asterisk_says_its_own_format(pcm_stream, sink, first):
    pcm_stream({}, first, b"\x80" * 160, '{"event": "DTMF_END", "digit": "1"}', "DTMF_END digit:1")
    assert sink.audio("ws-17.9").tolist() == [LOUD] * 160
    assert sink.details["ws-17.9"] == Details(tags={"uniqueid": "17.9"})


@pytest.mark.parametrize(
    ("query", "message", "advice"),
    [
        ({"rate": "8k"}, b"", "must be numbers"),
        ({"rate": "8"}, b"", "outside"),
        ({"channels": "3"}, b"", "1 or 2"),
        ({"encoding": "opus"}, b"", "unknown encoding"),
        ({}, MEDIA_START.replace("ulaw", "opus"), "slin"),
        ({}, bytes(61 * 16000), "too fast"),
    ],
    ids=range(6),
)
def test_pcm_refusals(pcm_stream, query, message, advice):
    with pytest.raises(CloseError, match=advice):
        pcm_stream(query, message)


@pytest.mark.parametrize(
    ("limit", "messages", "reason"),
    [
        ("START_SECONDS", [], "no audio came in time"),
        ("IDLE_SECONDS", [start()], "no audio came in time"),
        ("_TOKEN_CHECK_SECONDS", [start(), media("inbound", 1, 0)], "its token has been revoked"),
        ("MAX_CALLS", [], 503),
    ],
    ids=["start", "idle", "revoked", "full"],
)
def test_the_route_closes_a_connection(sink, monkeypatch, limit, messages, reason):
    aiohttp = pytest.importorskip("aiohttp")
    from aiohttp import test_utils, web

    from phonespot.inputs.websocket import source

    monkeypatch.setattr(source, limit, 0)
    routes, answers, app = (
        source.WebSocketSource(sink),
        iter([True, True, False]),
        web.Application(),
    )
    app.router.add_get("/", partial(routes.routes["/ws/twilio"], admits=lambda _: next(answers)))

    async def call():
        async with test_utils.TestClient(test_utils.TestServer(app, host="127.0.0.1")) as client:
            try:
                peer = await client.ws_connect("/")
            except aiohttp.WSServerHandshakeError as error:
                return error.status
            for message in messages:
                await peer.send_str(message)
            return (await peer.receive(60)).extra

    assert asyncio.run(call()) == reason
    assert routes.intakes[0].counters.open_streams == 0


def test_fuzzed_messages(twilio, pcm_stream, mutations, sink, intake):
    sink.feed, fields = lambda *_: 0, '{"rate": 8000, "channels": 2, "speakers": "a,b", "c": "d"}'
    plays = {
        start(): lambda text: twilio(text, media("inbound", 1, 0)),
        media("inbound", 1, 5, size=9): lambda text: twilio(start(), text),
        fields: lambda text: pcm_stream({}, text, bytes(7), text),
        MEDIA_START: lambda text: pcm_stream({}, text, bytes(7)),
    }
    for message, play in plays.items():
        taken = 0
        for data in mutations(message.encode(), 400):
            with suppress(CloseError):
                play(data.decode(errors="replace"))
                taken += 1
        assert 0 < taken < 400
    assert intake.counters.open_streams == 0
    for details in sink.details.values():
        Details.checked(tags=details.tags, speakers=details.speakers)
