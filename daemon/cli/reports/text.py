"""A hit as one line for people to read."""

from phonespot.cli.messages import printable
from phonespot.records.results import Hit


def clock(seconds: float) -> str:
    minutes, hundredths = divmod(round(seconds * 100), 6000)
    hours, minutes = divmod(minutes, 60)
    return f"{f'{hours}:{minutes:02}' if hours else minutes}:{hundredths / 100:05.2f}"


def hit_line(hit: Hit) -> str:
    channel = f" (channel {hit.channel})" if hit.channel else ""
    columns = [
        f"{hit.score:.2f} {'yes' if hit.decision else 'no '}",
        f"{clock(hit.start)}-{clock(hit.end)}",
        printable(hit.stream) + channel,
        printable(hit.query),
        f"/{hit.heard}/",
    ]
    extras = map(printable, filter(None, [hit.time, hit.lang, hit.origin]))
    return "  ".join([*columns, *extras])
