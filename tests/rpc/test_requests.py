import json
from concurrent.futures import Future

from hypothesis import given
from hypothesis import strategies as st

from phonespot.errors import RequestError
from phonespot.records.replies import encode_reply
from phonespot.records.requests import AddAudio
from phonespot.rpc.messages import parse_request, request_id

VALUES = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats(allow_nan=False) | st.text(max_size=8),
    lambda inner: st.lists(inner, max_size=2) | st.dictionaries(st.text(max_size=3), inner),
    max_leaves=3,
)
FIELDS = st.sampled_from(["stream", "encoding", "rate", "query", "limit", "since", "examples"])
REQUESTS = st.builds(
    lambda op, identifier, fields: {"op": op, "id": identifier, **fields},
    st.sampled_from(["audio", "end", "search", "status", "forget", "other"]),
    VALUES,
    st.dictionaries(FIELDS, VALUES, max_size=2),
)


def reply_to(frames):
    outcome = Future()
    try:
        parse_request(frames)
        outcome.set_result(None)
    except RequestError as error:
        outcome.set_exception(error)
    return json.loads(encode_reply(outcome, request_id(frames[0]))[1])


@given(REQUESTS, st.lists(st.binary(max_size=2), max_size=2))
def test_any_object_gets_a_reply_with_its_id(request_, more):
    text = json.dumps(request_).replace("Infinity", "1e999")
    assert reply_to([text.encode(), *more])["id"] == request_["id"]


@given(st.data(), st.binary(max_size=4))
def test_any_corruption_gets_a_reply(choices, noise):
    sound = b'{"op": "search", "id": "\\u00e9", "query": "a", "since": "2026-01-01T00:00:00Z"}'
    at = choices.draw(st.integers(0, len(sound)))
    reply = reply_to([sound[:at] + noise + sound[at + 1 :]])
    assert reply["ok"] or reply["error"]["code"] == "bad_request"


@given(st.text(min_size=1, max_size=256), st.integers(4000, 48000))
def test_an_audio_request_is_read_as_written(stream, rate):
    frame = json.dumps({"op": "audio", "stream": stream, "encoding": "alaw", "rate": rate})
    assert parse_request([frame.encode(), b""]) == AddAudio(stream, "alaw", rate)
