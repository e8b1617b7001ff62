"""The word pass: a lexicon and a language model over the phones of one block."""

from functools import cache
from typing import NamedTuple

import numpy as np

from phonespot.kernels.jit import Doubles
from phonespot.kernels.lattice.confusion_network import FIRST_WORD, NOTHING, PAUSE
from phonespot.kernels.lattice.lattice_layout import EDGES
from phonespot.kernels.words.word_pass import Columns, WordAutomaton, find_words
from phonespot.kernels.words.word_posteriors import bigram_posteriors, unigram_posteriors
from phonespot.models import DEFAULT_LANGUAGE, PACKS
from phonespot.models.pack import language_folder
from phonespot.models.profile import Profile
from phonespot.models.pronunciation import PronunciationError
from phonespot.models.pronunciation.phones import Phones
from phonespot.models.word_model import WORDS_FILE, WordModel
from phonespot.recognition.lattice import Lattice
from phonespot.search.errors import QueryError
from phonespot.search.methods.blocks import Block, Table
from phonespot.search.methods.edits import lattice_edits
from phonespot.search.methods.networks import Arcs, as_matrix, edge_logits

_BEAM = 10.0  # nats, behind the best token
# Bigrams cost the square of the number of arcs, so unlikelier arcs keep their first posterior.
_RESCORED_POSTERIOR = 3e-3
_LINK_BEAM = 6.0
_LEAST_POSTERIOR = 1e-4
_NEVER = 1e-30


class Balance(NamedTuple):
    """How far the words are trusted against the sounds."""

    rarity_weight: float = 0  # the share of a phone's rarity that a word gets back for reading it
    substitution_relief: float = 0  # in nats, from the profile's costs
    gap_relief: float = 0
    edge_share: float = 1  # of the profile's weight for word edges


# Trusted more, known words would cover an unknown name, and `hybrid` would prune its phones.
_CAUTIOUS_TRUST = 0.5


@cache
def _cautious_lexicon(language: str) -> WordAutomaton:
    return word_model(language).weighted(_CAUTIOUS_TRUST)


@cache
def has_word_model(language: str) -> bool:
    return language == DEFAULT_LANGUAGE or (PACKS / language / WORDS_FILE).exists()


@cache
def word_model(language: str) -> WordModel:
    if not has_word_model(language):
        raise QueryError(
            f"this method needs a word model, and {language} has none; choose another method, "
            f"or search the English speech alone with --lang {DEFAULT_LANGUAGE}"
        )
    try:
        return WordModel.load(language_folder(language))
    except PronunciationError as error:
        raise QueryError(f"this method needs the pack's word model: {error}") from error


def word_label(phones: Phones, profile: Profile) -> int | None:
    """The label of the word with this pronunciation, if the lexicon has one."""
    model = word_model(profile.language)
    return next((FIRST_WORD + int(model.namesakes[word]) for word in model.words(phones)), None)


def word_columns(
    lattice: Lattice, profile: Profile, heads: Table, matrix: Doubles, balance: Balance
) -> Columns:
    """What words pay in each column of the lattice's phone network."""
    model = word_model(profile.language)
    edits = lattice_edits(profile).relieved(balance.substitution_relief, balance.gap_relief)
    # A phone that the profile lacks gets the null arc's label, as which nothing is heard.
    labels = [profile.phones.index(p) + 1 if p in profile.phones else NOTHING for p in model.phones]
    logits = edge_logits(lattice.nodes[heads["first_node"], EDGES])
    weight = profile.edits.word_edge_weight * balance.edge_share
    # Each phone pays for being inside a word, and a first or a last one gets the difference back.
    inside = weight * np.logaddexp(0, logits).sum(axis=0)
    heard = inside[:, None] - np.log(matrix @ edits.substitution[:, labels] + _NEVER)
    heard -= balance.rarity_weight * model.phone_costs
    skips = -np.log(matrix @ edits.extra[:, NOTHING] + _NEVER)
    starts, ends = -weight * logits
    gaps = np.where(heads["label"] == PAUSE, 0, skips)
    deletions = -np.log(edits.deletion[labels])
    return Columns(np.ascontiguousarray(heard), starts, ends, skips, gaps, deletions)


def word_arcs(block: Block, network: Table) -> tuple[Table, Arcs]:
    """The first entry of each column of the phone network, and the words between columns."""
    model = word_model(block.profile.language)
    heads, matrix = as_matrix(network, len(block.profile.phones) + 1)
    columns = word_columns(block.lattice, block.profile, heads, matrix, Balance())
    rows = find_words(
        columns, _cautious_lexicon(block.profile.language), np.full(len(heads), _BEAM)
    )
    posteriors = unigram_posteriors(rows, columns.gaps)
    likely = posteriors >= _RESCORED_POSTERIOR
    firsts, ends, words = rows[:, :3].astype(np.int64).T
    posteriors[likely] = bigram_posteriors(
        rows[likely], columns.gaps, model.trigrams, _CAUTIOUS_TRUST, _LINK_BEAM
    )
    arcs = Arcs(firsts, ends, FIRST_WORD + model.namesakes[words].astype(np.int64), posteriors)
    return heads, arcs.where(posteriors >= _LEAST_POSTERIOR)


def in_nodes(arcs: Arcs, heads: Table) -> Arcs:
    firsts = heads["first_node"][arcs.firsts].astype(np.int64)
    ends = heads["end_node"][arcs.ends - 1].astype(np.int64)
    return arcs._replace(firsts=firsts, ends=ends)
