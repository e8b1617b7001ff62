"""Why nothing arrives: the set-up as this user sees it, and what each source has seen."""

import os
import shutil
import socket
from collections.abc import Callable, Iterator
from contextlib import closing
from functools import partial
from importlib.util import find_spec
from ipaddress import ip_address
from itertools import islice
from pathlib import Path
from typing import Literal, NamedTuple

from phonespot.audio.files import find_recordings
from phonespot.audio.pyav import INSTALL_PYAV
from phonespot.audio.samples import SAMPLE_RATE
from phonespot.errors import PhonespotError
from phonespot.inputs.network import Address, listen
from phonespot.inputs.spool.folder import Spool
from phonespot.kernels.cpu.dot_instructions import DOT
from phonespot.records.results import ChannelSound, SourceState, Status
from phonespot.rpc.binding import Gate
from phonespot.rpc.client import Client
from phonespot.rpc.keys import read_key_pair, read_public_keys
from phonespot.server.http import HttpSocket
from phonespot.server.settings import Settings
from phonespot.text_files import read_text

_ANSWER_SECONDS = 10
_LEAST_FREE_BYTES = 200_000_000
_RECORDINGS_TRIED = 200
_FAINT_DB = -45
_TCP, _UDP = socket.SOCK_STREAM, socket.SOCK_DGRAM
_PORTS = {"audiosocket": [_TCP], "rtp": [_UDP], "sip": [_TCP, _UDP], "metrics": [_TCP]}
_HIDDEN_FROM_THE_UNIT = ("/home", "/root", "/tmp", "/var/tmp")  # by ProtectHome and PrivateTmp
_TROUBLES = (
    "refused_peers",
    "refused_streams",
    "refused_requests",
    "malformed_packets",
    "unsupported_packets",
    "lost_packets",
    "dropped_samples",
    "overflows",
)
_SOUNDS = {
    "speech": "sounds like speech",
    "silence": "is silent; is that side muted, or does its audio bypass the PBX?",
    "tone": "is a tone, not speech",
    "noise": "is noise, not speech; check the encoding, and that it is not SRTP",
}


class Finding(NamedTuple):
    verdict: Literal["ok", "warn", "fail"]
    subject: str
    text: str


def check_up(settings: Settings, is_service: bool = False) -> Iterator[Finding]:
    """It changes nothing. `is_service` if the daemon runs under the shipped unit."""
    yield _cpu()
    yield _index(settings.index)
    for folder in settings.spool:
        yield _tried("spool", partial(_spool, folder))
        if is_service and any(map(folder.is_relative_to, _HIDDEN_FROM_THE_UNIT)):
            yield Finding("warn", "spool", f"the systemd unit hides {folder} from the daemon")
    if settings.watch:
        yield _tried("watch", partial(_readable, settings.watch))
    yield _tried("keys", partial(_keys, settings))
    yield from _exposure(settings)
    try:
        status = _status(settings.rpc)
    except PhonespotError as error:
        yield Finding("fail", "daemon", str(error))
        yield from _ports(settings)
        return
    yield Finding("ok", "daemon", f"answers at {settings.rpc}; {status.calls} calls are indexed")
    for cause in status.damage:
        yield Finding("fail", "index", cause)
    running = {state.source for state in status.sources}
    for name in ("audiosocket", "rtp", "sip"):
        if getattr(settings, name) and name not in running:
            yield Finding("fail", name, "the daemon runs without it; restart the daemon")
    if not (status.sources or settings.spool):
        yield Finding("warn", "daemon", "it has no source of audio but ZeroMQ")
    # `http` brings two sources whether they are wanted or not.
    is_any_used = any(state.last_call for state in status.sources) or bool(settings.spool)
    for state in status.sources:
        yield from _source(state, is_optional=is_any_used and not state.address)


def _tried(subject: str, check: Callable[[], str]) -> Finding:
    try:
        return Finding("ok", subject, check())
    except PhonespotError as error:
        return Finding("fail", subject, str(error))


def _cpu() -> Finding:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    text = f"recognition takes the {DOT.name} path; cores: {cores}"
    if DOT.name == "SSSE3":
        return Finding("warn", "cpu", f"{text}. In a virtual machine, pass the host's CPU through")
    return Finding("ok", "cpu", text)


