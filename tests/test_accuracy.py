"""From audio to decisions, with default settings. Each floor is a little under today's figure."""

import shutil
import subprocess
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import soundfile
import soxr

from phonespot.index.snapshot import read_index
from phonespot.records.requests import Search
from phonespot.search.searcher import search
from phonespot.tools.benchmarks.false_hits import Answers, report
from phonespot.tools.evaluation.metrics import measure
from phonespot.tools.evaluation.searching import search_set
from phonespot.tools.evaluation.set_folder import read_set

CALLS = Path(__file__).parents[2] / "shared/data/calls"
VOICES = ("slt", "rms", "awb")
SENTENCES = """\
you are now connected and everyone can hear you
the plumber said that the boiler needs a new valve
my flight to edinburgh was cancelled this morning
i am wondering whether the warranty covers water damage
we were charged fifteen dollars for the second suitcase
could you move my appointment to thursday afternoon
the engineer never came and nobody called me back
this call may be recorded for training and quality purposes so please stay on the line
the occasion called for a quotation from the station manager
our internet connection drops every evening after dinner
my daughter needs a prescription for her allergy
i would like to speak to a supervisor about the delivery""".splitlines()
SAID = [
    "plumber",
    "boiler",
    "edinburgh",
    "cancelled",
    "warranty",
    "suitcase",
    "appointment",
    "thursday",
    "engineer",
    "recorded",
    "quotation",
    "internet",
    "evening",
    "daughter",
    "prescription",
    "allergy",
    "supervisor",
    "delivery",
]
UNSAID = [
    "location",
    "dictation",
    "wonder",
    "manage",
    "connect",
    "super",
    "engine",
    "fifty",
    "pollution",
    "morgan",
    "apartment",
    "warrant",
    "liver",
    "nobel",
    "tuesday",
    "recording",
    "dollop",
    "qualify",
]


@pytest.fixture(scope="module")
def spoken(tmp_path_factory, phonespot):
    """A set of synthetic speech, over a line with noise 25 dB under it; and its index."""
    if not shutil.which("flite"):
        pytest.skip("flite is not installed")
    folder, rng, rows = tmp_path_factory.mktemp("spoken"), np.random.default_rng(0), []
    (folder / "audio").mkdir()
    for voice in VOICES:
        for number, text in enumerate(SENTENCES):
            path = folder / f"audio/{voice}-{number}.wav"
            subprocess.run(["flite", "-voice", voice, "-t", text, "-o", path], check=True)
            samples = soxr.resample(*soundfile.read(path), 8000)
            samples += rng.normal(0, samples.std() * 10 ** (-25 / 20), len(samples))
            soundfile.write(path, samples / 2, 8000, "ULAW")
            rows.append(f"{path.stem}\t{len(samples) / 8000}\t{text}\n")
    (folder / "text.tsv").write_text("".join(["id\tseconds\ttext\n", *rows]))
    (folder / "keywords.txt").write_text("\n".join(SAID))
    assert phonespot("index", folder / "audio", "--index", folder / "index").returncode == 0
    return folder, folder / "index"


def hits_of(reference, index):
    found = search_set(reference, index, Search(limit=100, all=True))
    assert not found.faults
    return found.hits


def accepted(index, query):
    return search(read_index(index), Search(query)).hits


def test_what_is_said_is_found_and_little_else(spoken):
    reference = read_set(spoken[0])
    hits = hits_of(reference, spoken[1])
    assert measure(reference, hits).map >= 0.95
    assert measure(reference, hits).f1 >= 0.88


def test_a_word_that_is_only_nearly_said_is_seldom_a_yes(spoken):
    false = [word for word in UNSAID for _ in accepted(spoken[1], word)]
    assert len(false) <= 6, false


@pytest.mark.parametrize(
    ("said", "missed"),
    [
        ("fifteen dollars", "sixteen dollars"),
        ("to thursday afternoon", "to saturday afternoon"),
        (SENTENCES[7], SENTENCES[7].replace("may be", "may not be")),
        (SENTENCES[7], SENTENCES[7].replace("recorded", "monitored")),
    ],
)
def test_one_word_decides_a_phrase_of_any_length(spoken, said, missed):
    assert len(accepted(spoken[1], said)) >= 2 > len(accepted(spoken[1], missed))


def test_a_hit_tells_the_words_around_it(spoken):
    contexts = [hit.context for hit in accepted(spoken[1], "supervisor")]
    assert sum("speak" in each and "supervisor about the" in each for each in contexts) >= 2


def test_the_benchmark_sets_a_transcript_beside_the_search(spoken, tmp_path):
    pytest.importorskip("wordfreq")
    texts = ", ".join(
        f'"{v}-{n}.wav": "the plumber"' for v in VOICES for n in range(len(SENTENCES))
    )
    (tmp_path / "peer.json").write_text(f"{{{texts}}}")
    lines = report([spoken], [tmp_path / "peer.json"], unsaid=3).splitlines()
    ours, peers = ([float(cell) for cell in line.split("|")[3:-1]] for line in lines[2:4])
    precision, recall = 1, 2
    assert ours[recall] > 0.8 and peers[recall] == pytest.approx(1 / len(SAID), abs=0.001)
    assert peers[precision] < ours[precision]  # it says "plumber" everywhere


@pytest.mark.skipif(not CALLS.exists(), reason="the set of real calls is not beside the checkout")
def test_a_slice_of_real_calls(phonespot, tmp_path):
    whole = read_set(CALLS)
    part = replace(whole, transcripts=whole.transcripts[::8])
    part = replace(part, keywords=[word for word in part.keywords if part.said_in(word)])
    files = [CALLS / f"audio/{name}.wav" for name in part.recordings]
    assert phonespot("index", *files, "--index", tmp_path / "index").returncode == 0
    hits = hits_of(part, tmp_path / "index")
    answers = Answers.of(part, hits)
    figures = measure(part, hits)
    assert figures.map >= 0.83 and figures.f1 >= 0.77
    # Only some 140 hits, so the share varies by 0.04; and scores run 0.08 low on all the calls.
    doubtful = (answers.scores > 0.1) & (answers.scores < 0.8)
    assert answers.is_right[doubtful].mean() == pytest.approx(
        answers.scores[doubtful].mean(), abs=0.2
    )
