"""A recording session: the streams that its offers have set up, and the call that they feed."""

import secrets
from collections.abc import Sequence

from phonespot.inputs.feed import Feed
from phonespot.inputs.intake import details_from
from phonespot.inputs.siprec.messages import RefusalError
from phonespot.inputs.siprec.metadata import Metadata
from phonespot.inputs.siprec.sdp import Media, answer_lines, session_description
from phonespot.inputs.siprec.tracks import Ports, Track
from phonespot.records.calls import Details


class Session:
    def __init__(self, call_id: str, ports: Ports, parties: Sequence[str]) -> None:
        self._call_id, self._ports, self._parties = call_id, ports, parties
        self._offer: list[Media] = []
        self._tracks: dict[int, Track] = {}  # by place in the offer, in the order of the channels
        self._feeds: list[Feed] = []
        self._metadata: Metadata | None = None
        self._id, self._version, self._lines = secrets.randbits(31), 0, list[str]()

    @property
    def name(self) -> str:
        return f"siprec-{self._call_id}"

    @property
    def tracks(self) -> list[Track]:
        return list(self._tracks.values())

    @property
    def last_audio(self) -> float:
        """0 if none has come."""
        return max((track.last_arrival for track in self.tracks), default=0)

    @property
    def is_held(self) -> bool:
        return not any(media.codecs and media.is_sent for media in self._offer)

    def description(self, host: str) -> bytes:
        return session_description(host, self._id, self._version, self._lines)

    def describe(self, metadata: Metadata) -> None:
        """The first that names parties counts. A later one may be partial, and in any order."""
        if self._metadata is None or not self._metadata.parties:
            self._metadata = metadata
            if self._feeds:
                self._feeds[0].describe(self._details())

    def take_offer(self, offer: list[Media], now: float) -> None:
        """After a RefusalError all is as it was."""
        taken = [index for index, media in enumerate(offer) if media.codecs]
        self._check(offer, taken)
        new = self._open_tracks([index for index in taken if index not in self._tracks])
        before, self._offer = self._offer, offer
        if new:  # a call's channels are fixed, so with another stream it goes on as another call
            self._begin_call({index: new.get(index) or self._tracks[index] for index in taken}, now)
        for index, track in self._tracks.items():
            if not new and offer[index].is_sent and not before[index].is_sent:
                track.settle()  # its RTP clock may have stood still during the hold
            track.offered_port = offer[index].port
        lines = answer_lines(offer, {index: track.port for index, track in self._tracks.items()})
        self._version, self._lines = self._version + (lines != self._lines), lines

    def tick(self, now: float) -> None:
        for track in self.tracks:
            track.tick(now)

    def end(self) -> None:
        self._end_call(keeping={})

    def _check(self, offer: list[Media], taken: list[int]) -> None:
        if len(offer) < len(self._offer):
            raise RefusalError(488, "its new offer has fewer m= lines than the last")
        objection = next(filter(None, (media.objection() for media in offer)), None)
        if not taken and (objection or not self._tracks):
            code, advice = objection or (304, "it offers no audio")
            raise RefusalError(488, advice, ("Warning", f'{code} phonespot "{advice}"'))
        if objection:
            self._ports.intake.complaints.warn("%s: left a stream out: %s", self.name, objection[1])

    def _open_tracks(self, indexes: list[int]) -> dict[int, Track]:
        tracks = {}
        try:
            for index in indexes:
                tracks[index] = self._ports.open_track()
        except RefusalError:
            for track in tracks.values():
                track.close()
            raise
        return tracks

    def _begin_call(self, tracks: dict[int, Track], now: float) -> None:
        self._end_call(keeping=tracks)
        ranks = self._ranks(list(tracks))
        order = sorted(tracks, key=lambda index: (ranks[index] is None, ranks[index]))
        self._tracks = {index: tracks[index] for index in order}
        self._feeds = self._ports.intake.open_call(self.name, len(tracks), self._details())
        for track, feed in zip(self.tracks, self._feeds, strict=True):
            track.attach(feed, now)

    def _end_call(self, keeping: dict[int, Track]) -> None:
        for index, track in self._tracks.items():
            if index in keeping:
                track.settle()
            else:
                track.close()
        for feed in self._feeds:
            feed.end()
        self._tracks, self._feeds = {}, []

    def _ranks(self, indexes: list[int]) -> dict[int, int | None]:
        """Which party each stream carries. If the metadata ties none, two go by their order."""
        known = self._metadata or Metadata("", [])
        ranks = {index: known.rank(self._offer[index].label) for index in indexes}
        if len(indexes) == 2 and not any(party.labels for party in known.parties):
            return {index: rank for rank, index in enumerate(sorted(indexes))}
        return ranks

    def _details(self) -> Details:
        tags = {"uniqueid": self._call_id} | (self._metadata.tags() if self._metadata else {})
        names = dict(enumerate(self._parties))
        ranks = self._ranks(list(self._tracks)).values()
        speakers = [None if rank is None else names.get(rank) for rank in ranks]
        return Details(speakers=speakers if any(speakers) else [], tags=details_from(tags).tags)
