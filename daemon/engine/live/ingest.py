"""The open calls: what takes their audio, refuses it, and ends them."""

import logging
import time
from collections.abc import Mapping
from concurrent.futures import Future
from contextlib import suppress
from dataclasses import dataclass
from typing import NamedTuple

from phonespot import limits
from phonespot.alerts.log import AlertLog
from phonespot.alerts.watch_list import WatchList
from phonespot.audio.samples import SAMPLE_RATE, Samples
from phonespot.audio.wire import WireDecoder
from phonespot.audio.wire_header import without_header
from phonespot.catalogue.changes import check_tag_count
from phonespot.complaints import Complaints
from phonespot.engine.live.call import LiveCall
from phonespot.engine.live.lane import Backlog, CallLanes, Lane, Piece
from phonespot.engine.live.packs import LivePacks
from phonespot.engine.live.stream import LiveStream, Outlets
from phonespot.engine.live.turns import Turns
from phonespot.engine.stores import Stores
from phonespot.errors import OverloadError, RequestError, StreamError
from phonespot.models.pack import Pack
from phonespot.records.calls import LATEST_TIME, Details
from phonespot.records.requests import AddAudio

logger = logging.getLogger(__name__)


class Load(NamedTuple):
    open_streams: int
    backlog_seconds: float
    lag_seconds: float  # how long the oldest waiting audio has waited
    recognised_seconds: float
    refused_seconds: float
    lost_seconds: float  # that the disk refused


def _changed_error(name: str, how: str) -> StreamError:
    return StreamError(f"stream {name!r} began {how}; end it before changing that")


@dataclass(eq=False)
class LiveChannel:
    """A source's handle on one channel of its call. One thread at a time uses it."""

    ingest: "Ingest"
    owner: CallLanes
    number: int
    samples: int = 0  # so far, taken or not
    owed_samples: int = 0  # lost or skipped, and not yet replaced by silence

    def feed(self, samples: Samples) -> None:
        self.ingest.feed(self, samples)

    def samples_wanted(self) -> int | None:
        """Without a lock: only this channel's own thread can give its lane work."""
        lane = self.owner.lanes.get(self.number)
        return lane.samples_wanted if lane and not self.owed_samples else 0

    def skip(self, samples: int) -> None:
        self.samples, self.owed_samples = self.samples + samples, self.owed_samples + samples

    def lose(self, samples: int, earlier: int = 0) -> None:
        """So many never came. Silence takes their place, and the call gets a gap."""
        start, end = self.samples - earlier, self.samples + samples
        self.owner.call.lose(start / SAMPLE_RATE, end / SAMPLE_RATE)
        self.skip(samples)

    def describe(self, details: Details) -> None:
        self.owner.call.describe(details)

    def end(self) -> None:
        self.ingest.end_channel(self)


def _new_call(request: AddAudio) -> LiveCall:
    began = request.time.timestamp() if request.time else None
    if began is not None and not 0 <= began <= LATEST_TIME:
        raise RequestError(f"a call cannot begin at {request.time}")
    return LiveCall(request.stream, Details(began))


def _after_all(outcomes: list[Future[None]]) -> Future[None]:
    """With the first of their errors."""
    last, left = Future[None](), iter(range(len(outcomes) - 1, -1, -1))

    def count(_: object) -> None:
        if next(left) == 0:
            error = next(filter(None, (each.exception() for each in outcomes)), None)
            if error:
                last.set_exception(error)
            else:
                last.set_result(None)

    for outcome in outcomes:
        outcome.add_done_callback(count)
    return last


