"""How well a language's words explain some speech, which tells whether it is in that language."""

import numpy as np

from phonespot.kernels.words.word_pass import find_words
from phonespot.kernels.words.word_paths import LookUps, best_path
from phonespot.models.profile import Profile
from phonespot.recognition.lattice import Lattice
from phonespot.search.methods.word_lattice import word_model
from phonespot.search.surroundings import columns_of

_WORD_BEAM, _PATH_BEAM = 7.0, 5.5


def cost_as_words(lattice: Lattice, profile: Profile) -> float:
    """In nats, over the cost of the phones as they were heard."""
    model, (columns, _) = word_model(profile.language), columns_of(lattice, profile)
    ones = np.ones(len(columns.gaps))
    arcs = find_words(columns, model.lexicon, _WORD_BEAM * ones)
    return -best_path(arcs, columns.gaps, LookUps.of(model.trigrams), _PATH_BEAM * ones)[0]
