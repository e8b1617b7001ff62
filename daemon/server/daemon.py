"""Puts the daemon together, runs it, and takes it apart in the order that loses nothing."""

import logging
import signal
import sys
import time
from collections import deque
from collections.abc import Callable
from contextlib import ExitStack, closing
from dataclasses import fields, replace
from pathlib import Path

from phonespot.alerts.delivery import Deliveries
from phonespot.alerts.rule_file import read_rules
from phonespot.alerts.watch_list import WatchList
from phonespot.audio.headerless import Encoding
from phonespot.catalogue.file_names import Naming
from phonespot.engine.backlog.offers import Wishes
from phonespot.engine.compiling import INDEXING, SEARCHING, expect
from phonespot.engine.dispatcher import Dispatcher
from phonespot.engine.engine import Engine
from phonespot.engine.rechecking import Rechecker
from phonespot.engine.upkeep import Repeating
from phonespot.engine.warm_up import warm_up
from phonespot.errors import PhonespotError
from phonespot.index.retention import Retention
from phonespot.inputs.network import Address, AllowList
from phonespot.inputs.network_source import NetworkSource
from phonespot.inputs.spool.indexer import SpoolIndexer
from phonespot.models.pack import Pack
from phonespot.records.calls import Details
from phonespot.records.health import Health
from phonespot.rpc.binding import Gate
from phonespot.rpc.keys import read_key_pair, read_public_keys
from phonespot.rpc.publisher import Publisher
from phonespot.rpc.router import RpcServer
from phonespot.server.health import health_of
from phonespot.server.receivers import senders_of
from phonespot.server.settings import Settings
from phonespot.server.sources import add_socket_sources, live_sources
from phonespot.server.supervisor import Watchdog, notify, notify_reloading, watchdog_seconds

_RELOADABLE = ("keep", "max_size", "keep_audio", "allow", "clients", "watch")
_QUICK_SECONDS = 0.25
_CHECKS_PER_WATCHDOG = 4
# A thread back from a kernel waits this long for one that runs Python. The default is 5 ms.
_GIL_SWITCH_SECONDS = 0.0005

logger = logging.getLogger(__name__)


def _client_keys(settings: Settings) -> frozenset[bytes]:
    if settings.clients is None:
        return frozenset()
    keys = read_public_keys(settings.clients)
    if not keys:
        logger.warning("%s holds no .key file, so no client is admitted", settings.clients)
    return keys


def _absolute(endpoint: str) -> str:
    path = endpoint.removeprefix("ipc://")
    return endpoint if path == endpoint or path[0] == "@" else f"ipc://{Path(path).absolute()}"


def _events_endpoint(settings: Settings) -> str:
    """By default it follows the RPC socket, so that two daemons never want the same one."""
    if settings.events:
        return _absolute(settings.events)
    is_ipc = settings.rpc.startswith("ipc://")
    return f"{_absolute(settings.rpc)}-events" if is_ipc else "tcp://127.0.0.1:*"


def _watch_file(watch_list: WatchList, path: Path | None) -> None:
    rules = read_rules(path) if path else []
    try:
        watch_list.set_file(rules)
    except PhonespotError as error:
        raise PhonespotError(f"{path}: {error}") from error


