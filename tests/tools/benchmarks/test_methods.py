import re

import pytest
import soundfile
import typer

from phonespot.index.part import Extent, Part, Stream
from phonespot.index.segment import Segment
from phonespot.index.snapshot import Snapshot
from phonespot.records.requests import Search
from phonespot.search.methods import METHOD_NAMES
from phonespot.search.searcher import search
from phonespot.tools.benchmarks.method_runs import IndexedSet
from phonespot.tools.benchmarks.methods import main, report
from phonespot.tools.evaluation.reference import EvaluationError
from phonespot.tools.evaluation.set_folder import read_set

NAMES = ["ann-1", "bob-1", "cy-1"]


@pytest.fixture
def small_set(tmp_path, pack, speech, speech_lattice):
    """Three speakers who all say the demo's sample, and its index."""
    parts = [Part(Extent(Stream(n, f"{name}.wav")), speech_lattice) for n, name in enumerate(NAMES)]
    snapshot = Snapshot([Segment.of(pack.profile, parts, True)], [], [])
    hit = search(snapshot, Search("tracking page")).hits[0]
    (tmp_path / "audio").mkdir()
    text, words = ["id\tseconds\ttext"], ["id\tstart\tend\tword"]
    for name in NAMES:
        soundfile.write(tmp_path / "audio" / f"{name}.wav", speech.astype("int16"), 8000)
        text.append(f"{name}\t{len(speech) / 8000}\ttracking page")
        middle = (hit.start + hit.end) / 2
        words += [f"{name}\t{hit.start}\t{middle}\ttracking", f"{name}\t{middle}\t{hit.end}\tpage"]
    for file, lines in (
        ("text.tsv", text),
        ("words.tsv", words),
        ("keywords.txt", ["tracking page"]),
    ):
        (tmp_path / file).write_text("\n".join(lines))
    return tmp_path, read_set(tmp_path), snapshot


def test_the_report_has_every_method_and_calls_a_tie_a_failure(small_set):
    printed = report([IndexedSet(*small_set)], with_variants=True)
    for name in METHOD_NAMES:
        assert re.search(rf"^\| `{name}` +\|", printed, re.MULTILINE)
    assert re.search(r"^\| `match` +\|[^|]+\| 1\.000 \|", printed, re.MULTILINE)
    assert re.search(r"Olsson.*against `onebest` 1\.000 \| \*\*fails\*\*", printed)
    assert "MAP over 1 words: 1.000 | holds" in printed


def test_an_index_of_other_audio_and_an_odd_folder_are_refused(small_set):
    folder, reference, _ = small_set
    with pytest.raises(EvaluationError, match="does not hold all of"):
        IndexedSet(folder, reference, Snapshot([], [], []))
    with pytest.raises(typer.BadParameter):
        main([folder], 1, False)
