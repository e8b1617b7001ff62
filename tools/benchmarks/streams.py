"""Hundreds of live AudioSocket calls into a real daemon: its lag, CPU time and memory (Linux).

python -m phonespot.tools.benchmarks.streams SET [--load CALLS:KEYWORDS:PERCENT]... [--other FOLDER]
"""

import os
import socket
import tempfile
import time
from collections.abc import Iterator, Sequence
from contextlib import closing
from itertools import cycle, pairwise
from pathlib import Path
from typing import Annotated, NamedTuple

import numpy as np
import psutil
import typer

from phonespot.alerts.rule_book import Plan
from phonespot.alerts.stream_watch import StreamWatch
from phonespot.alerts.watch_set import Watched, WatchSet
from phonespot.audio.files import open_recording
from phonespot.audio.samples import SAMPLE_RATE, Samples
from phonespot.child_daemon import child_daemon
from phonespot.index.part import Stream
from phonespot.models import DEFAULT_LANGUAGE
from phonespot.models.pack import Pack, language_folder
from phonespot.recognition.recogniser import Recogniser
from phonespot.records.results import Event, Hit
from phonespot.records.rules import Rule
from phonespot.rpc.subscriber import Subscriber
from phonespot.tools.benchmarks.switchboard import FRAME, Switchboard
from phonespot.tools.evaluation.markdown import table
from phonespot.tools.evaluation.reference import Reference
from phonespot.tools.evaluation.searching import audio_files
from phonespot.tools.evaluation.set_folder import AUDIO_FOLDER, read_set

_LOADS = ("100:10:100", "100:200:100", "100:1000:100", "200:200:100", "300:200:100", "300:200:50")
_DISTINCT_CALLS = 25
_LINE_NOISE = 10  # RMS: too loud to pass for an idle line
_SHORTEST_KEYWORD = 6
_LAST_EVENT_SECONDS = 0.3
_MEGABYTE = 1e6
_HEADER = (
    "daemon",
    "calls",
    "keywords",
    "talking",
    "CPU, ms a call-second",
    "lag: median, 99%, longest (s)",
    "word to event: median, 99% (s)",
    "events",
    "that differ from a lone call's",
    "idle, MB",
    "MB a call",
)

_Place = tuple[str, float, float, float | None]


class Load(NamedTuple):
    calls: int
    keywords: int
    percent: int  # of the time, for which the caller's recordings play


class Outcome(NamedTuple):
    events: list[tuple[Event, float]]  # each with how far its call had come when it arrived
    cpu_seconds: float
    idle_bytes: int
    busiest_bytes: int


def _keywords(reference: Reference) -> list[str]:
    """The set's own, then other long words of its transcripts, and then pairs of words."""
    texts = [transcript.words or () for transcript in reference.transcripts]
    words = {word for text in texts for word in text if len(word) >= _SHORTEST_KEYWORD}
    pairs = {" ".join(pair) for text in texts for pair in pairwise(text)}
    rng, chosen = np.random.default_rng(0), list(reference.keywords)
    for more in (words, pairs):
        plain = sorted(each for each in more if each.isascii() and each.replace(" ", "").isalpha())
        chosen += rng.permutation(plain).tolist()
    return list(dict.fromkeys(chosen))


def _calls(paths: Sequence[Path], seconds: int, percent: int) -> Iterator[Samples]:
    """Recordings end to end, each followed by its share of line noise."""
    rng, length = np.random.default_rng(0), seconds * SAMPLE_RATE
    order = cycle(rng.permutation(len(paths)))
    for _ in range(_DISTINCT_CALLS):
        parts: list[Samples] = []
        while sum(map(len, parts)) < length:
            with open_recording(paths[next(order)]) as recording:
                parts.append(np.concatenate([block[0] for block in recording.blocks()]))
            pause = len(parts[-1]) * (100 - percent) // percent
            parts.append(rng.standard_normal(pause, np.float32) * _LINE_NOISE)
        # From any point of the whole turns, so that the share holds on average and at each moment.
        whole = np.concatenate(parts).clip(-32768, 32767)
        yield np.rint(np.roll(whole, rng.integers(len(whole)))[:length])


def _place(hit: Hit, is_eager: bool) -> _Place:
    """The other calls' sayings shift a usual rule's scores, and so add some events."""
    return hit.query, hit.start, hit.end, hit.score if is_eager else None


def _alone(pack: Pack, watch_set: WatchSet, call: Samples, threshold: float) -> dict[_Place, float]:
    """A call's events, each with the seconds of audio that it needs."""
    recogniser, watch, due = Recogniser(pack), StreamWatch(Stream(0, "")), {}
    for frame in [*call.reshape(-1, FRAME), None]:
        if frame is None:
            recogniser.end()
        else:
            recogniser.take(frame)
        for progress in (news := recogniser.collect()):
            duration = recogniser.seconds if frame is None and progress is news[-1] else None
            for saying in watch.feed(watch_set, *progress, duration):
                if saying.score >= threshold:
                    due[_place(saying.hit(), saying.is_eager)] = recogniser.seconds
    return due


def _free_address() -> tuple[str, int]:
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return "127.0.0.1", listener.getsockname()[1]


