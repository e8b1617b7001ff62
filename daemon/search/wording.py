"""How well a language's words explain some speech, which tells whether it is in that language."""

import numpy as np

from phonespot.kernels.jit import Longs
from phonespot.kernels.words.word_pass import Columns, find_words
from phonespot.kernels.words.word_paths import LookUps, best_path
from phonespot.models.profile import Profile
from phonespot.models.word_model import WordModel
from phonespot.recognition.lattice import Lattice
from phonespot.search.methods.word_lattice import word_model
from phonespot.search.surroundings import columns_of

_WORD_BEAM, _PATH_BEAM = 7.0, 5.5


def best_words(
    columns: Columns, model: WordModel, word_beam: float, path_beam: float
) -> tuple[float, Longs]:
    """The log weight of all readings, and the words of the best."""
    ones = np.ones(len(columns.gaps))
    arcs = find_words(columns, model.lexicon, word_beam * ones)
    weight, path = best_path(arcs, columns.gaps, LookUps.of(model.trigrams), path_beam * ones)
    return weight, arcs[path, 2].astype(np.int64)


def cost_as_words(lattice: Lattice, profile: Profile) -> float:
    """In nats, over the cost of the phones as they were heard."""
    model, (columns, _) = word_model(profile.language), columns_of(lattice, profile)
    return -best_words(columns, model, _WORD_BEAM, _PATH_BEAM)[0]