class Daemon:
    """The running parts. `running` closes them, the last first."""

    def __init__(self, running: ExitStack, settings: Settings, pack: Pack) -> None:
        self._settings, keep = settings, running.enter_context
        self._started = time.monotonic()
        key = read_key_pair(settings.key) if settings.key else None
        self.gate = keep(closing(Gate(key, _client_keys(settings), settings.insecure)))
        events = _events_endpoint(settings)
        for endpoint in (settings.rpc, events):
            self.gate.check(endpoint)
        senders, http = senders_of(settings), None
        if settings.http:
            from phonespot.server.http import HttpSocket

            http = keep(closing(HttpSocket(settings)))
        retention = Retention(settings.keep, settings.max_size, settings.keep_audio)
        rechecker = Rechecker(settings.index, settings.recheck_model, settings.recheck)
        expect(INDEXING + SEARCHING, pack.folder)  # recovery runs kernels too
        self.engine = engine = keep(closing(Engine(settings.index, retention, pack, rechecker)))
        _watch_file(engine.watch_list, settings.watch)
        has_rules = bool(engine.watch_list.rules().rules)
        may_wait = {"large indexes", *(() if has_rules else ("alerts", "codes"))}
        warm_up(pack, may_wait | (set() if settings.keep_audio else {"kept audio"}))
        self.rpc = keep(closing(RpcServer(self.gate, settings.rpc)))
        engine.stores.writer.announce(_absolute(self.rpc.endpoint))
        publisher = keep(closing(Publisher(self.gate, events)))
        self.rpc.events_endpoint = publisher.endpoint
        engine.alerts.listeners.append(publisher.publish)
        keep(closing(Deliveries(engine.alerts, senders)))
        running.callback(engine.stop)  # while the sockets can still send its last words
        self.ingest = engine.live()
        self.dispatcher = keep(closing(Dispatcher(engine)))
        naming = Naming.of(settings.timezone, settings.name_pattern)
        wishes = Wishes(
            Details(speakers=[*settings.speakers]),
            naming,
            encoding=Encoding.stated(settings.encoding),
        )
        self.web = http.server(engine, self.dispatcher, wishes, self._health) if http else None
        self.spools = [
            keep(closing(SpoolIndexer(folder, engine, wishes)))
            for folder in dict.fromkeys(settings.spool)
        ]
        self.sources = [keep(source) for source in live_sources(settings, self.ingest)]
        intakes = [source.intake for source in self.sources]
        engine.source_states = lambda: [intake.state() for intake in intakes]
        if http and self.web:
            intakes += add_socket_sources(self.web, self.ingest)
            keep(closing(self.web)).start(http.listener, http.tls)
            logger.info("http: listening on %s", http.address)
        running.callback(self.ingest.expect_stop)
        for source in self.sources:
            if isinstance(source, NetworkSource):
                logger.info("%s: listening on %s", source.name, source.address)
        if settings.metrics:
            from phonespot.server.metrics import Measured, Metrics

            parts = Measured(engine, self.rpc, self.gate, intakes, self.spools)
            metrics = keep(closing(Metrics(Address.parse(settings.metrics), parts)))
            self.rpc.observer = metrics.count_request
            logger.info("metrics: listening on %s", metrics.address)
        if seconds := watchdog_seconds():
            watchdog = Watchdog(lambda: (*self.ingest.turns, self.rpc.turns))
            keep(closing(Repeating("watchdog", watchdog.check, seconds / _CHECKS_PER_WATCHDOG)))

    def _health(self) -> Health:
        return health_of(self.engine, self.spools, self._started, self._settings.recheck)

    def reload(self, wanted: Settings) -> None:
        """Changes all that it can, or nothing."""
        changes = {name: getattr(wanted, name) for name in _RELOADABLE}
        # Without a restart CURVE stays on, and so must its list.
        changes["clients"] = wanted.clients or self._settings.clients
        settings = replace(self._settings, **changes)
        allow, clients = AllowList(settings.allow), _client_keys(settings)
        _watch_file(self.engine.watch_list, settings.watch)
        self.gate.clients = clients
        retention = Retention(settings.keep, settings.max_size, settings.keep_audio)
        self.engine.stores.writer.retain(retention)
        for source in self.sources:
            if isinstance(source, NetworkSource):
                source.allow = allow
        self._settings = settings
        for name in (field.name for field in fields(Settings)):
            if getattr(settings, name) != getattr(wanted, name):
                logger.warning("the change of `%s` needs a restart", name)
        logger.info("reloaded")


def serve(
    settings: Settings,
    pack: Pack,
    read_settings: Callable[[], Settings],
    on_ready: Callable[[Daemon], object] = lambda _: None,
) -> None:
    """Returns after SIGTERM or SIGINT, with everything on disk. SIGHUP reads the settings again."""
    hang_ups: deque[int] = deque(maxlen=1)  # takes no lock, which a signal handler must not
    signal.signal(signal.SIGHUP, lambda number, _: hang_ups.append(number))

    def reload_if_asked() -> None:
        if hang_ups:
            hang_ups.clear()
            notify_reloading()
            try:
                daemon.reload(read_settings())
            except PhonespotError as error:
                logger.error("the settings stay as they were: %s", error)
            finally:
                notify("READY=1")

    sys.setswitchinterval(_GIL_SWITCH_SECONDS)
    with ExitStack() as running:
        daemon = Daemon(running, settings, pack)
        for number in (signal.SIGTERM, signal.SIGINT):
            signal.signal(number, lambda *_: daemon.rpc.stop())
        logger.info("serving %s on %s", settings.index, daemon.rpc.endpoint)
        notify("READY=1")
        on_ready(daemon)
        with closing(Repeating("reloading", reload_if_asked, _QUICK_SECONDS)):
            daemon.rpc.run(daemon.dispatcher)
        notify("STOPPING=1")
    logger.info("stopped")