def _run(board: Switchboard, rules: list[Rule], cores: list[int], other: Path | None) -> Outcome:
    address, events = _free_address(), list[tuple[Event, float]]()
    with (
        tempfile.TemporaryDirectory(prefix="phonespot-") as scratch,
        child_daemon(
            Path(scratch, "index"),
            f"ipc://{scratch}/rpc",
            "--audiosocket={}:{}".format(*address),
            preexec_fn=lambda: os.sched_setaffinity(0, cores),
            env=os.environ | ({"PYTHONPATH": str(other)} if other else {}),
        ) as (child, client),
        closing(Subscriber(client.events().endpoint)) as subscriber,
    ):
        if other:  # the first release has no rules
            client.watch(*(rule.text for rule in rules))
        else:
            client.set_rules(*rules)
        daemon = psutil.Process(child.pid)
        memory, before = [daemon.memory_info().rss], sum(daemon.cpu_times()[:2])

        def listen(until: float) -> None:
            memory.append(daemon.memory_info().rss)
            while event := subscriber.receive(max(0, until - time.monotonic())):
                events.append((event, board.seconds_into(board.line_of(event.stream))))

        board.play(address, listen)
        is_busy = True
        while is_busy:
            is_busy = bool(client.status().open_streams)
            cpu_seconds = sum(daemon.cpu_times()[:2]) - before
            listen(time.monotonic() + _LAST_EVENT_SECONDS)
    return Outcome(events, cpu_seconds, memory[0], max(memory))


def _quantiles(values: list[float], *shares: float) -> str:
    return ", ".join(f"{q:.2f}" for q in np.quantile(values, shares)) if values else "-"


def _row(
    load: Load, seconds: int, outcome: Outcome, alone: list[dict[_Place, float]], is_eager: bool
) -> list[str]:
    """Another version's events have nothing `alone` to be compared with."""
    due = {(n, p): at for n, own in zip(range(load.calls), cycle(alone)) for p, at in own.items()}
    came = {(Switchboard.line_of(e.stream), _place(e, is_eager)): at for e, at in outcome.events}
    return [
        str(load.calls),
        str(load.keywords),
        f"{load.percent}%",
        f"{1000 * outcome.cpu_seconds / load.calls / seconds:.2f}",
        _quantiles([came[key] - due[key] for key in came.keys() & due.keys()], 0.5, 0.99, 1),
        _quantiles([at - event.end for event, at in outcome.events], 0.5, 0.99),
        str(len(came)),
        f"{len(came.keys() ^ due.keys())} of {len(due)}" if alone else "-",
        f"{outcome.idle_bytes / _MEGABYTE:.0f}",
        f"{(outcome.busiest_bytes - outcome.idle_bytes) / _MEGABYTE / load.calls:.2f}",
    ]


def _parse_load(text: str) -> Load:
    numbers = [int(part) for part in text.split(":") if part.isdecimal()]
    if len(numbers) != len(Load._fields) or min(numbers) < 1 or numbers[-1] > 100:
        raise typer.BadParameter(f"{text!r} is not a load such as {_LOADS[-1]}")
    return Load(*numbers)


def main(
    folder: Annotated[Path, typer.Argument(metavar="SET", help="As for `phonespot evaluate`.")],
    load: Annotated[
        list[str] | None,
        typer.Option(metavar="CALLS:KEYWORDS:PERCENT", help="PERCENT of the time is talk."),
    ] = None,
    # Long enough for a hundred calls to fill the log, so that the figures include a seal.
    seconds: Annotated[int, typer.Option(min=1, help="The length of each call.")] = 30,
    cores: Annotated[int, typer.Option(min=1, help="The daemon's. Callers get the rest.")] = 1,
    eager: Annotated[bool, typer.Option("--eager", help="Make every rule eager.")] = False,
    other: Annotated[
        Path | None,
        typer.Option(
            exists=True,
            resolve_path=True,
            metavar="FOLDER",
            help="Holds another version, from `pip install --target`. It gets the same calls.",
        ),
    ] = None,
) -> None:
    """Prints a Markdown table, with a fresh daemon for each load."""
    if other and not (other / "phonespot").is_dir():
        raise typer.BadParameter(f"{other} holds no phonespot package")
    loads, reference = [_parse_load(text) for text in load or _LOADS], read_set(folder)
    paths, words = (
        list(audio_files(reference, folder / AUDIO_FOLDER).values()),
        _keywords(reference),
    )
    allowed, pack = sorted(os.sched_getaffinity(0)), Pack(language_folder(DEFAULT_LANGUAGE))
    os.sched_setaffinity(0, allowed[cores:] or allowed)
    rows = []
    for each in loads:
        keywords, calls = words[: each.keywords], list(_calls(paths, seconds, each.percent))
        rules = [Rule(word, word, eager=eager) for word in keywords]
        watched, threshold = [Watched(w, pack.profile) for w in keywords], Plan(rules[0]).threshold
        watch_set = WatchSet([] if eager else watched, pack.profile, watched if eager else [])
        alone = [_alone(pack, watch_set, call, threshold) for call in calls[: each.calls]]
        board, carried = Switchboard(calls, each.calls), each._replace(keywords=len(keywords))
        outcome = _run(board, rules, allowed[:cores], None)
        rows.append(["this", *_row(carried, seconds, outcome, alone, eager)])
        if other:
            outcome = _run(board, rules, allowed[:cores], other)
            rows.append(["other", *_row(carried, seconds, outcome, [], eager)])
    print(table(_HEADER, rows))


if __name__ == "__main__":
    typer.run(main)
