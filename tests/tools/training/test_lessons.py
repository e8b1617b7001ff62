import numpy as np
import pytest

from phonespot.cli.commands.demo import SAMPLE_TEXT
from phonespot.models.network import STEP_FRAMES, NetworkShape

torch = pytest.importorskip("torch", reason="training is an extra")
pytest.importorskip("transformers", reason="training is an extra")

from phonespot.tools.training import batches, train  # noqa: E402
from phonespot.tools.training.bands import BandExtractor  # noqa: E402
from phonespot.tools.training.corpus import Corpus, write_corpus  # noqa: E402
from phonespot.tools.training.lessons import (  # noqa: E402
    LESSON_SAMPLES,
    LESSON_WIDTH,
    Lessons,
    append_lessons,
)
from phonespot.tools.training.network import Network  # noqa: E402
from phonespot.tools.training.student import Student, student_loss  # noqa: E402

SHAPE = NetworkShape(39, 64, 96, 64, layers=2, delays=(2, 1))


def loudness(samples):
    steps = np.pad(samples, (0, -len(samples) % LESSON_SAMPLES)).reshape(-1, LESSON_SAMPLES)
    return np.tile(np.log(steps.var(1, keepdims=True) + 100), LESSON_WIDTH)


@pytest.fixture
def corpus(tmp_path, speech):
    stem = tmp_path / "data/synthetic"
    write_corpus([(name, SAMPLE_TEXT, speech[100 * n :]) for n, name in enumerate("abc")], stem)
    return Corpus(stem)


def rows_of(corpus, count):
    examples = [batches.Example(corpus, utterance, [1, 5]) for utterance in corpus.utterances]
    backgrounds, lessons = batches.Backgrounds([], examples), Lessons([corpus])
    stream = batches.Batches(examples, backgrounds, BandExtractor(SHAPE), 1, 0, lessons=lessons)
    coming = stream.starting_at(0)
    return [next(coming)[0] for _ in range(count)]


def test_lessons_that_were_cut_off_are_used_as_far_as_whole_and_then_finished(corpus):
    append_lessons(corpus, loudness)
    path = corpus.stem.with_suffix(".lessons")
    whole = path.read_bytes()
    path.write_bytes(whole[: len(whole) // 2 + 7])
    assert len(Lessons([corpus])) == 1
    append_lessons(corpus, loudness)
    assert path.read_bytes() == whole
    assert len(Lessons([corpus])) == 3


def test_a_lesson_keeps_time_with_hurried_speech(corpus, monkeypatch):
    monkeypatch.setattr(batches, "degrade", lambda rng, samples, background: samples)
    append_lessons(corpus, loudness)
    for row in rows_of(corpus, 12):
        heard = row.bands.mean(1)[STEP_FRAMES - 1 :: STEP_FRAMES]
        likeness = [np.corrcoef(heard, np.roll(row.lesson[:, 0], n))[0, 1] for n in (0, -1, 1)]
        assert likeness[0] == max(likeness) > 0.8


@torch.no_grad()
def test_a_new_student_hears_as_its_network_does_and_already_imitates(corpus):
    append_lessons(corpus, loudness)
    torch.manual_seed(0)
    network, (row, *rows) = Network(SHAPE), rows_of(corpus, 8)
    outputs = Student.of(network, rows)([row.bands])[0]
    torch.testing.assert_close(outputs[:, : SHAPE.outputs], network([row.bands])[0])
    error = student_loss(outputs, row, 1) - student_loss(outputs, row, 0)
    assert 0 < error < 0.7 * np.square(row.lesson).mean(1).sum()


def test_lessons_change_the_encoder_and_a_run_with_them_resumes(corpus, tmp_path, monkeypatch):
    monkeypatch.setattr(train, "SHAPE", SHAPE)
    monkeypatch.setattr(train, "_FITTING_ROWS", 4)
    append_lessons(corpus, loudness)

    def weights_after(run, *stops, imitation=3):
        for updates in stops:
            folders = tmp_path / "data", tmp_path / "sounds", tmp_path / run
            options = {"decay_share": 0.01, "batch_seconds": 10, "pretrained": False}
            train.main(*folders, updates, imitation=imitation, **options)
        return torch.load(tmp_path / run / "checkpoint.pt")["average"]["pair_in.weight"]

    unbroken = weights_after("unbroken", 3)
    assert torch.equal(weights_after("resumed", 2, 3), unbroken)
    assert not torch.equal(weights_after("untaught", 3, imitation=0), unbroken)
