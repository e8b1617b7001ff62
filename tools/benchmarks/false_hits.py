"""What a search finds for how many false hits, and whether its scores are probabilities.

python -m phonespot.tools.benchmarks.false_hits SET INDEX [SET INDEX]... [--texts FILE]...

A keyword counts once in a recording. Each FILE is a peer's transcripts, from `whisper_peer`.
"""

import sys
import zlib
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import pairwise
from pathlib import Path
from typing import Annotated, NamedTuple

import msgspec
import numpy as np
import typer

from phonespot.errors import PhonespotError
from phonespot.kernels.jit import Doubles
from phonespot.records.requests import Search
from phonespot.records.results import Hit
from phonespot.tools.benchmarks.peers import every_nth
from phonespot.tools.evaluation.judging import judge
from phonespot.tools.evaluation.markdown import table
from phonespot.tools.evaluation.metrics import measure
from phonespot.tools.evaluation.reference import EvaluationError, Reference
from phonespot.tools.evaluation.searching import HITS_PER_KEYWORD, search_set
from phonespot.tools.evaluation.set_folder import read_set

RATES = (0.03, 0.1, 0.3, 1, 3)  # false hits a keyword-hour
BANDS = (0.02, 0.1, 0.3, 0.5, 0.8, 1)
_COMMONEST = 12_000  # of English words and names, from which the unsaid ones are drawn
_FEWEST_LETTERS = 5


class Answers(NamedTuple):
    """Of all keywords together, best first."""

    scores: Doubles
    is_right: np.ndarray
    is_accepted: np.ndarray
    targets: int
    keyword_hours: float

    @classmethod
    def of(cls, reference: Reference, hits: Sequence[Hit]) -> "Answers":
        each = [judgement.recordings for judgement in judge(reference, hits)]
        columns = zip(*((r.scores, r.is_right, r.is_accepted) for r in each), strict=True)
        scores, is_right, is_accepted = map(np.concatenate, columns)
        order, hours = np.lexsort((is_right, -scores)), reference.seconds / 3600
        targets = sum(ranking.targets for ranking in each)
        return cls(scores[order], is_right[order], is_accepted[order], targets, len(each) * hours)

    def recall_at(self, rate: float) -> float:
        """With one threshold for all keywords."""
        is_within = np.cumsum(~self.is_right) <= rate * self.keyword_hours
        return float((self.is_right & is_within).sum() / self.targets)

    @property
    def false_rate(self) -> float:
        return float((self.is_accepted & ~self.is_right).sum() / self.keyword_hours)

    def bands(self) -> Iterator[str]:
        """The mean score in each, and the share that is right."""
        for low, high in pairwise(BANDS):
            own = (self.scores > low) & (self.scores <= high)
            yield (
                f"{self.scores[own].mean():.2f}, {self.is_right[own].mean():.2f}"
                if own.any()
                else "-"
            )


def unsaid_words(reference: Reference, count: int) -> list[str]:
    from wordfreq import top_n_list

    words = sorted(top_n_list("en", _COMMONEST), key=lambda word: zlib.crc32(word.encode()))
    plain = (w for w in words if len(w) >= _FEWEST_LETTERS and w.isalpha() and w.isascii())
    # The list has "theres", which is said wherever "there's" is.
    said = {word.replace("'", "") for each in reference.transcripts for word in each.words or ()}
    return [word for word in plain if word not in said and not reference.said_in(word)][:count]


def _searched(reference: Reference, index: Path) -> list[Hit]:
    found = search_set(reference, index, Search(limit=HITS_PER_KEYWORD, all=True))
    if found.faults:
        raise EvaluationError("; ".join(found.faults))
    return found.hits


def in_transcripts(reference: Reference, file: Path) -> list[Hit]:
    from phonespot.tools.benchmarks.fuzzy_text import search_texts

    texts = msgspec.json.decode(file.read_bytes(), type=dict[str, str])
    own = {name: text for name, text in texts.items() if reference.recording_of(name)}
    if missing := set(reference.recordings).difference(map(reference.recording_of, own)):
        raise EvaluationError(f"{file} lacks {len(missing)} recordings, such as {min(missing)}")
    return list(search_texts(own, reference.keywords))


def report(
    sets: Sequence[tuple[Path, Path]], texts: Sequence[Path], unsaid: int, every: int = 1
) -> str:
    rows, bands = [], []
    for folder, index in sets:
        whole = read_set(folder, None)
        said = every_nth(whole, every)
        never = replace(said, keywords=unsaid_words(whole, unsaid))
        both = replace(said, keywords=[*said.keywords, *never.keywords])
        systems = {"phonespot": _searched(both, index)}
        systems |= {file.stem: in_transcripts(both, file) for file in texts}
        for system, hits in systems.items():
            answers, whole_set = Answers.of(said, hits), measure(said, hits)
            figures = [whole_set.map, whole_set.precision, whole_set.recall, whole_set.f1]
            figures += [*map(answers.recall_at, RATES), Answers.of(never, hits).false_rate]
            rows.append([f"`{folder.name}`", system, *(f"{x or 0:.3f}" for x in figures)])
        bands.append([f"`{folder.name}`", *Answers.of(said, systems["phonespot"]).bands()])
    header = ["set", "system", "MAP", "precision", "recall", "F1"]
    header += [*(f"recall at {rate}" for rate in RATES), "false hits if unsaid"]
    edges = [f"{low} to {high}" for low, high in pairwise(BANDS)]
    return f"{table(header, rows)}\n\n{table(['mean score, share right', *edges], bands)}"


def main(
    folders: Annotated[list[Path], typer.Argument(help="A set, then the index of its audio.")],
    texts: Annotated[list[Path] | None, typer.Option(help="A peer's transcripts.")] = None,
    unsaid: Annotated[int, typer.Option(min=1, help="Keywords that a set never says.")] = 300,
    every: Annotated[int, typer.Option(min=1, metavar="N", help="Judge every Nth recording.")] = 1,
) -> None:
    """Prints Markdown tables."""
    if len(folders) % 2:
        raise typer.BadParameter("give each set's folder, then its index")
    try:
        print(
            report(list(zip(folders[::2], folders[1::2], strict=True)), texts or [], unsaid, every)
        )
    except (PhonespotError, OSError, msgspec.DecodeError) as error:
        sys.exit(str(error))


if __name__ == "__main__":
    typer.run(main)