class Ingest:
    """The sink of the live sources, and of `audio` requests.

    What takes audio never blocks. A refusal is raised at once; a future holds the outcome.
    """

    def __init__(
        self,
        pack: Pack,
        stores: Stores,
        watch_list: WatchList,
        alerts: AlertLog,
        threads: int | None = None,
    ) -> None:
        """`pack` is for the calls that name no language."""
        self._outlets = Outlets(stores, watch_list, alerts, self._count_loss)
        self._packs = LivePacks(pack, lambda other: watch_list.prepare(other.profile))
        # The calls of `audio` requests. A source's are not here, so no request can end one.
        self._named: dict[str, CallLanes] = {}
        self._open: set[Lane] = set()
        self._requests, self._sources = Backlog(), Backlog()
        self._lost = self._refused = 0.0
        self._cuts_off = False
        self._complaints = Complaints(logger)
        self._turns = Turns(threads)
        self._changed, self._queue = self._turns.changed, self._turns.queue

    @property
    def turns(self) -> tuple[int, ...]:
        """Each rises, with or without audio, as long as its thread is not stuck."""
        return tuple(self._turns.counts)

    def open_call(
        self, name: str, channels: int = 1, details: Details | None = None
    ) -> list[LiveChannel]:
        owner = CallLanes(LiveCall(name, details or Details()), self._packs.get(None), channels)
        return [LiveChannel(self, owner, number) for number in range(channels)]

    def feed(self, channel: LiveChannel, samples: Samples) -> None:
        seconds = len(samples) / SAMPLE_RATE
        with self._changed:
            try:
                self._sources.check_room(seconds)
                lane = self._lane_of(channel, seconds)
            except OverloadError:
                channel.lose(len(samples))
                raise
            channel.samples += len(samples)
            if not lane.hold(samples):
                self._queue(lane, lane.release())

    def end_channel(self, channel: LiveChannel) -> None:
        with self._changed, suppress(OverloadError):  # then none of it was ever taken
            if not (channel.owner.lanes or channel.owed_samples):
                channel.owner.ended.add(channel.number)
            elif (lane := self._lane_of(channel, 0)) in self._open:
                self._end(lane)

    def add_audio(self, request: AddAudio, data: bytes) -> Future[None]:
        name, live_pack = request.stream, self._packs.get(request.lang)
        speakers = [*[None] * request.channel, request.speaker] if request.speaker else []
        details = Details(speakers=speakers, tags=request.tags)
        with self._changed:
            owner = self._named.get(name) or CallLanes(_new_call(request), live_pack)
            lane, form = owner.lanes.get(request.channel), (request.encoding, request.rate)
            decoder = lane.decoder if lane and lane.decoder else WireDecoder(*form)
            if (decoder.encoding, decoder.rate) != form:
                raise _changed_error(name, f"as {decoder.encoding} at {decoder.rate} Hz")
            if request.lang and owner.live_pack.pack.folder != live_pack.pack.folder:
                raise _changed_error(name, f"in {owner.live_pack.pack.manifest.profile.language}")
            check_tag_count(name, owner.call.details.tags | request.tags)
            data = data if lane and lane.has_bytes else without_header(data, *form)
            seconds, outcome = len(data) / decoder.bytes_per_second, Future[None]()
            self._requests.check_room(seconds)
            if lane is None:
                self._check_streams(name, 1, seconds)
                lane = self._new_lane(owner, request.channel, decoder)
            self._named[name], lane.has_bytes = owner, lane.has_bytes or bool(data)
            owner.call.describe(details)
            self._queue(lane, Piece(data, seconds, outcome))
            return outcome

    def end_call(self, name: str) -> Future[None]:
        """Done when all of the call is searchable and on disk."""
        with self._changed:
            if (owner := self._named.pop(name, None)) is None:
                raise StreamError(f"no stream {name!r} is open")
            outcomes = [Future[None]() for _ in owner.lanes]
            for lane, outcome in zip(owner.lanes.values(), outcomes, strict=True):
                self._end(lane, outcome)
        return _after_all(outcomes)

    def end_idle_calls(self, idle_seconds: float = limits.IDLE_SECONDS) -> None:
        """Sources have time-outs of their own."""
        with self._changed:
            for name, owner in list(self._named.items()):
                last_heard = max(lane.last_heard for lane in owner.lanes.values())
                if time.monotonic() - last_heard >= idle_seconds:
                    logger.info("closing stream %r, which was left open", name)
                    self.end_call(name)

    def describe(self, details: Mapping[str, Details]) -> None:
        """Tell those of these calls that are open, so that their alerts say it too."""
        with self._changed:
            for call in {lane.stream.call for lane in self._open}:
                call.describe(details.get(call.id, Details()))

    def discard(self, ids: set[str], names: set[str | None]) -> dict[str, str]:
        """Throw away all that still comes for these calls. Returns the open ones' names, by id."""
        with self._changed:
            streams = [lane.stream for lane in self._open | self._turns.closing]
            streams = [each for each in streams if each.call.id in ids or each.name in names]
            for stream in streams:
                stream.call.is_forgotten = True
        for stream in streams:
            stream.discard()
        return {stream.call.id: stream.name for stream in streams}

    def expect_stop(self) -> None:
        """The calls that end from now on do so because of us."""
        self._cuts_off = True

    def catch_up(self, timeout: float) -> bool:
        """Block until the audio that has come so far is searchable; False after `timeout`."""
        return self._turns.catch_up(timeout)

    @property
    def open_calls(self) -> int:
        with self._changed:
            return len({lane.stream.call for lane in self._open})

    def load(self) -> Load:
        with self._changed:
            return Load(
                len(self._open),
                self._requests.seconds + self._sources.seconds,
                max(0, time.monotonic() - self._turns.oldest_arrival()),
                self._turns.recognised_seconds,
                self._requests.refused_seconds + self._sources.refused_seconds + self._refused,
                self._lost,
            )

    def close(self) -> None:
        """End every stream, and wait until the backlog is done."""
        self.expect_stop()
        with self._changed:
            for lane in list(self._open):
                self._end(lane)
        self._turns.close()
        self._packs.close()
        self._outlets.watch_list.wait()

    def _lane_of(self, channel: LiveChannel, seconds: float) -> Lane:
        """With the silence that it is owed. A call's lanes come together, so it knows its last."""
        owner = channel.owner
        if not owner.lanes:
            numbers = [n for n in range(owner.channels) if n not in owner.ended]
            self._check_streams(owner.call.name, len(numbers), seconds)
            for number in numbers:
                self._new_lane(owner, number, None)
        lane = owner.lanes[channel.number]
        if channel.owed_samples and lane in self._open:
            self._queue(lane, lane.release())
            self._queue(lane, Piece.of_silence(channel.owed_samples))
            channel.owed_samples = 0
        return lane

    def _check_streams(self, name: str, more: int, seconds: float) -> None:
        if len(self._open) + len(self._turns.closing) + more > limits.MAX_STREAMS:
            self._refused += seconds
            raise OverloadError(
                f"{limits.MAX_STREAMS} streams are open; end one before starting {name!r}"
            )

    def _new_lane(self, owner: CallLanes, channel: int, decoder: WireDecoder | None) -> Lane:
        stream = LiveStream(owner.call, channel, owner.live_pack.pack, self._outlets)
        backlog = self._requests if decoder else self._sources
        lane = owner.lanes[channel] = Lane(stream, owner.live_pack, backlog, decoder)
        self._open.add(lane)
        return lane

    def _end(self, lane: Lane, outcome: Future[None] | None = None) -> None:
        if self._cuts_off:
            lane.stream.call.cut_off()
        self._open.remove(lane)
        self._turns.closing.add(lane)
        if lane.held:
            self._queue(lane, lane.release())
        self._queue(lane, Piece(None, outcome=outcome))

    def _count_loss(self, seconds: float) -> None:
        with self._changed:
            self._lost += seconds
        self._complaints.warn("dropping speech: the disk has refused it for too long")
