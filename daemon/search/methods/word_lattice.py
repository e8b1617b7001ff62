"""The word pass: a lexicon and a language model over the phones of one block."""

import threading
from functools import cache
from typing import NamedTuple

import numpy as np

from phonespot.kernels.lattice.confusion_network import FIRST_WORD, NOTHING, PAUSE
from phonespot.kernels.lattice.lattice_layout import EDGE_LEVELS, EDGES
from phonespot.kernels.lattice.phone_matrix import PhoneMatrix
from phonespot.kernels.words.word_columns import Prices, word_columns
from phonespot.kernels.words.word_pass import WordAutomaton, find_words
from phonespot.kernels.words.word_paths import LookUps
from phonespot.kernels.words.word_posteriors import bigram_posteriors, unigram_posteriors
from phonespot.models import DEFAULT_LANGUAGE, PACKS
from phonespot.models.pack import language_folder
from phonespot.models.profile import Profile
from phonespot.models.pronunciation import PronunciationError
from phonespot.models.pronunciation.phones import Phones
from phonespot.models.word_model import WORDS_FILE, WordModel
from phonespot.search.errors import QueryError
from phonespot.search.methods.blocks import Block, Table
from phonespot.search.methods.edits import lattice_edits
from phonespot.search.methods.networks import Arcs, as_matrix, edge_logits

_BEAM = 10.0  # nats, behind the best token
# Bigrams cost the square of the number of arcs, so unlikelier arcs keep their first posterior.
_RESCORED_POSTERIOR = 3e-3
_LINK_BEAM = 6.0
_LEAST_POSTERIOR = 1e-4


class Balance(NamedTuple):
    """How far the words are trusted against the sounds."""

    rarity_weight: float = 0  # the share of a phone's rarity that a word gets back for reading it
    substitution_relief: float = 0  # in nats, from the profile's costs
    gap_relief: float = 0
    edge_share: float = 1  # of the profile's weight for word edges
    sound_weight: float = 1  # against the language model
    is_relative: bool = False  # as in `Prices`


# Trusted more, known words would cover an unknown name, and `hybrid` would prune its phones.
_CAUTIOUS_TRUST = 0.5

_prices: dict[tuple[object, ...], Prices] = {}
_threads = threading.local()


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


def look_ups_of(language: str) -> LookUps:
    """This thread's own."""
    known: dict[str, LookUps] = vars(_threads)
    if language not in known:
        known[language] = LookUps.of(word_model(language).trigrams)
    return known[language]


def word_label(phones: Phones, profile: Profile) -> int | None:
    """The label of the word with this pronunciation, if the lexicon has one."""
    model = word_model(profile.language)
    return next((FIRST_WORD + int(model.namesakes[word]) for word in model.words(phones)), None)


def prices_of(profile: Profile, balance: Balance) -> Prices:
    key = profile.language, profile.phones, profile.edits, balance
    if prices := _prices.get(key):
        return prices
    model = word_model(profile.language)
    edits = lattice_edits(profile).relieved(balance.substitution_relief, balance.gap_relief)
    # A phone that the profile lacks gets the null arc's label, as which nothing is heard.
    labels = [profile.phones.index(p) + 1 if p in profile.phones else NOTHING for p in model.phones]
    logits = edge_logits(np.arange(EDGE_LEVELS**2))
    # Each phone pays for being inside a word, and a first or a last one gets the difference back.
    edges = np.column_stack([np.logaddexp(0, logits).sum(axis=0), *-logits])
    prices = _prices[key] = Prices(
        np.column_stack([edits.substitution[:, labels], edits.extra[:, NOTHING]]).copy(),
        -balance.rarity_weight * model.phone_costs.astype(float),
        profile.edits.word_edge_weight * balance.edge_share * edges,
        -balance.sound_weight * np.log(edits.deletion[labels]),
        float(balance.sound_weight),
        balance.is_relative,
    )
    return prices


def word_arcs(block: Block, network: Table) -> tuple[Table, Arcs]:
    """The first entry of each column of the phone network, and the words between columns."""
    model = word_model(block.profile.language)
    heads, chances = as_matrix(network, len(block.profile.phones) + 1)
    edges, is_pause = block.lattice.nodes[heads["first_node"], EDGES], heads["label"] == PAUSE
    matrix = PhoneMatrix(chances, edges, is_pause.view(np.uint8))
    columns = word_columns(matrix, prices_of(block.profile, Balance()))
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
