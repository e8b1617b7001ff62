import re

import numpy as np
import pytest

from phonespot.index.snapshot import read_index
from phonespot.kernels.lattice.lattice_layout import COST, PHONE
from phonespot.search.detections import OCCURRENCE
from phonespot.search.scope import Scope
from phonespot.tools.benchmarks.archive import FIRST_FILLER, Archive
from phonespot.tools.benchmarks.archive_scans import shared_hits
from phonespot.tools.benchmarks.archive_truth import KnownSet, Truth
from phonespot.tools.benchmarks.filler import Filler
from phonespot.tools.benchmarks.other_speech import Heard, other_speech
from phonespot.tools.benchmarks.scale import report
from phonespot.tools.evaluation.reference import EvaluationError


@pytest.fixture
def trial(tmp_path, pack, speech_lattice):
    """Three known recordings, whose transcripts differ, among filler that says "parcel"."""

    def heard(word):
        return Heard([word], speech_lattice.nodes.tobytes(), speech_lattice.arcs.tobytes())

    known = KnownSet.practice([*map(heard, ["tracking", "tracking", "parcel"])], pack.profile)
    archive = Archive(tmp_path, pack.profile, Filler([speech_lattice], pack.profile), known.parts)
    return archive.index("trial", 0.2), known, Truth(archive, [known], [heard("parcel")])


def rows(*places):
    """From serials and first steps, best first."""
    found = np.zeros(len(places), OCCURRENCE)
    found["serial"], found["first_step"] = np.array(places).T
    found["end_step"], found["score"] = found["first_step"] + 10, np.linspace(1, 0.5, len(places))
    return found


def test_filler_is_its_runs_with_a_few_phones_changed(pack, speech_lattice):
    filler, rng = Filler([speech_lattice] * 2, pack.profile), np.random.default_rng(0)
    runs = filler.runs(rng, 5000)
    one, other = (filler.lattice(rng, runs) for _ in range(2))
    assert one.is_well_formed(len(pack.profile.phones)) and 5000 <= len(one.nodes) < 5200
    assert np.array_equal(one.arcs[:, COST], other.arcs[:, COST])
    assert 0.02 < (one.arcs[:, PHONE] != other.arcs[:, PHONE]).mean() < 0.3
    assert {filler.utterance_at(runs, node) for node in range(0, 5000, 50)} == {0, 1}


@pytest.mark.parametrize(
    ("keyword", "serials", "precision"),
    [
        ("tracking", [0, 0, 1], 1),  # a recording counts once
        ("tracking", [FIRST_FILLER, 0, 2, 1], 0.5),
        ("parcel", [FIRST_FILLER, 2], 1),  # filler that says the keyword is no false alarm
        ("parcel", [0], 0),
    ],
)
def test_what_counts_as_right(trial, keyword, serials, precision):
    index, known, truth = trial
    regions = Scope().regions(read_index(index))
    found = rows(*((serial, 0) for serial in serials))
    assert truth.average_precision(known, keyword, found, regions) == pytest.approx(precision)


def test_hits_are_shared_if_they_overlap():
    assert shared_hits(rows((0, 0), (0, 50), (1, 0)), rows((0, 3), (1, 50), (2, 0))) == 1


def test_a_small_archive_is_reported_as_losing_nothing(trial):
    index, known, truth = trial
    assert read_index(index).status().seconds == pytest.approx(720, abs=150)
    printed = report({"small": index}, truth, [(known, "parcel")], scans=1, cold=0, accuracy=True)
    assert re.search(r"^\| segments +\| +2 \|", printed, re.MULTILINE)
    assert len(re.findall(r"100\.0% \| +100\.0% \|", printed)) == 2


def test_a_folder_without_corpora_is_refused(tmp_path, pack):
    with pytest.raises(EvaluationError, match="no prepared corpus"):
        other_speech(pack.profile, tmp_path, 1, tmp_path)
