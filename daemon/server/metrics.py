"""Prometheus metrics over HTTP. They hold numbers only: no name of a stream, and no query."""

from collections.abc import Iterator
from dataclasses import asdict
from typing import NamedTuple

from prometheus_client import (
    CollectorRegistry,
    Counter,
    Histogram,
    Metric,
    ProcessCollector,
    start_http_server,
)
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily
from prometheus_client.registry import Collector

from phonespot.alerts.log_file import log_status
from phonespot.engine.engine import Engine
from phonespot.errors import PhonespotError
from phonespot.inputs.counters import Counters
from phonespot.inputs.intake import Intake
from phonespot.inputs.network import Address
from phonespot.inputs.spool.indexer import SpoolIndexer
from phonespot.rpc.binding import Gate
from phonespot.rpc.router import RpcServer


class Measured(NamedTuple):
    engine: Engine
    rpc: RpcServer
    gate: Gate
    sources: list[Intake]
    spools: list[SpoolIndexer]


def _gauge(name: str, meaning: str, value: float) -> Metric:
    return GaugeMetricFamily(f"phonespot_{name}", meaning, value)


def _counter(name: str, meaning: str, value: float) -> Metric:
    return CounterMetricFamily(f"phonespot_{name}", meaning, value)


def _counters(name: str, meaning: str, label: str, values: dict[str, float]) -> Metric:
    family = CounterMetricFamily(f"phonespot_{name}", meaning, labels=[label])
    for key, value in values.items():
        family.add_metric([key], value)
    return family


class Metrics(Collector):
    def __init__(self, address: Address, daemon: Measured) -> None:
        self._daemon, registry = daemon, CollectorRegistry()
        self._requests = Counter(
            "phonespot_requests", "Requests answered.", ["op", "code"], registry=registry
        )
        self._queries = Histogram(
            "phonespot_query_seconds", "From a search's arrival to its reply.", registry=registry
        )
        ProcessCollector(registry=registry)
        registry.register(self)
        try:
            self._server, _ = start_http_server(address.port, address.host, registry)
        except (OSError, UnicodeError) as error:
            cause = error.strerror if isinstance(error, OSError) else "not a host name"
            raise PhonespotError(f"cannot listen on {address}: {cause}") from error
        self.address = Address(address.host, self._server.server_port)

    def close(self) -> None:
        self._server.shutdown()
        self._server.server_close()

    def count_request(self, op: str, code: str, seconds: float) -> None:
        self._requests.labels(op, code).inc()
        if op == "search" and code == "ok":
            self._queries.observe(seconds)

    def collect(self) -> Iterator[Metric]:
        yield from self._of_ingest()
        yield from self._of_index()
        yield from self._of_sources()
        yield from self._of_alerts()
        daemon = self._daemon
        yield _counter("dropped_replies", "To clients gone or stuck.", daemon.rpc.dropped_replies)
        yield _counter("refused_clients", "For their CURVE keys.", daemon.gate.refused_clients)

    def _of_ingest(self) -> Iterator[Metric]:
        load = self._daemon.engine.live().load()
        yield _gauge("lag_seconds", "Age of the oldest waiting audio.", load.lag_seconds)
        yield _gauge("backlog_seconds", "Length of the waiting audio.", load.backlog_seconds)
        yield _gauge("open_streams", "Live streams that are open.", load.open_streams)
        yield _counter("audio_seconds", "Live audio recognised.", load.recognised_seconds)
        dropped = {"overload": load.refused_seconds, "disk": load.lost_seconds}
        yield _counters("dropped_audio_seconds", "Audio refused or lost.", "cause", dropped)

    def _of_index(self) -> Iterator[Metric]:
        status = self._daemon.engine.stores.writer.snapshot().status()
        yield _gauge("index_bytes", "Size of the segments and the log.", status.bytes)
        yield _gauge("index_seconds", "Audio in the index.", status.seconds)
        yield _gauge("index_streams", "Streams in the index.", status.streams)
        yield _gauge("index_segments", "Sealed segments.", status.segments)
        yield _gauge("index_damaged_files", "Files that cannot be read.", len(status.damage))
        audio = self._daemon.engine.stores.recordings
        yield _gauge("kept_audio_bytes", "Size of the recordings.", audio.size())
        yield _counter("unkept_audio_seconds", "That the disk refused.", audio.unkept_seconds)

    def _of_alerts(self) -> Iterator[Metric]:
        status = log_status(self._daemon.engine.folder)
        yield _counter("alerts", "Alerts raised.", self._daemon.engine.alerts.after(None).seq)
        meanings = {"waiting": "Alerts not yet delivered.", "failures": "Failures in a row."}
        for name, meaning in meanings.items():
            family = GaugeMetricFamily(f"phonespot_delivery_{name}", meaning, labels=["receiver"])
            for each in status.receivers:  # without the host
                family.add_metric([each.receiver.partition(" (")[0]], getattr(each, name))
            yield family

    def _of_sources(self) -> Iterator[Metric]:
        spools = self._daemon.spools
        files: dict[str, float] = {
            "indexed": sum(spool.indexed for spool in spools),
            "failed": sum(spool.failed for spool in spools),
        }
        yield _counters("spool_files", "Recordings from spool folders.", "outcome", files)
        counts = {source.name: asdict(source.counters) for source in self._daemon.sources}
        for name in asdict(Counters()) if counts else ():
            kind = GaugeMetricFamily if name == "open_streams" else CounterMetricFamily
            family = kind(f"phonespot_source_{name}", "See docs/audio.md.", labels=["source"])
            for source, values in counts.items():
                family.add_metric([source], values[name])
            yield family
