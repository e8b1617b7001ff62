import shutil
import signal
import socket
import stat
import subprocess
from contextlib import closing, suppress

import pytest
import zmq

from phonespot.child_daemon import child_daemon
from phonespot.errors import PhonespotError
from phonespot.rpc.binding import Gate
from phonespot.rpc.client import Client, DaemonError
from phonespot.rpc.keys import make_key_files, read_key_pair, read_public_key


@pytest.mark.parametrize("host", ["*", "0.0.0.0", "[::]", "192.0.2.1", "eth0", "127.0.0.1.x"])
def test_beyond_loopback_needs_keys_or_the_flag(host):
    with closing(Gate()) as gate, pytest.raises(PhonespotError, match="--key and --clients"):
        gate.check(f"tcp://{host}:5555")
    with closing(Gate(is_insecure=True)) as gate:
        gate.check(f"tcp://{host}:5555")


def test_keygen_writes_a_private_pair_and_replaces_none(tmp_path, phonespot):
    assert phonespot("keygen", tmp_path / "a").returncode == 0
    assert read_key_pair(tmp_path / "a.key_secret").public == read_public_key(tmp_path / "a.key")
    assert stat.S_IMODE((tmp_path / "a.key_secret").stat().st_mode) == 0o600
    with pytest.raises(PhonespotError, match="exists already"):
        make_key_files(tmp_path / "a")
    with pytest.raises(PhonespotError, match=r"a\.key holds no secret key"):
        read_key_pair(tmp_path / "a.key")


def test_a_pub_socket_admits_only_listed_keys(tmp_path, wait_until):
    server, friend, stranger = (read_key_pair(make_key_files(tmp_path / n)[1]) for n in "abc")
    with (
        closing(Gate(server, frozenset([friend.public]))) as gate,
        gate.listen(zmq.PUB, "tcp://127.0.0.1:*", {zmq.LINGER: 0}) as publisher,
        zmq.Context.instance().socket(zmq.SUB) as admitted,
        zmq.Context.instance().socket(zmq.SUB) as refused,
    ):
        for link, key in ((admitted, friend), (refused, stranger)):
            link.curve_publickey, link.curve_secretkey = key
            link.curve_serverkey, link.linger = server.public, 0
            link.subscribe(b"")
            link.connect(publisher.last_endpoint.decode())
        wait_until(lambda: gate.refused_clients)
        wait_until(lambda: publisher.send(b"hit") or admitted.poll(50))
        assert not refused.poll(50)


def answers(client):
    with suppress(DaemonError):
        return client.status()


def test_a_daemon_with_curve(tmp_path, monkeypatch, wait_until):
    monkeypatch.setenv("XDG_CONFIG_HOME", str(tmp_path))
    server = make_key_files(tmp_path / "phonespot" / "server")
    friend, _ = make_key_files(tmp_path / "phonespot" / "client")
    stranger = make_key_files(tmp_path / "stranger")
    (clients := tmp_path / "clients").mkdir()
    shutil.copy(friend, clients)
    with socket.create_server(("127.0.0.1", 0)) as probe:
        endpoint = f"tcp://127.0.0.1:{probe.getsockname()[1]}"

    def assert_refused(cause, **keys):
        with (
            Client(endpoint, timeout=0.5, **keys) as client,
            pytest.raises(DaemonError, match=cause),
        ):
            client.status()

    flags = "--key", str(server[1]), "--clients", str(clients)
    options = {"stderr": subprocess.PIPE, "text": True}
    with child_daemon(tmp_path / "index", endpoint, *flags, **options) as (process, client):
        assert client.status().streams == 0  # with the keys in their default places
        newcomer = Client(endpoint, timeout=0.5, key=stranger[1])
        with pytest.raises(DaemonError, match="does not take this client's CURVE keys"):
            newcomer.status()
        assert_refused("does not take", server_key=stranger[0])
        monkeypatch.setenv("XDG_CONFIG_HOME", str(clients))
        assert_refused("needs CURVE keys")

        shutil.copy(stranger[0], clients)
        process.send_signal(signal.SIGHUP)
        assert any("reloaded" in line for line in process.stderr)
        with newcomer:
            wait_until(lambda: answers(newcomer))
        monkeypatch.setenv("PHONESPOT_KEY", str(stranger[1]))
        monkeypatch.setenv("PHONESPOT_SERVER_KEY", str(server[0]))
        with Client(endpoint) as admitted:
            assert admitted.status().streams == 0
