"""Calls whose two sides come over a connection each, as the shipped dialplan sends them.

AudioSocket carries nothing but a UUID. So the dialplan first announces a call with its tags, in an
HTTP request to the same port. The reply is a UUID without its last digit, which is the channel.
"""

import secrets
import time
from collections.abc import Mapping
from dataclasses import dataclass
from uuid import UUID

from msgspec.structs import replace

from phonespot.audio.samples import SAMPLE_RATE
from phonespot.inputs.feed import Feed
from phonespot.inputs.intake import PARTIES, Intake, details_from

_MARK = b"phspot"  # begins each of our UUIDs, so that one from before a restart is known
_JOIN_SECONDS = 10.0
LINGER_SECONDS = 1.0  # after its last connection; a transfer may bring another
_LEAST_MISSED_SECONDS = 2  # the dialplan counts whole seconds
_MOST_MISSED_SECONDS = 4 * 3600
_SLIP = int(0.3 * SAMPLE_RATE)  # a channel may lag the clock by this, for jitter


class Conversation:
    def __init__(self, feeds: list[Feed], uniqueid: str, began: float, now: float) -> None:
        self.feeds, self.uniqueid = feeds, uniqueid
        self.legs: dict[int, Leg] = {}  # those that are connected, by channel
        self.has_had_caller = False
        self.deadline = now + _JOIN_SECONDS  # while it has no leg
        self._began = began

    def position(self, now: float) -> int:
        return round((now - self._began) * SAMPLE_RATE)

    def tick(self, now: float) -> None:
        if 0 in self.legs:
            for feed in self.feeds:
                feed.keep_up(self.position(now))


@dataclass(eq=False)
class Leg:
    """One connection's hold on a channel. Asterisk sends no timestamps, and nothing in a pause."""

    conversation: Conversation
    channel: int
    slip: int = 0  # none at first, so that both sides start on the clock

    @property
    def feed(self) -> Feed:
        return self.conversation.feeds[self.channel]

    @property
    def is_replaced(self) -> bool:
        return self.conversation.legs.get(self.channel) is not self

    def align(self, samples: int, now: float) -> None:
        """So many are about to be fed, and the last of them was spoken just now."""
        behind = self.conversation.position(now) - samples - self.feed.position
        if behind > self.slip:
            self.feed.skip(behind)
        self.slip = _SLIP

    def leave(self, now: float) -> None:
        if not self.is_replaced:
            del self.conversation.legs[self.channel]
            self.conversation.deadline = now + LINGER_SECONDS


def is_announced(uuid: bytes) -> bool:
    return uuid.startswith(_MARK)


class Conversations:
    def __init__(self, intake: Intake, most: int) -> None:
        self._intake, self._most = intake, most
        self._open: dict[str, Conversation] = {}  # by the UUID's text, without its last digit

    def announce(self, fields: Mapping[str, str], now: float) -> str | None:
        """None if there is no room. A call that is open already keeps its UUID."""
        tags = {key: value for key, value in fields.items() if key != "missed"}
        details, uniqueid = details_from(tags, PARTIES), fields.get("uniqueid", "")
        for stem, known in self._open.items():
            if uniqueid and known.uniqueid == uniqueid:
                known.deadline = now + _JOIN_SECONDS
                return stem
        if len(self._open) >= self._most:
            return None
        stem = str(UUID(bytes=_MARK + secrets.token_bytes(16 - len(_MARK))))[:-1]
        missed = _missed_seconds(fields.get("missed", ""))
        details = replace(details, time=time.time() - missed)
        feeds = self._intake.open_call(f"asterisk-{uniqueid or stem}", len(PARTIES), details)
        for feed in feeds:
            feed.lose(missed * SAMPLE_RATE)
        self._open[stem] = Conversation(feeds, uniqueid, now - missed, now)
        return stem

    def join(self, uuid: bytes, now: float) -> Leg | None:
        text = str(UUID(bytes=uuid))
        conversation, channel = self._open.get(text[:-1]), int(text[-1], 16)
        if conversation is None or channel >= len(conversation.feeds):
            return None
        leg = conversation.legs[channel] = Leg(conversation, channel)
        if channel == 0:  # the other side comes and goes with transfers
            if conversation.has_had_caller:
                leg.feed.lose(conversation.position(now) - leg.feed.position)
            conversation.has_had_caller = True
        return leg

    def tick(self, now: float) -> None:
        """All that had come by `now` has been fed."""
        for stem, conversation in list(self._open.items()):
            conversation.tick(now)
            if not conversation.legs and conversation.deadline < now:
                self._end(stem)

    def close(self) -> None:
        for stem in list(self._open):
            self._end(stem)

    def _end(self, stem: str) -> None:
        conversation = self._open.pop(stem)
        if not conversation.has_had_caller:
            self._intake.complaints.warn(
                "%s was announced, but no audio followed; is chan_audiosocket loaded?",
                conversation.feeds[0].name,
            )
        for feed in conversation.feeds:
            feed.end()


def _missed_seconds(text: str) -> int:
    """How long the call had gone on before the dialplan reached us."""
    seconds = int(text) if text.isdecimal() and len(text) < 10 else 0
    return min(seconds, _MOST_MISSED_SECONDS) if seconds >= _LEAST_MISSED_SECONDS else 0
