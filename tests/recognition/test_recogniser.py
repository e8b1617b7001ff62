import numpy as np
import pytest

from phonespot.kernels.lattice.lattice_layout import DEGREE
from phonespot.recognition.lattice import Lattice
from phonespot.recognition.recogniser import Recogniser, recognise, run_waiting


@pytest.mark.parametrize("piece", [37, 160, 5120, 30_001])
def test_cutting_the_audio_changes_nothing(piece, pack, speech, speech_lattice):
    recogniser = Recogniser(pack)
    pieces = [recogniser.feed(speech[at : at + piece]) for at in range(0, len(speech), piece)]
    lattice = Lattice.joined([*pieces, recogniser.finish()])
    assert np.array_equal(lattice.nodes, speech_lattice.nodes)
    assert np.array_equal(lattice.arcs, speech_lattice.arcs)


def test_the_streams_beside_it_change_nothing(pack, speech):
    sounds = [speech, speech[9000:], np.pad(speech, (30_000, 0)), speech[::-1], speech[:700]]
    recognisers, rng = [Recogniser(pack) for _ in sounds], np.random.default_rng(0)
    cuts = [np.split(sound, np.sort(rng.integers(0, len(sound), 9))) for sound in sounds]
    for pieces in zip(*cuts, strict=True):
        for recogniser, piece in zip(recognisers, pieces, strict=True):
            recogniser.take(piece)
        run_waiting(recognisers)
    for recogniser, sound in zip(recognisers, sounds, strict=True):
        together, alone = recogniser.finish(), recognise(pack, sound)
        assert np.array_equal(together.nodes, alone.nodes)
        assert np.array_equal(together.arcs, alone.arcs)


@pytest.mark.parametrize("length", [0, 1, 5119, 5120, 5121, 8000 * 3600])
def test_the_lattice_lasts_as_long_as_the_audio(length, pack):
    lattice = recognise(pack, np.zeros(length, np.float32))
    assert 0 <= lattice.steps * 0.04 - length / 8000 <= 0.2


def test_an_hour_of_idle_line_takes_next_to_no_room(pack):
    lattice = recognise(pack, np.full(8000 * 3600, 8, np.float32))
    assert lattice.best_labels() == []
    assert lattice.nodes.nbytes + lattice.arcs.nbytes < 2500


def test_an_ending_starts_where_no_arc_passes(speech_lattice):
    ending = speech_lattice.ending(100)
    skipped = len(speech_lattice.nodes) - len(ending.nodes)
    assert 100 <= ending.steps < 150
    assert ending.is_well_formed(phones=39)
    starts = np.repeat(np.arange(skipped), speech_lattice.nodes[:skipped, DEGREE])
    assert (starts + speech_lattice.arcs[: len(starts), 1]).max() == skipped


@pytest.mark.parametrize("steps", [0, 3])
def test_a_short_lattice_is_its_own_ending(steps):
    assert Lattice.silence(steps).ending(100).steps == steps
