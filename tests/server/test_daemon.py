import signal
import socket
import stat
import struct
import threading
import uuid

import numpy as np
import pytest
import soundfile
from msgspec.structs import replace

from phonespot import Index
from phonespot.index.snapshot import read_index
from phonespot.records.requests import Search
from phonespot.rpc.client import DaemonError
from phonespot.search.searcher import search

QUERIES = ("tracking page", "parcel", "$25")


def described(hits):
    return sorted((hit.query, hit.start, hit.end, hit.score, hit.heard) for hit in hits)


def hits_of(client, stream):
    return described(
        hit for query in QUERIES for hit in client.search(query, stream=stream, threshold=0.5).hits
    )


def hits_on_disk(index):
    snapshot, options = read_index(index), Search(threshold=0.5)
    return described(
        hit for query in QUERIES for hit in search(snapshot, replace(options, query=query)).hits
    )


def hits_of_file(path):
    with Index(path.with_name(f"{path.name}.index")) as index:
        index.add(path)
    return hits_on_disk(index.folder)


def audiosocket_call(address, pcm):
    call, link = uuid.uuid4(), socket.create_connection(address)
    link.sendall(b"\x01\x00\x10" + call.bytes)
    for piece in (pcm[first : first + 320] for first in range(0, len(pcm), 320)):
        link.sendall(struct.pack(">BH", 0x10, len(piece)) + piece)
    return str(call), link


@pytest.fixture(scope="module")
def expected(tmp_path_factory, pcm):
    (path := tmp_path_factory.mktemp("file") / "call.sln").write_bytes(pcm)
    hits = hits_of_file(path)
    assert {hit[0] for hit in hits} == set(QUERIES)
    return hits


def test_20_ms_pieces_give_the_hits_of_the_file(service, pcm, expected):
    for first in range(0, len(pcm), 320):
        service.client.audio("pieces", pcm[first : first + 320])
    service.client.end("pieces")
    assert hits_of(service.client, "pieces") == expected


def test_a_word_is_searchable_2_s_after_it_was_said(service, pcm, expected):
    sent = 0
    for query, start, end, *_ in sorted(expected, key=lambda hit: hit[2]):
        until = 2 * int((end + 2) * 8000)
        service.client.audio("open", pcm[sent:until])
        sent = until
        assert (query, start, end) in [hit[:3] for hit in hits_of(service.client, "open")]
    service.client.end("open")


@pytest.mark.parametrize(
    ("suffix", "container", "subtype"),
    [
        ("wav", "WAV", "PCM_16"),
        ("wav", "WAVEX", "PCM_24"),
        ("wav", "WAV", "PCM_32"),
        ("wav", "RF64", "FLOAT"),
        ("wav", "WAV", "ULAW"),  # lossless for this sample, which began as µ-law
        ("w64", "W64", "DOUBLE"),
        ("flac", "FLAC", "PCM_16"),
        ("sph", "NIST", "PCM_16"),
        ("aiff", "AIFF", "PCM_16"),
        ("au", "AU", "PCM_16"),
        ("caf", "CAF", "ALAC_16"),
    ],
)
def test_lossless_containers_give_the_same_hits(
    tmp_path, speech, expected, suffix, container, subtype
):
    samples = speech / 32768 if subtype in ("FLOAT", "DOUBLE") else speech.astype("int16")
    soundfile.write(path := tmp_path / f"call.{suffix}", samples, 8000, subtype, format=container)
    assert hits_of_file(path) == expected


def test_audiosocket(service, pcm, expected, wait_until):
    call, link = audiosocket_call(service.address("audiosocket"), pcm)
    link.close()
    wait_until(lambda: hits_of(service.client, call) == expected)
    assert service.metric('source_samples_total{source="audiosocket"}') >= len(pcm) // 2


