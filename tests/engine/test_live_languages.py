import threading
from contextlib import closing

import msgspec
import pytest
from msgspec.structs import replace

from phonespot import DaemonError
from phonespot.alerts import watch_list as watching
from phonespot.engine.live import packs as live_packs
from phonespot.engine.live.ingest import Ingest
from phonespot.engine.stores import Stores
from phonespot.errors import PhonespotError, StreamError
from phonespot.models.pack import Pack
from phonespot.records.requests import AddAudio

RENAMED = {"ɹ": "ɾ", "ə": "ɛ", "ɛ": "ə"}


@pytest.fixture
def spanish(pack, tmp_path, monkeypatch):
    """The English network with a few of its phones renamed, so that it hears "parsel"."""
    phones = tuple(RENAMED.get(phone, phone) for phone in pack.profile.phones)
    profile = replace(pack.profile, name="es-test", language="es", phones=phones, rescoring={})
    (folder := tmp_path / "es").mkdir()
    (folder / "pack.json").write_bytes(msgspec.json.encode(replace(pack.manifest, profile=profile)))
    (folder / "weights.npz").symlink_to(pack.folder / "weights.npz")
    monkeypatch.setattr(live_packs, "shipped_pack", lambda code: Pack(tmp_path / code))
    return folder


@pytest.fixture
def stores(tmp_path):
    with closing(Stores(tmp_path / "index")) as stores:
        yield stores


@pytest.fixture
def ingest(pack, stores, watch_list, alerts, spanish):
    with closing(Ingest(pack, stores, watch_list, alerts)) as ingest:
        yield ingest


def call(ingest, name, pcm, language=None):
    ingest.add_audio(AddAudio(name, "s16le", lang=language), pcm[:16000])
    ingest.add_audio(AddAudio(name, "s16le"), pcm[16000:])
    return ingest.end_call(name)


def test_each_stream_is_indexed_and_watched_in_its_language(
    ingest, stores, watch_list, alerts, pcm
):
    watch_list.add(["parsel"])
    call(ingest, "uno", pcm, "es").result()
    watch_list.add(["$25"])
    for ending in [call(ingest, "one", pcm), call(ingest, "dos", pcm, "es")]:
        ending.result()
    events = alerts.after(0).events
    assert {(event.stream, event.query, "ɾ" in event.heard) for event in events} == {
        ("uno", "parsel", True),
        ("dos", "parsel", True),
        ("one", "parsel", False),
        ("one", "$25", False),
    }
    segments = stores.writer.snapshot().segments
    assert {each.profile.language: len(each.parts) for each in segments} == {"es": 2, "en": 1}


def test_other_streams_go_on_while_a_pack_loads(ingest, pcm, monkeypatch):
    may_load = threading.Event()
    monkeypatch.setattr(live_packs, "warm_recogniser", lambda _: may_load.wait(120))
    waiting = call(ingest, "uno", pcm, "es")
    call(ingest, "one", pcm).result()
    assert not waiting.done() and not ingest.catch_up(0)
    may_load.set()
    assert waiting.result() is None


def test_a_stream_does_not_wait_for_a_long_list_and_loses_no_alert(
    ingest, watch_list, alerts, pcm, monkeypatch
):
    watch_list.add(["parsel"])
    may_pronounce, pronounced = threading.Event(), watching._pronounced
    monkeypatch.setattr(watching, "_PRONOUNCED_AT_ONCE", 0)
    monkeypatch.setattr(
        watching, "_pronounced", lambda *a: may_pronounce.wait(120) and pronounced(*a)
    )
    call(ingest, "uno", pcm, "es").result()
    assert alerts.after(0).events == []
    may_pronounce.set()
    watch_list.wait()
    assert {event.stream for event in alerts.after(0).events} == {"uno"}


def test_a_stream_keeps_its_language(ingest):
    ingest.add_audio(AddAudio("one", "ulaw"), b"")
    ingest.add_audio(AddAudio("one", "ulaw", lang="en"), b"")
    with pytest.raises(StreamError, match="began in en"):
        ingest.add_audio(AddAudio("one", "ulaw", lang="es"), b"")


def test_a_damaged_pack_fails_its_streams_until_it_is_mended(ingest, spanish, pcm):
    (spanish / "weights.npz").rename(spanish / "elsewhere")
    with pytest.raises(PhonespotError, match="cannot be loaded"):
        call(ingest, "uno", pcm, "es").result()
    (spanish / "elsewhere").rename(spanish / "weights.npz")
    assert call(ingest, "uno", pcm, "es").result() is None


@pytest.mark.parametrize("language", ["xx", "", "../en"])
def test_an_unknown_language_opens_no_stream(language, service):
    with pytest.raises(DaemonError, match=r"no pack for language .* choose .*en") as refusal:
        service.client.audio("foreign", bytes(320), lang=language)
    assert refusal.value.code == "bad_request"
    with pytest.raises(DaemonError, match="no stream"):
        service.client.end("foreign")
