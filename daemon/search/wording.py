"""How well a language's words explain some speech, which tells whether it is in that language."""

from phonespot.kernels.jit import Longs
from phonespot.kernels.words.word_pass import Columns
from phonespot.kernels.words.word_paths import best_reading
from phonespot.models.profile import Profile
from phonespot.recognition.lattice import Lattice
from phonespot.search.methods.word_lattice import look_ups_of, word_model
from phonespot.search.surroundings import Spot, columns_around

_WORD_BEAM, _PATH_BEAM = 7.0, 5.5


def best_words(
    columns: Columns, language: str, word_beam: float, path_beam: float
) -> tuple[float, Longs]:
    """The log weight of all readings, and the words of the best."""
    lexicon, look_ups = word_model(language).lexicon, look_ups_of(language)
    return best_reading(columns, lexicon, look_ups, word_beam, path_beam)


def cost_as_words(lattice: Lattice, profile: Profile) -> float:
    """In nats, over the cost of the phones as they were heard."""
    columns, _, _ = columns_around(Spot(profile, lattice, 0, len(lattice.nodes)), 0)
    return -best_words(columns, profile.language, _WORD_BEAM, _PATH_BEAM)[0]
