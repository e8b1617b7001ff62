"""One daemon with every source: `replay`, SIPp, the WebSocket routes and `doctor`."""

import asyncio
import os
import re
import shutil
import socket
import tempfile
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
import soundfile

from phonespot.child_daemon import child_daemon
from phonespot.tools.benchmarks.siprec import hold_calls

aiohttp = pytest.importorskip("aiohttp")

TOKEN = "a-token-for-these-tests"
SAID = {"Margaret": "caller", "refund": "agent"}


@pytest.fixture(scope="module")
def pbx(two_sides):
    with tempfile.TemporaryDirectory() as name, (Path(name) / "log").open("w") as log:
        folder, rpc = Path(name), f"ipc://{name}/rpc"
        ports = "".join(f'{key} = "127.0.0.1:0"\n' for key in ("audiosocket", "rtp", "sip", "http"))
        (config := folder / "p.toml").write_text(f'index = "index"\nrpc = "{rpc}"\n{ports}')
        soundfile.write(recording := folder / "call.wav", two_sides.T, 8000)
        options = {"stderr": log, "env": os.environ | {"PHONESPOT_TOKEN": TOKEN}}
        with child_daemon(folder / "index", rpc, "--config", str(config), **options) as (_, client):
            at = dict(re.findall(r"(\w+): listening on (\S+)", (folder / "log").read_text()))
            client.add(recording, speakers="caller,agent", tags={"uniqueid": "file"})
            yield SimpleNamespace(client=client, config=config, recording=recording, rpc=rpc, **at)
        assert "Traceback" not in (folder / "log").read_text()


def hits(pbx, **filters):
    return [
        hit for query in SAID for hit in pbx.client.search(query, threshold=0.5, **filters).hits
    ]


@pytest.mark.parametrize(
    "url",
    [
        "audiosocket://{audiosocket}",
        "sip://{sip}",
        "sip://{sip};transport=tcp",
        "ws://{http}/ws/twilio",
        "ws://{http}/ws/audio",
        "{rpc}",
    ],
)
def test_a_replayed_call_has_the_hits_of_its_file(pbx, cli, monkeypatch, wait_until, url):
    monkeypatch.setenv("PHONESPOT_TOKEN", TOKEN)
    options = ["--tag", "from=+12025550111", "--tag", "to=201", "--speakers", "caller,agent"]
    outcome = cli("replay", pbx.recording, "--to", url.format(**vars(pbx)), "--speed", 8, *options)
    assert outcome.status == 0, outcome.err
    where = {"uniqueid": outcome.out.partition("uniqueid=")[2].strip()}
    (call,) = wait_until(lambda: [c for c in pbx.client.calls(where=where) if not c.open])
    assert call.tags == {"from": "+12025550111", "to": "201", **where} and not call.gaps
    live, filed = hits(pbx, where=where), hits(pbx, where={"uniqueid": "file"})
    assert [(hit.query, hit.speaker) for hit in live] == [*SAID.items()]
    assert [hit.start for hit in live] == pytest.approx([hit.start for hit in filed], abs=1)


def test_replay_as_plain_rtp(pbx, cli, wait_until):
    outcome = cli("replay", pbx.recording, "--to", f"rtp://{pbx.rtp}", "--speed", 8, "--tag", "a=b")
    assert outcome.status == 0 and "does not carry a" in outcome.err
    wait_until(lambda: {hit.query for hit in hits(pbx) if hit.stream[:4] == "rtp-"} == SAID.keys())


@pytest.mark.parametrize(
    ("url", "status", "message"),
    [
        ("ws://{http}/ws/audio", 1, "401; set $PHONESPOT_TOKEN"),
        ("ws://{http}/ws/twilio", 1, "audio token"),
        ("audiosocket://{closed}", 1, "Connection refused"),
        ("sip://{closed};transport=tcp", 1, "Connection refused"),
        ("sip://nowhere", 2, "HOST:PORT"),
        ("ftp://{closed}", 2, "--to takes"),
    ],
)
def test_replay_says_why_it_failed(pbx, cli, monkeypatch, url, status, message):
    monkeypatch.setenv("PHONESPOT_TOKEN", "not-the-token")
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        url = url.format(closed="{}:{}".format(*closed.getsockname()), **vars(pbx))
        outcome = cli("replay", pbx.recording, "--to", url)
    assert outcome.status == status and message in outcome.err


