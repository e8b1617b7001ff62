"""Listing and counting calls, by what is known of them and by what was said in them."""

from collections import Counter
from collections.abc import Callable
from datetime import datetime, tzinfo
from typing import TYPE_CHECKING

from msgspec.structs import replace

from phonespot.catalogue.catalogue import Catalogue, Found
from phonespot.catalogue.times import zone_named
from phonespot.errors import RequestError
from phonespot.index.snapshot import Snapshot
from phonespot.records.calls import Call, Calls, Count, sorted_counts
from phonespot.records.requests import PERIODS, ListCalls
from phonespot.search.said import Said, said_in_calls
from phonespot.search.scope import filter_warnings

if TYPE_CHECKING:
    from phonespot.search.recheck.stage import Recheck


def list_calls(
    request: ListCalls,
    catalogue: Catalogue,
    take_snapshot: Callable[[], Snapshot],
    recheck: "Recheck | None" = None,
) -> Calls:
    if both := set(request.said) & set(request.not_said):
        raise RequestError(f"no call can both say and not say {min(both)[:40]!r}")
    zone, queries = zone_named(request.timezone), [*request.said, *request.not_said]
    end = None if request.limit is None else request.offset + request.limit
    tag = "" if request.count_by in PERIODS else request.count_by or ""
    is_plain = not (queries or request.count_by)
    found = catalogue.find(request, tag, end if is_plain else None, request.newest_first)
    # After the catalogue, so that every call which was closed there is whole in it.
    snapshot, open_serials = take_snapshot(), catalogue.serials(of_open_calls=True)
    lengths = dict.fromkeys(catalogue.ids_of(open_serials.tolist()), -1.0)
    for channel in snapshot.channels(open_serials):
        lengths[channel.call] = max(lengths.get(channel.call, 0), channel.held[1])
    found = [each for each in found if lengths.get(each.call, 0) >= 0]  # else it has no speech yet

    lacks, warnings = filter_warnings(request, catalogue)
    if tag and not catalogue.has_tag(tag):
        lacks.append(f"no call has a tag {tag!r}")
    answers = {
        query: said_in_calls(snapshot, request, query, catalogue, recheck) for query in queries
    }
    for query, said in answers.items():
        if near := query in request.said and sum(said.is_near_miss(each.call) for each in found):
            warnings.append(
                f"{near} of the calls left out may have said {query[:60]!r}; "
                "they are listed as unsure among those that did not"
            )
        found = [each for each in found if said.is_yes(each.call) == (query in request.said)]
        warnings += said.warnings
    warnings += recheck.warnings if recheck else []
    damage = [*snapshot.damage, *(cause for said in answers.values() for cause in said.damage)]
    warnings, damage = [*dict.fromkeys(lacks + warnings)], [*dict.fromkeys(damage)]
    result = Calls(
        partial=bool(damage),
        damage=damage,
        warnings=warnings,
        unchecked=recheck.unchecked if recheck else 0,
    )

    def described(chosen: list[Found]) -> list[Call]:
        calls = catalogue.calls(each.call for each in chosen).values()
        return [_judged(_up_to_date(call, lengths), answers, bool(damage)) for call in calls]

    if request.count_by is None:
        return replace(result, calls=described(found[request.offset : end]))
    keys = Counter(_key(each, request.count_by, zone) for each in found)
    if unsure := answers and sum(bool(call.unsure) for call in described(found)):
        warnings.append(f"{unsure} of the {len(found)} calls counted are unsure")
    counts = [Count(key, count) for key, count in keys.items()]
    return replace(result, counts=sorted_counts(counts, request.count_by in PERIODS))


def _up_to_date(call: Call, lengths: dict[str, float]) -> Call:
    if call.call not in lengths:
        return call
    return replace(call, open=True, seconds=round(lengths[call.call], 2))


def _judged(call: Call, answers: dict[str, Said], is_partial: bool) -> Call:
    if not answers:
        return call
    is_incomplete = is_partial or bool(call.gaps) or call.open
    return replace(
        call,
        said={query: round(said.probability(call.call), 4) for query, said in answers.items()},
        unsure=is_incomplete or any(said.is_in_doubt(call.call) for said in answers.values()),
    )


def _key(call: Found, by: str, zone: tzinfo | None) -> str | None:
    if by not in PERIODS:
        return call.value
    if call.time is None:
        return None
    day = datetime.fromtimestamp(call.time, zone).date()
    return day.isoformat() if by == "day" else "{}-W{:02}".format(*day.isocalendar())
