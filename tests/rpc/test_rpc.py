import json

import pytest
import zmq

from phonespot.limits import MAX_FRAMES, MAX_MESSAGE_BYTES, MAX_REQUEST_BYTES

AUDIO = b'{"op": "audio", "stream": "s", "encoding": "ulaw"}'
WRONG = [
    ([b""], "bad_request"),
    ([b"\xff\xfe"], "bad_request"),
    ([b"[]"], "bad_request"),
    ([b'{"id": ' + b"[" * 100_000], "bad_request"),
    ([b'{"op": "dance"}'], "bad_request"),
    ([b'{"op": "status", "path": "x"}'], "bad_request"),
    ([b'{"op": "end", "stream": "\\ud800"}'], "bad_request"),
    ([b'{"op": "status"}', b"more"], "bad_request"),
    ([b'{"op": "search", "query": "parcel"}', b"more"], "bad_request"),
    ([b'{"op": "search", "query": 7}'], "bad_request"),
    ([b'{"op": "status"}' + b" " * MAX_REQUEST_BYTES], "bad_request"),
    ([AUDIO], "bad_request"),
    ([AUDIO, bytes(MAX_MESSAGE_BYTES)], "bad_request"),
    ([AUDIO, *[b"x"] * (10 * MAX_FRAMES)], "bad_request"),
    ([AUDIO.replace(b"ulaw", b"mp3"), b"x"], "bad_audio"),
    ([AUDIO.replace(b"}", b', "rate": 0}'), b"x"], "bad_audio"),
    ([b'{"op": "end", "stream": "never opened"}'], "bad_stream"),
    ([b'{"op": "search", "query": "?!"}'], "bad_query"),
    ([b'{"op": "search", "query": "%b"}' % (b"word " * 10_000)], "bad_query"),
]


@pytest.fixture(params=["REQ", "DEALER", "DEALER with a delimiter"])
def ask(request, service):
    front = [b""] if "delimiter" in request.param else []
    with zmq.Context.instance().socket(getattr(zmq, request.param.split()[0])) as link:
        link.linger, link.rcvtimeo = 0, 120_000
        link.connect(service.endpoint)

        def exchange(frames):
            link.send_multipart([*front, *frames])
            *envelope, reply = link.recv_multipart()
            assert envelope == front
            return json.loads(reply)

        yield exchange


def test_a_wrong_request_gets_an_error_and_the_daemon_goes_on(ask):
    for frames, code in WRONG:
        reply = ask(frames)
        assert (reply["ok"], reply["error"]["code"]) == (False, code), frames[0][:80]
        assert 0 < len(reply["error"]["message"]) < 500
    assert ask([AUDIO, b""]) == ask([b'{"op": "end", "stream": "s"}']) == {"ok": True}


@pytest.mark.parametrize("op", ["status", "dance"])
def test_the_id_is_echoed(ask, op):
    for identifier in (0, None, "é", [1, {"a": 2.5}], 10**30):
        assert ask([json.dumps({"op": op, "id": identifier}).encode()])["id"] == identifier


def test_a_client_that_reads_nothing_holds_up_nobody(service):
    with zmq.Context.instance().socket(zmq.DEALER) as deaf:
        deaf.linger, deaf.rcvhwm = 0, 1
        deaf.connect(service.endpoint)
        for _ in range(2000):
            deaf.send(b'{"id": "%b"}' % (b"x" * 1000))
        service.client.audio("heard", bytes(320))
        service.client.end("heard")
