"""Which rules fire in one call, given the phrases that are heard in it.

A live call, a spooled recording and a trial over the archive are all judged here.
"""

import math
from collections import deque
from collections.abc import Callable, Collection, Mapping, Sequence
from typing import Any, NamedTuple

from msgspec.structs import asdict

from phonespot.alerts.rule_book import Plan, RuleBook, Sought
from phonespot.alerts.sayings import Saying
from phonespot.records.calls import rfc3339
from phonespot.records.results import Event, Hit
from phonespot.search.query.combine import Match, Said, combine
from phonespot.search.query.syntax import GAP, Phrase, Query

_MOST_REMEMBERED = 50  # sayings of a phrase, so that a stream may stay open for months


class Facts(NamedTuple):
    """What is known of the call by now."""

    call: str
    stream: str
    began: float | None  # Unix time
    tags: Mapping[str, str]
    speakers: Sequence[str | None]  # by channel
    channels: Collection[int]  # those that have audio
    whole_until: float = math.inf  # the seconds before its first lost audio
    elsewhere: Collection[int] = ()  # the channels that are in another file

    def speaker_of(self, channel: int) -> str | None:
        return self.speakers[channel] if channel < len(self.speakers) else None

    def channels_of(self, phrase: Phrase) -> set[int]:
        named = {n: name.lower() for n, name in enumerate(self.speakers) if name}
        if phrase.speaker is None:
            return {*self.channels, *self.elsewhere, *named}
        return {n for n, name in named.items() if name == phrase.speaker.lower()}


class Firing(NamedTuple):
    plan: Plan
    score: float
    sayings: Sequence[Saying] = ()  # in order of time; none if it fires for their absence
    until: float = 0  # the end of that absence

    def alert(self, facts: Facts, language: str, is_live: bool) -> Event:
        """Without its number. The words around it are worked out only now."""
        rule, hits = self.plan.rule, [each.hit() for each in self.sayings]
        if hits:
            first, end = hits[0], max(hit.end for hit in hits)
        else:
            channels = {n for phrase in self.plan.phrases for n in facts.channels_of(phrase)}
            first = Hit("", facts.stream, min(channels), 0, 0, 0, True, "", None, language)
            end = round(self.until, 2)
        is_one_side = bool(hits) or len(channels) == 1
        time = first.time or (None if facts.began is None else rfc3339(facts.began + first.start))
        contexts = dict.fromkeys(hit.context for hit in hits if hit.context)
        fields: dict[str, Any] = asdict(first) | {
            "query": rule.text,
            "end": end,
            "score": float(f"{self.score:.6g}"),
            "heard": GAP.join(hit.heard for hit in hits),
            "time": time,
            "call": facts.call,
            "speaker": facts.speaker_of(first.channel) if is_one_side else None,
            "tags": dict(facts.tags),
            "context": GAP.join(contexts) or None,
        }
        if obstacle := next(filter(None, (hit.not_rechecked for hit in hits)), None):
            fields |= {"rechecked": False, "not_rechecked": obstacle}
        return Event(**fields, seq=0, rule=rule.name, live=is_live, missing=not hits)


class _Case:
    """What one rule has heard of the call."""

    def __init__(self, plan: Plan) -> None:
        self._plan, self.is_closed = plan, False
        self._heard = {
            phrase.text: deque[Saying](maxlen=_MOST_REMEMBERED) for phrase in plan.phrases
        }
        self._doubtful: dict[tuple[str, int], Saying] = {}  # the best no, by phrase and channel
        self._alerted = deque[Saying](maxlen=_MOST_REMEMBERED * len(plan.phrases))

    def note(self, saying: Saying) -> bool:
        """Whether it counts as said."""
        if saying.end > self._plan.deadline:
            return False
        if saying.score >= self._plan.threshold:
            self._heard[saying.phrase].append(saying)
            return True
        place = saying.phrase, saying.channel
        if saying.score > self._doubtful.setdefault(place, saying).score:
            self._doubtful[place] = saying
        return False

    def firings(self, query: Query, facts: Facts, latest: Saying | None = None) -> list[Firing]:
        """For the matches that hold `latest`, or for all. No speech is in two alerts."""
        firings = []
        for match, sayings in sorted(self._matches(query, facts), key=lambda each: each[0].end):
            is_new = not any(one.overlaps(other) for one in sayings for other in self._alerted)
            is_wanted = latest is None or latest in sayings
            if match.decision and is_new and is_wanted and not self.is_closed:
                self._alerted += sayings
                self.is_closed = self._plan.rule.once
                firings.append(Firing(self._plan, match.score, sayings))
        return firings

    def absence(self, facts: Facts, until: float) -> list[Firing]:
        matches = [match for match, _ in self._matches(self._plan.query, facts)]
        self.is_closed = True
        if any(match.decision for match in matches):
            return []
        return [Firing(self._plan, 1 - max((m.score for m in matches), default=0), until=until)]

    def _matches(self, query: Query, facts: Facts) -> list[tuple[Match, list[Saying]]]:
        rows = [each for some in (*self._heard.values(), self._doubtful.values()) for each in some]
        found: dict[str, list[Match]] = {}
        for phrase in self._plan.phrases:
            channels = facts.channels_of(phrase)
            found[phrase.key] = [
                Match(s.score >= self._plan.threshold, s.score, (Said(*s.place, row),))
                for row, s in enumerate(rows)
                if s.phrase == phrase.text and s.channel in channels
            ]
        return [(m, [rows[said.row] for said in m.said]) for m in combine(query, found)]


