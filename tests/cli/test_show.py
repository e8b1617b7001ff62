import math
from collections import defaultdict

import numpy as np
import pytest

from phonespot.cli.reports.lattice_drawing import phone_posteriors
from phonespot.index.part import Extent, Part, Stream
from phonespot.index.snapshot import read_index
from phonespot.index.writer import IndexWriter
from phonespot.records.spans import Span, parse_span
from phonespot.search.excerpt import Excerpt, parts_under


@pytest.fixture
def show(cli, archive):
    return lambda *arguments: cli("show", "--index", archive.index, *arguments)


def test_a_hit_is_drawn_with_a_row_for_each_phone_heard(show, find, monkeypatch):
    monkeypatch.setenv("COLUMNS", "50")
    (hit,) = find("tracking page", "--limit", 1).hits
    span = Span(hit["stream"], hit["start"], hit["end"], hit["channel"])
    outcome = show(span)
    assert outcome == show("tracking page")
    title, *lines = outcome.out.splitlines()
    assert title.endswith(f"/{hit['heard']}/")
    assert set(hit["heard"].split()) <= {line.split()[0] for line in lines if line}
    assert max(map(len, lines)) <= 50


def test_slf_holds_the_same_posteriors_as_the_lattice(show, archive, pack, speech_lattice):
    text = show(f"{archive.live}@3-4.5", "--slf", "-").out
    rows = [dict(field.split("=") for field in line.split()) for line in text.splitlines()]
    step = pack.profile.step_seconds
    steps = [round(float(row["t"]) / step) for row in rows if "I" in row]
    links = [(int(r["S"]), int(r["E"]), r["W"], math.exp(float(r["a"]))) for r in rows if "J" in r]
    assert rows[2] == {"N": str(len(steps)), "L": str(len(links))}
    assert {link[0] for link in links} == set(range(len(steps) - 1))
    assert {link[1] for link in links} == set(range(1, len(steps)))
    assert steps[0] * step < 3 < 4.5 < steps[-1] * step

    forward, backward = defaultdict(float, {0: 1}), defaultdict(float, {len(steps) - 1: 1})
    for start, end, _, weight in sorted(links):
        forward[end] += forward[start] * weight
    for start, end, _, weight in sorted(links, reverse=True):
        backward[start] += weight * backward[end]
    labels = ["!NULL", *pack.profile.phones]
    table = np.zeros((len(labels), steps[-1]))
    for start, end, word, weight in links:
        share = forward[start] * weight * backward[end] / backward[0]
        table[labels.index(word), steps[start] : steps[end]] += share
    whole = phone_posteriors(Excerpt(speech_lattice, pack.profile, 0), 0, steps[-1])
    inside = slice(round(3 / step), round(4.5 / step))
    np.testing.assert_allclose(table[:, inside], whole[:, inside], atol=0.01)


def test_a_span_across_two_segments_is_joined(tmp_path, pack, speech_lattice):
    whole = Excerpt(speech_lattice, pack.profile, 0)
    head = whole.around(0, 150)
    rest = whole.between(head.node_steps[-1], speech_lattice.steps)
    with IndexWriter(tmp_path) as writer:
        stream = Stream(writer.new_serial(), "call")
        for piece in (head, rest):
            writer.add(pack.profile, [Part(Extent(stream, piece.first_step), piece.lattice)])
            writer.seal()
    joined = parts_under(read_index(tmp_path), Span("call", 1, 12), 60)
    assert joined.lattice.nodes.tobytes() == speech_lattice.nodes.tobytes()
    assert joined.lattice.arcs.tobytes() == speech_lattice.arcs.tobytes()


@pytest.mark.parametrize(
    ("place", "message"),
    [
        ("@2-1", "end after"),
        ("@99-100", "holds nothing"),
        ("@1-2#1", "no channel 1"),
        ("x@1-2", "no stream"),
    ],
)
def test_a_place_that_is_not_there_is_explained(show, archive, place, message):
    outcome = show(archive.mono + place)
    assert outcome[:2] == (1, "")
    assert message in outcome.err


def test_silence_and_the_ends_of_a_stream_can_be_shown(show, archive):
    for place in ("@0-0.01", "@0-600", "@1-2#1"):
        outcome = show(archive.stereo + place)
        assert (outcome.status, outcome.err) == (0, "")


def test_spans_take_times_as_hits_print_them():
    assert parse_span("a@b.wav@1:02:03.5-62:04#1") == Span("a@b.wav", 3723.5, 3724, 1)
    assert parse_span("jo@bank.com") is None
