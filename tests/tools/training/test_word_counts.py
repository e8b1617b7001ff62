import numpy as np
import pytest

from phonespot.tools.training.word_counts import counts_of_sphinx_model, counts_of_text


def test_each_sequence_of_a_text_gives_up_a_part_of_its_count():
    words, chances, pairs, triples = counts_of_text([["a", "b", "a", "b"], ["b"]])
    assert (words, chances.tolist()) == (["a", "b"], [0.4, 0.6])
    assert (pairs.words.tolist(), triples.words.tolist()) == (
        [[0, 1], [1, 0]],
        [[0, 1, 0], [1, 0, 1]],
    )
    assert [*pairs.surplus * 5, *pairs.shares * 5] == pytest.approx([0.9, 0.2, 2, 1])


def test_a_sphinx_model_gives_the_chances_that_sphinx_does(tmp_path):
    sphinx = pytest.importorskip("pocketsphinx")
    path = tmp_path / "model.bin"
    path.symlink_to(sphinx.get_model_path("en-us/en-us.lm.bin"))
    counts, model = counts_of_sphinx_model(path), sphinx.NGramModel.readfile(str(path))

    def chance(*words):
        return np.prod([1.0001 ** model.prob(list(words[n::-1])) for n in range(len(words))])

    def surplus(sequences, *words):
        is_it = (sequences.words == [*map(counts.words.index, words)]).all(axis=1)
        return sequences.surplus[is_it].item()

    assert counts.chances[counts.words.index("card")] == pytest.approx(chance("card"), rel=1e-3)
    pair, triple = ("credit", "card"), ("some", "of", "the")
    assert surplus(counts.pairs, *pair) == pytest.approx(chance(*pair), rel=0.02)
    assert surplus(counts.triples, *triple) == pytest.approx(chance(*triple), rel=0.02)


def test_another_file_is_no_sphinx_model(tmp_path):
    (tmp_path / "model.arpa").write_text("\\data\\\n")
    with pytest.raises(ValueError, match="not a binary CMU Sphinx"):
        counts_of_sphinx_model(tmp_path / "model.arpa")
