"""The HTTP API, against a daemon."""

import base64
import csv
import json
import re

import msgspec
import pytest

NAME = "=1+1 <b>live</b>"


@pytest.fixture
def speak(console, pcm):
    def send():
        audio = {"stream": NAME, "encoding": "s16le", "frames": [base64.b64encode(pcm).decode()]}
        assert console.send("POST", "/api/audio", audio, "audio").json == {"ok": True}
        assert console.send("POST", "/api/end", {"stream": NAME}, "audio").json == {"ok": True}

    yield send
    console.ask("forget", calls=[NAME])


def test_a_call_is_sent_found_exported_and_erased(console, speak):
    speak()
    found = console.ask("search", query="refund", stream=NAME, id=[1])
    assert found["id"] == [1] and len(found["hits"]) == 1
    assert found["hits"] == msgspec.to_builtins(console.client.search("refund", stream=NAME).hits)

    table = console.send("POST", "/api/calls", {"stream": NAME}, "viewer", Accept="text/csv")
    (row,) = csv.DictReader(table.body.decode("utf-8-sig").splitlines())
    assert row["stream"] == f"'{NAME}"

    console.ask("forget", call=row["call"])
    assert f"audit: owner at 127.0.0.1 erased call {row['call']}" in console.log.read_text()
    assert console.ask("calls", stream=NAME)["calls"] == []


def test_alerts_are_sent_as_they_come_and_after_a_break(console, speak):
    def first_alert(reply):
        return json.loads(next(line for line in reply if line.startswith(b"data:"))[5:])

    console.ask("watch", queries=["warehouse"])
    with console.connect("GET", "/api/events", role="viewer") as link:
        reply = link.getresponse()
        speak()
        alert = first_alert(reply)
    console.ask("unwatch", queries=["warehouse"])
    assert (alert["query"], alert["stream"]) == ("warehouse", NAME)
    with console.connect("GET", "/api/events", Last_Event_ID=str(alert["seq"] - 1)) as link:
        assert first_alert(link.getresponse()) == alert


@pytest.mark.parametrize(
    ("op", "body", "status", "code"),
    [
        ("search", b"\xff{", 400, "bad_request"),
        ("search", b"[]", 400, "bad_request"),
        ("search", {"query": "a AND"}, 400, "bad_query"),
        ("search", {"qurey": "a"}, 400, "bad_request"),
        ("search", {"query": "a" * (1 << 20)}, 413, "too_large"),
        ("audio", {"stream": "a", "encoding": "ulaw"}, 400, "bad_request"),
        ("audio", {"stream": "a", "encoding": "ulaw", "frames": ["!"]}, 400, "bad_request"),
        ("end", {"stream": "none"}, 404, "bad_stream"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_errors_keep_their_codes(console, op, body, status, code):
    reply = console.send("POST", f"/api/{op}", body)
    assert (reply.status, reply.code) == (status, code)


def test_the_schema_is_whole_and_has_only_what_is_served(console):
    reply = console.send("GET", "/api/openapi.json")
    paths, schemas = reply.json["paths"], reply.json["components"]["schemas"]
    assert set(re.findall(r'"#/components/schemas/(\w+)"', reply.body.decode())) <= set(schemas)
    assert "/api/search" in paths and "/api/add" not in paths
    assert {"query", "where"} <= set(schemas["Search"]["properties"])
    assert "sources" not in schemas["Search"]["properties"]
    assert set(console.ask("status")) - {"ok"} <= set(schemas["Status"]["properties"])
