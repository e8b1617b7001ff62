"""An open call, and its entry in the catalogue."""

import math
import threading
import time

import numpy as np

from phonespot.alerts.call_watch import CallWatch, Heard
from phonespot.alerts.judge import Facts
from phonespot.catalogue.changes import Entry
from phonespot.engine.stores import Stores
from phonespot.index.part import new_call_id
from phonespot.records.calls import Channel, Details, Gap, merged_gaps

_NO_NEWS = Details()


class LiveCall:
    """Any thread may tell it news, which never blocks. Its channels' threads write that down."""

    def __init__(self, name: str, details: Details) -> None:
        self.id, self.name = new_call_id(), name
        self.started = time.time() if details.time is None else details.time
        self._told = self._details = details | Details(self.started, "clock")
        self._channels, self._gaps = list[Channel](), list[Gap]()  # not yet in the catalogue
        self._lengths: dict[int, float | None] = {}  # by serial; None until it is all in the index
        self.is_forgotten = self._is_cut_off = False
        self._expiries: set[float | None] = set()  # the index's, whenever it was written to
        self.watch: CallWatch | None = None  # made by its first channel
        self._numbers, self._whole_until = set[int](), math.inf
        self._news, self._writing = threading.Lock(), threading.Lock()

    @property
    def details(self) -> Details:
        """All that it has been told."""
        return self._told

    def facts(self) -> Facts:
        with self._news:
            told, channels = self._told, [*self._numbers]
        tags = {key: value for key, value in told.tags.items() if value}
        began, whole_until = self.started, self._whole_until
        return Facts(self.id, self.name, began, tags, told.speakers, channels, whole_until)

    def hear(self, heard: Heard) -> None:
        if self._is_cut_off and heard.duration is not None:
            with self._news:
                self._whole_until = min(self._whole_until, heard.duration)
        assert self.watch
        self.watch.feed(heard)

    def describe(self, details: Details) -> None:
        with self._news:
            if (told := self._told | details) != self._told:
                self._told, self._details = told, self._details | details

    def add_channel(self, channel: Channel) -> None:
        with self._news:
            self._channels.append(channel)
            self._numbers.add(channel.number)
            self._lengths[channel.serial] = None
            self._details |= Details(speakers=self._told.speakers)

    def lose(self, start: float, end: float) -> None:
        with self._news:
            self._gaps = merged_gaps([*self._gaps, (start, end)])
            self._whole_until = min(self._whole_until, start)

    def cut_off(self) -> None:
        """It ends because we stop, and may go on unheard."""
        self._is_cut_off = True

    @property
    def has_news(self) -> bool:
        return bool(self._channels or self._gaps or self._details != _NO_NEWS)

    def write_news(self, stores: Stores) -> None:
        """Before any of its speech goes into the index."""
        with self._writing:
            if not self.has_news:
                return
            with self._news:
                entry = Entry(self.id, self._details, self._channels, self._gaps)
                self._details, self._channels, self._gaps = _NO_NEWS, [], []
            self._expiries.add(stores.writer.expiry)
            try:
                stores.enter(entry)
            except BaseException:
                with self._news:
                    self._details = entry.details | self._details
                    self._channels += entry.channels
                    self._gaps += entry.gaps
                raise

    def finish_channel(self, stores: Stores, serial: int, seconds: float) -> None:
        """After the last of its speech is in the index. The last channel closes the call."""
        with self._news:
            self._lengths[serial] = seconds
            lengths = [each for each in self._lengths.values() if each is not None]
            is_last = len(lengths) == len(self._lengths)
        if is_last:
            end = max(lengths)
            gaps = [(end, end)] * self._is_cut_off
            if self._expiries != {stores.writer.expiry}:  # its own start may have gone
                held = stores.writer.snapshot().channels(np.array([*self._lengths]))
                gaps += [(0, each.held[0]) for each in held if each.held[0]]
            stores.amend([Entry(self.id, gaps=gaps, seconds=end)])
