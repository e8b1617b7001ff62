"""How often `calls --not-said` accuses a call wrongly, with and without saying that it is unsure.

    python -m phonespot.tools.benchmarks.not_said SET INDEX [--phrases 30]

The phrases are runs of words that several of the set's transcripts share, picked by hash order.
"""

import zlib
from collections import Counter
from pathlib import Path

import typer

from phonespot.local import Index
from phonespot.tools.evaluation.markdown import table
from phonespot.tools.evaluation.reference import Reference
from phonespot.tools.evaluation.set_folder import read_set

_WORDS = 4
_FEWEST_SAYINGS = 5


def shared_phrases(reference: Reference, count: int) -> list[str]:
    runs = Counter[str]()
    for words in (each.words or () for each in reference.transcripts):
        runs.update({" ".join(words[n : n + _WORDS]) for n in range(len(words) - _WORDS + 1)})
    common = [phrase for phrase, sayings in runs.items() if sayings >= _FEWEST_SAYINGS]
    return sorted(common, key=lambda phrase: zlib.crc32(phrase.encode()))[:count]


def main(folder: Path, index: Path, phrases: int = 30) -> None:
    reference, outcomes = read_set(folder), Counter[tuple[bool, bool | None]]()
    with Index(index) as archive:
        for phrase in shared_phrases(reference, phrases):
            said = {reference.transcripts[each].recording for each in reference.said_in(phrase)}
            calls = archive.calls(not_said=phrase)
            listed = {reference.recording_of(call.stream): call.unsure for call in calls}
            outcomes.update((each in said, listed.get(each)) for each in reference.recordings)
    rows = []
    for name, is_said in (("says it", True), ("does not", False)):
        counts = [outcomes[is_said, unsure] for unsure in (None, True, False)]
        rows.append([name, f"{sum(counts):,}", *(f"{each / sum(counts):.1%}" for each in counts)])
    print(table(["the transcript", "pairs", "not listed", "listed as unsure", "listed"], rows))


if __name__ == "__main__":
    typer.run(main)
