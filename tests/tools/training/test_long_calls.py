import itertools

import numpy as np
import pytest
import soundfile

from phonespot.demo import SAMPLE_TEXT
from phonespot.models.pronunciation import Pronouncer
from phonespot.tools.training.long_calls import LONGEST_PIECE_STEPS, label_steps, pieces


def first_steps_by_trying_every_path(heard, labels):
    def firsts(path):
        return [n for n, label in enumerate(path) if label and (n == 0 or path[n - 1] != label)]

    paths = itertools.product(range(heard.shape[1]), repeat=len(heard))
    fitting = [path for path in paths if [path[n] for n in firsts(path)] == labels]
    return firsts(max(fitting, key=lambda path: heard[range(len(heard)), path].sum(), default=()))


@pytest.mark.parametrize("labels", [[1], [1, 2], [2, 2, 1], [1, 2, 1, 2, 1, 2], [1, 1, 1, 1]])
@pytest.mark.parametrize("seed", range(3))
def test_the_alignment_is_the_best_path(labels, seed):
    heard = np.random.default_rng(seed).normal(size=(6, 3)).astype(np.float32)
    found = label_steps(heard, np.array(labels))
    assert found.tolist() == first_steps_by_trying_every_path(heard, labels)


def test_pieces_hold_every_word_once_and_leave_out_a_long_hold():
    starts = [20 * n + 3000 * (n >= 40) for n in range(100)]
    heard = np.tile(np.float32([0, -9, -9]), (5100, 1))
    heard[starts], heard[np.add(starts, 2)] = [-9, 0, -9], [-9, -9, 0]
    found = list(pieces(heard, [[1, 2]] * 100))
    assert [n for words, _ in found for n in range(100)[words]] == list(range(100))
    for words, steps in found:
        assert [start for start in starts if steps.start <= start < steps.stop] == starts[words]
        assert 100 < steps.stop - steps.start < 1.1 * LONGEST_PIECE_STEPS


def test_a_long_call_is_cut_where_its_text_is(tmp_path, pack, speech):
    pytest.importorskip("torch", reason="training is an extra")
    from phonespot.tools.training.export import read_weights
    from phonespot.tools.training.network import Network
    from phonespot.tools.training.own_calls import own_speech
    from phonespot.tools.training.targets import Labeller

    (tmp_path / "audio").mkdir()
    twice = np.concatenate([speech, np.zeros(3 * 8000), speech]).astype("int16")
    soundfile.write(tmp_path / "audio/a.wav", twice, 8000)
    (tmp_path / "text.tsv").write_text(f"id\ttext\na\t{SAMPLE_TEXT} {SAMPLE_TEXT}\n")
    network = Network(pack.manifest.network)
    read_weights(network, pack.arrays())
    found = list(own_speech(tmp_path, network, Labeller(Pronouncer(pack.folder))))
    assert [text for _, text, _ in found] == [SAMPLE_TEXT] * 2
    assert [len(samples) for *_, samples in found] == pytest.approx([len(speech)] * 2, abs=8000)