class Judge:
    def __init__(self, book: RuleBook, can_hear: Callable[[str], bool]) -> None:
        """`can_hear` says whether the call's language can pronounce a phrase."""
        self._book, self._cases = book, dict[Plan, _Case]()
        # Only a rule that has heard the whole call can say that something is not in it.
        self._on_absence = [
            plan for plan in book.on_absence if all(can_hear(each.text) for each in plan.phrases)
        ]

    def follow(self, book: RuleBook) -> None:
        if book is not self._book:
            self._book, kept = book, set(book.plans.values())
            self._cases = {plan: case for plan, case in self._cases.items() if plan in kept}
            self._on_absence = [plan for plan in self._on_absence if plan in kept]

    def hear(self, saying: Saying, facts: Facts) -> list[Firing]:
        firings = []
        for plan in self._plans(saying):
            case = self._case(plan)
            if not case.is_closed and case.note(saying) and plan.early and plan.takes(facts.tags):
                firings += case.firings(plan.early, facts, saying)
        return firings

    def listens_for(self, saying: Saying) -> bool:
        return bool(self._plans(saying))

    def could_use(self, saying: Saying, facts: Facts) -> bool:
        """Whether a rule that applies to the call, as it is known now, still has a use for it."""
        return any(
            phrase.text == saying.phrase and saying.channel in facts.channels_of(phrase)
            for plan in self._plans(saying)
            if not self._case(plan).is_closed and saying.end <= plan.deadline
            if plan.takes(facts.tags)
            for phrase in plan.phrases
        )

    @property
    def next_deadline(self) -> float:
        return min((plan.deadline for plan in self._on_absence), default=math.inf)

    def advance(self, heard_until: Mapping[int, float], facts: Facts) -> list[Firing]:
        """All that was said on each channel, up to those seconds, has been heard."""
        firings = []
        for plan in list(self._on_absence):
            channels = _channels_heard(plan, facts)
            reached = min((heard_until.get(channel, 0) for channel in channels), default=0)
            if plan.deadline <= min(reached, facts.whole_until) and plan.takes(facts.tags):
                self._on_absence.remove(plan)
                firings += self._case(plan).absence(facts, plan.deadline)
        return firings

    def end(self, seconds: float, facts: Facts) -> list[Firing]:
        firings, plans, self._on_absence = [], self._on_absence, []
        for plan in plans:
            until = min(seconds, plan.deadline)
            is_whole = facts.whole_until >= plan.deadline
            if is_whole and until and _channels_heard(plan, facts) and plan.takes(facts.tags):
                case = self._case(plan)
                is_missing = plan.rule.missing
                firings += (
                    case.absence(facts, until) if is_missing else case.firings(plan.query, facts)
                )
        return firings

    def _plans(self, saying: Saying) -> Sequence[Plan]:
        sought = Sought(saying.phrase, saying.is_eager, saying.is_rechecked)
        return self._book.sought.get(sought, ())

    def _case(self, plan: Plan) -> _Case:
        if plan not in self._cases:
            self._cases[plan] = _Case(plan)
        return self._cases[plan]


def _channels_heard(plan: Plan, facts: Facts) -> set[int]:
    """Those that the rule listens to. None, if a speaker's is not known or has had no audio."""
    each = [facts.channels_of(phrase) for phrase in plan.phrases]
    channels = set[int]().union(*each)
    return channels if all(each) and channels.issubset(facts.channels) else set()