def _index(folder: Path) -> Finding:
    folder = folder.absolute()
    nearest = next(each for each in (folder, *folder.parents) if os.path.exists(each))  # noqa: PTH110
    if not (nearest.is_dir() and os.access(nearest, os.R_OK | os.W_OK | os.X_OK)):
        return Finding("fail", "index", f"{nearest} is not a folder that this user may write in")
    for path in folder.iterdir() if nearest == folder else ():
        if not os.access(path, os.R_OK | os.W_OK) and os.path.lexists(path):
            return Finding("fail", "index", f"{path} is another user's; chown -R the folder")
    free = shutil.disk_usage(nearest).free
    text = f"{folder} can be written; {free / 1e9:.1f} GB are free"
    return Finding("ok" if free >= _LEAST_FREE_BYTES else "warn", "index", text)


def _spool(folder: Path) -> str:
    Spool(folder)
    found = list(islice(find_recordings([folder]), _RECORDINGS_TRIED))
    if closed := [path for path in found if not os.access(path, os.R_OK)]:
        raise PhonespotError(f"this user may not read {closed[0]}; add it to the recorder's group")
    count = f"at least {len(found)}" if len(found) == _RECORDINGS_TRIED else len(found)
    return f"{folder} can be read; recordings: {count}"


def _readable(path: Path) -> str:
    read_text(path)
    return f"{path} can be read"


def _keys(settings: Settings) -> str:
    key = read_key_pair(settings.key) if settings.key else None
    clients = read_public_keys(settings.clients) if settings.clients else frozenset()
    with closing(Gate(key, clients, settings.insecure)) as gate:
        for endpoint in filter(None, (settings.rpc, settings.events)):
            gate.check(endpoint)
    if key and not clients:
        raise PhonespotError(f"{settings.clients} holds no .key file, so no client is admitted")
    return f"CURVE is on; clients: {len(clients)}" if key else "CURVE is off"


def _is_loopback(host: str) -> bool:
    try:
        return ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"


def _exposure(settings: Settings) -> Iterator[Finding]:
    for name in ("audiosocket", "rtp", "sip"):
        if address := getattr(settings, name):
            is_local = _is_loopback(Address.parse(address).host)
            if not is_local and not settings.allow:
                yield Finding("warn", name, "only this machine is admitted; put the PBX in `allow`")
    if settings.sip and not find_spec("av"):
        yield Finding("warn", "sip", f"G.722 needs an extra: {INSTALL_PYAV}")


def _status(endpoint: str) -> Status:
    with Client(endpoint, timeout=_ANSWER_SECONDS) as client:
        return client.status()


def _ports(settings: Settings) -> Iterator[Finding]:
    """For a daemon that is not running: whether it could take them."""

    def free(address: str, kinds: list[socket.SocketKind]) -> str:
        for kind in kinds:
            listen(Address.parse(address), kind).close()
        return f"{address} is free"

    def free_for_http() -> str:
        HttpSocket(settings).close()
        return f"{settings.http} is free"

    for name, kinds in _PORTS.items():
        if address := getattr(settings, name):
            yield _tried(name, partial(free, address, kinds))
    if settings.http:
        yield _tried("http", free_for_http)


def _source(state: SourceState, is_optional: bool) -> Iterator[Finding]:
    name, counts = state.source, state.counters
    where = f" at {state.address}" if state.address else ""
    if state.last_call:
        seconds = counts.get("samples", 0) / SAMPLE_RATE
        streams = f"{counts.get('streams', 0)} ({counts.get('open_streams', 0)} open)"
        text = f"{seconds:.0f} s came{where}; streams: {streams}; last call: {state.last_call}"
        yield Finding("ok" if seconds else "warn", name, text)
    else:
        yield Finding("ok" if is_optional else "warn", name, f"no call has come{where}")
    for sound in state.sound:
        yield _sound(name, sound)
    troubles = [f"{key.replace('_', ' ')}: {counts[key]}" for key in _TROUBLES if key in counts]
    if troubles:
        yield Finding("warn", name, "; ".join(troubles))
    if state.warning:
        yield Finding("warn", name, f"at {state.warning_time}: {state.warning}")


def _sound(source: str, sound: ChannelSound) -> Finding:
    level = "" if sound.level is None else f", at {sound.level:.0f} dBFS,"
    is_faint = sound.level is not None and sound.level < _FAINT_DB
    text = f"channel {sound.channel} of a recent call{level} {_SOUNDS[sound.sounds_like]}"
    is_well = sound.sounds_like == "speech" and not is_faint
    return Finding("ok" if is_well else "warn", source, text + "; it is faint" * is_faint)