@pytest.mark.parametrize(("message", "code"), [(bytes(300_000), 1009), (b"", 1008)], ids="ab")
def test_a_websocket_beyond_its_limits_is_closed(pbx, message, code):
    async def send():
        url = f"ws://{pbx.http}/ws/audio?token={TOKEN}"
        async with aiohttp.ClientSession() as web, web.ws_connect(url, protocols=["media"]) as peer:
            assert peer.protocol == "media"
            closing = asyncio.create_task(peer.receive(60))
            while not closing.done() and not peer.closed:
                await peer.send_bytes(message)
                await asyncio.sleep(0.2 if message else 0)
            return (await closing).data

    assert asyncio.run(send()) == code


@pytest.mark.skipif(not shutil.which("sipp"), reason="SIPp is not installed")
@pytest.mark.parametrize("tcp", [False, True])
def test_sipp(pbx, two_sides, tcp):
    outcome = hold_calls(pbx.client, two_sides, [*SAID], 3, tcp)
    assert outcome[:5] == (3, 3, 6, 6, 0) and outcome.calls_with_gaps == 0


def findings(outcome):
    return "\n".join(" ".join(each.values()) for each in outcome.hits)


def test_doctor_tells_what_came_and_what_was_refused(pbx, cli, two_sides, tmp_path):
    noise = np.random.default_rng(0).integers(-9000, 9000, two_sides.shape[1], np.int16)
    soundfile.write(tmp_path / "bad.wav", np.stack([two_sides[0], noise], axis=1), 8000)
    assert (
        cli("replay", tmp_path / "bad.wav", "--to", f"sip://{pbx.sip}", "--speed", 16).status == 0
    )
    with socket.create_connection(("127.0.0.1", int(pbx.sip.split(":")[1])), 60) as peer:
        peer.send(b"\x16\x03\x01")
        peer.recv(1)
    outcome = cli("doctor", "--config", pbx.config, "--json")
    assert outcome.status == 0
    for line in (
        r"ok sip channel 0 of a recent call, at -\d+ dBFS, sounds like speech",
        r"warn sip channel 1 of a recent call, at -1\d dBFS, is noise",
        r"warn sip .*malformed packets: 1",
        r"warn sip at .* if it is TLS",
    ):
        assert re.search(line, findings(outcome))


def test_doctor_without_a_daemon(cli, tmp_path, socket_folder):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        (config := tmp_path / "p.toml").write_text(
            f'index = "p.toml/index"\nrpc = "ipc://{socket_folder}/rpc"\nspool = "gone"\n'
            f'key = "gone"\nclients = "."\nrtp = "127.0.0.1:0"\n'
            f'audiosocket = "127.0.0.1:{taken.getsockname()[1]}"'
        )
        outcome = cli("doctor", "--config", config, "--json")
    failed = [each["subject"] for each in outcome.hits if each["verdict"] == "fail"]
    assert failed == ["index", "spool", "keys", "daemon", "audiosocket"] and outcome.status == 1
    config.write_text("sip-ports = '9-1'")
    assert "fail settings" in cli("doctor", "--config", config).out


@pytest.mark.skipif(os.geteuid() != 0, reason="only root can become another user")
def test_doctor_as_another_user(phonespot, socket_folder):
    socket_folder.chmod(0o755)
    where = ["--index", socket_folder, "--rpc", f"ipc://{socket_folder}/rpc"]
    result = phonespot("doctor", "--user", "nobody", *where)
    assert re.search("fail index .* may write in", result.stdout), result.stderr
