"""Hits, calls and counts as lines for people to read."""

from phonespot.cli.messages import printable
from phonespot.records.calls import Call, Count
from phonespot.records.results import Event, Hit
from phonespot.records.tables import tags_text

_LONGEST_BAR = 40


def clock(seconds: float) -> str:
    minutes, hundredths = divmod(round(seconds * 100), 6000)
    hours, minutes = divmod(minutes, 60)
    return f"{f'{hours}:{minutes:02}' if hours else minutes}:{hundredths / 100:05.2f}"


def hit_line(hit: Hit) -> str:
    side = hit.speaker or (f"channel {hit.channel}" if hit.channel else "")
    columns = [
        f"{hit.score:.2f} {'yes' if hit.decision else 'no '}",
        f"{clock(hit.start)}-{clock(hit.end)}",
        printable(f"{hit.stream} ({side})" if side else hit.stream),
        printable(hit.query),
        f"/{hit.heard}/",
    ]
    context = hit.context and f'{"rechecked" if hit.rechecked else "roughly"} "{hit.context}"'
    extras = map(printable, filter(None, [hit.time, hit.lang, hit.origin, context]))
    return "  ".join([*columns, *extras])


def alert_line(alert: Event) -> str:
    notes = [
        f"rule {alert.rule}" * (alert.rule not in ("", alert.query)),
        "NOT SAID" * alert.missing,
    ]
    notes += ["recorded" * (not alert.live), tags_text(alert.tags)]
    return "  ".join([hit_line(alert), *map(printable, filter(None, notes))])


def call_line(call: Call) -> str:
    columns = [call.call, f"{call.time or 'no time':20}", f"{clock(round(call.seconds))[:-3]:>7}"]
    columns += [f"{probability:.2f}" for probability in (call.said or {}).values()]
    if call.said is not None:
        columns.append("unsure" if call.unsure else " " * len("unsure"))
    notes = [tags_text({key: call.tags[key] for key in sorted(call.tags, key=_tag_order)})]
    notes += ["open"] * call.open + [_gaps_text(call)]
    return "  ".join(map(printable, filter(None, [*columns, call.stream, *notes, call.origin])))


def _tag_order(key: str) -> tuple[bool, str]:
    return key not in ("from", "to"), key


def _gaps_text(call: Call) -> str:
    lost = sum(end - start for start, end in call.gaps)
    return f"lost {lost:.1f} s" if lost else "cut off" * bool(call.gaps)


def count_chart(counts: list[Count], width: int) -> list[str]:
    keys = [printable("(none)" if each.key is None else each.key) for each in counts]
    most, key_width = max((each.calls for each in counts), default=1), max(map(len, ["", *keys]))
    room = min(_LONGEST_BAR, max(10, width - key_width - len(str(most)) - 4))
    return [
        f"{key:{key_width}}  {calls:{len(str(most))}}  {'█' * max(1, round(room * calls / most))}"
        for key, calls in zip(keys, (each.calls for each in counts), strict=True)
    ]
