"""How right, how soon and how dear alerts are, with all of a set's keywords watched.

Each recording is a live call, in this process. Without word times, a set is judged by recording.

python -m phonespot.tools.benchmarks.alerts SET
"""

import tempfile
import time
from collections.abc import Iterator, Sequence
from contextlib import closing
from functools import cache, partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
import typer

from phonespot.alerts.call_watch import CallWatch, Heard
from phonespot.alerts.judge import Facts
from phonespot.alerts.log import AlertLog
from phonespot.alerts.watch_list import WatchList
from phonespot.audio.files import open_recording
from phonespot.engine.warm_up import warm_up
from phonespot.index.part import Extent, Part, Stream
from phonespot.index.segment import Segment
from phonespot.index.snapshot import Snapshot
from phonespot.models import DEFAULT_LANGUAGE
from phonespot.models.pack import Pack, shipped_pack
from phonespot.models.profile import Profile
from phonespot.recognition.lattice import Lattice
from phonespot.recognition.recogniser import Recogniser
from phonespot.records.results import Event
from phonespot.records.rules import Rule
from phonespot.search.methods.match import MatchMethod
from phonespot.search.scope import Scope
from phonespot.search.searcher import find
from phonespot.search.term import Term
from phonespot.tools.benchmarks.not_said import shared_phrases
from phonespot.tools.evaluation.judging import judge
from phonespot.tools.evaluation.markdown import table
from phonespot.tools.evaluation.reference import Reference
from phonespot.tools.evaluation.searching import audio_files
from phonespot.tools.evaluation.set_folder import AUDIO_FOLDER, read_set

_HEADER = (
    "rules",
    "right",
    "of what was said",
    "median delay",
    "before the end",
    "CPU, ms a second",
)

_MISSING_PHRASES = 30

_Call = list[tuple[float, Heard]]  # each piece, with the seconds of audio that it needs


class Outcome(NamedTuple):
    alerts: list[Event]
    delays: list[float]  # from the word's end
    is_at_the_end: list[bool]  # and so sooner than if the call had gone on
    cpu_seconds: float


def pieces_of(pack: Pack, path: Path, serial: int) -> Iterator[tuple[float, Heard]]:
    recogniser, stream = Recogniser(pack), Stream(serial, str(path))
    with open_recording(path) as recording:
        samples = np.concatenate([block[0] for block in recording.blocks()])
    while len(samples):
        taken, samples = np.split(samples, [max(1, recogniser.samples_wanted)])
        recogniser.take(taken)
        yield from ((recogniser.seconds, Heard(stream, *each)) for each in recogniser.collect())
    recogniser.end()
    *others, last = recogniser.collect()
    yield from ((recogniser.seconds, Heard(stream, *each)) for each in others)
    yield recogniser.seconds, Heard(stream, *last, recogniser.seconds)


def watch(calls: Sequence[_Call], rules: list[Rule], profile: Profile) -> Outcome:
    outcome, raised = Outcome([], [], [], 0), list[Event]()
    with tempfile.TemporaryDirectory() as folder, closing(AlertLog(Path(folder))) as log:
        (watch_list := WatchList(Path(folder), profile)).set_file(rules)
        began = time.process_time()
        for call in calls:
            length, (stream, *_) = call[-1]
            facts = partial(Facts, stream.call_id, stream.name, None, {}, [], [0])
            call_watch = CallWatch(watch_list, profile, facts, raised.append)
            for seconds, heard in call:
                call_watch.feed(heard)
                while raised:
                    log.add(alert := raised.pop())
                    log.flush()
                    outcome.alerts.append(alert)
                    outcome.delays.append(seconds - alert.end)
                    outcome.is_at_the_end.append(seconds == length)
        return outcome._replace(cpu_seconds=time.process_time() - began)


def row_of(outcome: Outcome, reference: Reference) -> list[str]:
    rankings = [each.occurrences or each.recordings for each in judge(reference, outcome.alerts)]
    right = sum(int(each.is_right.sum()) for each in rankings)
    raised, said = (
        sum(len(each.scores) for each in rankings),
        sum(each.targets for each in rankings),
    )
    delays = np.array(outcome.delays)
    return [
        f"{right} of {raised}, {right / raised:.1%}",
        f"{right / said:.1%}",
        f"{np.median(delays):.2f} s",
        f"{np.median(delays[~np.array(outcome.is_at_the_end)]):.2f} s",
        f"{1000 * outcome.cpu_seconds / reference.seconds:.2f}",
    ]


def score_differences(alerts: list[Event], calls: Sequence[_Call], profile: Profile) -> list[float]:
    """From the scores of the same matches in a search of all the calls, once they are over."""
    parts = [
        Part(Extent(call[0][1].stream), Lattice.joined(heard.piece for _, heard in call))
        for call in calls
    ]
    regions = Scope().regions(Snapshot([Segment.of(profile, parts, True)], [], []))
    serials = {part.extent.stream.name: part.extent.stream.serial for part in parts}
    search, differences = cache(lambda query: find(Term(query), regions, MatchMethod())), []
    for alert in alerts:
        found = search(alert.query)
        found = found[found["serial"] == serials[alert.stream]]
        scores = found["score"][(found["start"] < alert.end) & (alert.start < found["end"])]
        differences.append(abs(alert.score - scores.max(initial=0)))
    return differences


def wrong_accusations(calls: Sequence[_Call], reference: Reference, profile: Profile) -> str:
    phrases = shared_phrases(reference, _MISSING_PHRASES)
    alerts = watch(calls, [Rule(each, missing=each) for each in phrases], profile).alerts
    fired = {(each.query, reference.recording_of(each.stream)) for each in alerts}
    said = {(p, reference.transcripts[n].recording) for p in phrases for n in reference.said_in(p)}
    unsaid = len(phrases) * len(calls) - len(said)
    return (
        f"`missing` rules for {len(phrases)} phrases fire on {len(fired & said)} of {len(said)} "
        f"calls that say theirs, and on {len(fired - said) / max(unsaid, 1):.1%} of the others."
    )


def report(calls: Sequence[_Call], recognising: float, reference: Reference, pack: Pack) -> None:
    usual, eager = (
        watch(calls, [Rule(word, word, eager=kind) for word in reference.keywords], pack.profile)
        for kind in (False, True)
    )
    print(
        table(_HEADER, [["usual", *row_of(usual, reference)], ["eager", *row_of(eager, reference)]])
    )
    share = (recognising + eager.cpu_seconds) / (recognising + usual.cpu_seconds)
    print(
        f"\nRecognition takes {1000 * recognising / reference.seconds:.2f} ms a second, so a core"
    )
    print(f"carries {share:.0%} of the calls that it carries with eager rules.")
    median, most = np.quantile(score_differences(usual.alerts, calls, pack.profile), [0.5, 0.95])
    print(f"In a later search, a score differs by {median:.3f} (median), {most:.3f} (95%).")
    print(wrong_accusations(calls, reference, pack.profile))


def main(folder: Path) -> None:
    reference, pack = read_set(folder), shipped_pack(DEFAULT_LANGUAGE)
    warm_up(pack)
    paths, began = audio_files(reference, folder / AUDIO_FOLDER).values(), time.process_time()
    calls = [list(pieces_of(pack, path, serial)) for serial, path in enumerate(paths)]
    report(calls, time.process_time() - began, reference, pack)


if __name__ == "__main__":
    typer.run(main)