def test_rtp(service, speech, expected, wait_until):
    audio, counter = speech.astype(">i2").tobytes(), 'source_packets_total{source="rtp"}'
    with socket.socket(type=socket.SOCK_DGRAM) as sender:
        for number, first in enumerate(range(0, 10 * 16000, 640)):
            header = struct.pack(">BBHII", 0x80, 11, number, first // 2, 0xABCD)
            sender.sendto(header + audio[first : first + 640], service.address("rtp"))
            if number % 50 == 49:  # a socket's buffer holds only so much
                wait_until(lambda sent=number: service.metric(counter) > sent)

    def heard():
        """Searched alone, since the other calls raise the term's prior."""
        names = {call.stream for call in service.client.calls() if call.stream.endswith("0000abcd")}
        return [hit for name in names for hit in hits_of(service.client, name) if hit[0] == query]

    query = "tracking page"
    (filed,) = [hit for hit in expected if hit[0] == query]
    assert wait_until(heard)[0] == pytest.approx(filed, abs=0.02)  # it is only part of the file


def test_forget_erases_an_open_stream_through_the_daemon(service, pcm, phonespot, expected):
    client = service.client
    client.audio("private-call", pcm)
    done = phonespot("forget", "private-call", "--index", service.index)
    assert (done.returncode, done.stdout) == (0, "forgot private-call\n")
    for request in (lambda: client.audio("private-call", pcm), lambda: client.end("private-call")):
        with pytest.raises(DaemonError, match="was forgotten"):
            request()
    assert not hits_of(client, "private-call")
    assert not any(b"private-call" in path.read_bytes() for path in service.index.iterdir())
    with pytest.raises(DaemonError, match="no stream") as refusal:
        client.forget("private-call")
    assert refusal.value.code == "bad_stream"
    client.audio("private-call", pcm)  # the name is free again
    # The other calls in the index move a term's prior, and with it the scores' last digit.
    assert hits_of(client, "private-call") == [pytest.approx(hit, abs=1e-4) for hit in expected]


def test_metrics(service):
    before = service.metric("query_seconds_count")
    service.client.audio("counted", bytes(16000))
    service.client.search("parcel")
    assert service.metric("query_seconds_count") == before + 1
    assert service.metric("open_streams") >= 1 and service.metric("index_bytes") > 0
    assert service.metric('dropped_audio_seconds_total{cause="overload"}') == 0
    assert service.metric('requests_total{code="ok",op="audio"}') >= 1


def test_the_socket_is_private_and_not_stolen(service, phonespot, tmp_path):
    assert stat.S_IMODE(service.index.with_name("rpc").stat().st_mode) & 0o077 == 0
    second = phonespot("serve", "--index", tmp_path, "--rpc", service.endpoint)
    assert second.returncode == 1 and "another process is listening" in second.stderr
    assert service.client.status()


def test_reload(service, pcm, wait_until):
    def reload(more):
        service.config.write_text(service.settings + more)
        service.process.send_signal(signal.SIGHUP)
        assert service.supervisor.recv(99).startswith(b"RELOADING=1\nMONOTONIC_USEC=")
        assert service.supervisor.recv(99) == b"READY=1"
        return service.log.read_text()

    assert service.supervisor.recv(99) == b"READY=1"
    log = reload('keep = "soon"')
    assert f"<3>the settings stay as they were: {service.config}: key `keep`" in log

    service.client.audio("expiring", pcm)
    service.client.end("expiring")
    log = reload('keep = "1s"\nallow = "192.0.2.0/24"\nmic = true')
    assert "<4>the change of `mic` needs a restart\n<6>reloaded" in log
    wait_until(lambda: not hits_of(service.client, "expiring"))
    with socket.create_connection(service.address("audiosocket")) as refused:
        assert refused.recv(1) == b""
    reload("")


def test_sigterm_flushes_and_a_restart_gives_the_same_hits(
    start_daemon, tmp_path, pcm, expected, phonespot, wait_until
):
    index, spool = tmp_path / "index", tmp_path / "spool"
    spool.mkdir()
    recording = spool / "call.wav"
    soundfile.write(recording, np.frombuffer(pcm, "<i2"), 8000)
    with start_daemon("--spool", spool) as (process, client):
        client.audio("left open", pcm)
        wait_until(lambda: hits_of(client, str(recording)) == expected)
    assert process.returncode == 0 and not list(index.glob("*.log"))
    with start_daemon() as (_, client):
        assert hits_of(client, "left open") == hits_of(client, str(recording)) == expected
        assert client.status().seconds == pytest.approx(2 * len(pcm) / 16000, abs=0.01)
    assert phonespot("forget", recording, "--index", index).returncode == 0
    assert hits_on_disk(index) == expected and recording.exists()


def test_the_watchdog_is_fed_and_a_client_notices_a_death(start_daemon, socket_folder, monkeypatch):
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as supervisor:
        supervisor.bind(f"\0{socket_folder}")
        supervisor.settimeout(120)
        monkeypatch.setenv("NOTIFY_SOCKET", f"@{socket_folder}")
        monkeypatch.setenv("WATCHDOG_USEC", "1000000")
        with start_daemon() as (process, client):
            assert {supervisor.recv(99) for _ in range(3)} == {b"READY=1", b"WATCHDOG=1"}
            process.send_signal(signal.SIGSTOP)
            threading.Timer(0.2, process.kill).start()
            with pytest.raises(DaemonError, match=r"went away|no daemon"):
                client.status()
