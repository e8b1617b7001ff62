"""How much likelier a query is, at each of its matches, than any other words there."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from phonespot.index.segment import Segment
from phonespot.kernels.jit import Doubles, Longs
from phonespot.kernels.lattice.lattice_context import whole_context
from phonespot.kernels.lattice.lattice_layout import MAX_STEPS
from phonespot.kernels.words.word_pass import NO_WORD, WordAutomaton
from phonespot.kernels.words.word_rivals import Claim, Pruning, claim_log_odds
from phonespot.models.pronunciation import Pronunciation
from phonespot.models.pronunciation.phones import Phones
from phonespot.models.word_model import UNKNOWN_WORD, WordModel
from phonespot.recognition.lattice import Lattice
from phonespot.search.detections import CONTEXT_NODES
from phonespot.search.methods.networks import phone_network
from phonespot.search.methods.word_lattice import Balance, word_columns, word_model

# The query is one of the words here, so the language model can count in full. The network's own
# liking for common phones is divided out, or it would count twice. With words on all sides to hold
# mistakes in check, edits cost less and the network's word edges matter less.
_BALANCE = Balance(1, rarity_weight=1, substitution_relief=1.2, gap_relief=3, edge_share=0.5)
_PRUNING = Pruning(beam=10.5, posterior=3e-3, link_beam=14.0)
# Every query costs what a fairly rare word does, so a name is no less welcome than a common word.
_QUERY_COST = 9.0
_BARRIER = Lattice.silence(MAX_STEPS)


class Spot(NamedTuple):
    segment: Segment
    first_node: int
    end_node: int


def log_odds(variants: list[Pronunciation], spots: Sequence[Spot]) -> Doubles:
    """The spots' segments share one profile."""
    profile = spots[0].segment.profile
    model = word_model(profile.language, _BALANCE.language_weight)
    lattice, places = _joined_contexts(spots)
    heads, columns = word_columns(lattice, profile, phone_network(lattice), model, _BALANCE)
    places = np.searchsorted(heads["column"], places)
    claim = _claim(variants, model)
    return claim_log_odds(columns, places, claim, model.lexicon, model.bigrams, _PRUNING)


def _joined_contexts(spots: Sequence[Spot]) -> tuple[Lattice, Longs]:
    """One lattice, since numpy's cost for a call would outweigh the work on a single context."""
    pieces, places, offset = [], [], 0
    for spot in spots:
        context, lead = _context(spot)
        end = offset + len(context.nodes)
        places.append((offset, offset + lead, offset + lead + spot.end_node - spot.first_node, end))
        pieces += [context, _BARRIER]
        offset = end + 1
    return Lattice.joined(pieces), np.array(places)


def _context(spot: Spot) -> tuple[Lattice, int]:
    """A whole lattice around the spot, and how many of its nodes come before the spot."""
    segment, lattice = spot.segment, spot.segment.lattice
    first, end = segment.part_nodes(spot.first_node)
    around = max(first, spot.first_node - CONTEXT_NODES), min(end, spot.end_node + CONTEXT_NODES)
    ((first, end, arc, _),) = segment.locate(np.array([around])).tolist()
    first, arcs = whole_context(lattice.nodes, lattice.arcs, first, end, arc, spot.first_node)
    return Lattice(lattice.nodes[first:end], arcs), spot.first_node - first


def _claim(variants: list[Pronunciation], model: WordModel) -> Claim:
    numbers = [[model.word(word) for word in variant.words] for variant in variants]
    # A phrase is not its own rival once its rarest word, which has the highest number, is gone.
    own = [max(filter(None, words)) for words in numbers if None not in words]
    first, last = (numbers[0][place] or UNKNOWN_WORD for place in (0, -1))
    return Claim(_spelling(variants, model.phones), first, last, np.array(own, np.int64))


def _spelling(variants: list[Pronunciation], phones: Phones) -> WordAutomaton:
    """A tree of the pronunciations, the likeliest of which comes first."""
    states: dict[Phones, int] = {(): 0}
    costs: dict[Phones, float] = {}
    for variant in variants:
        said = variant.phones
        for length in range(1, len(said) + 1):
            states.setdefault(said[:length], len(states))
        costs.setdefault(said, _QUERY_COST + np.log(variants[0].probability / variant.probability))
    arcs = sorted((states[s[:-1]], phones.index(s[-1]), state) for s, state in states.items() if s)
    sources, labels, targets = np.array(arcs, np.int32).T.copy()
    return WordAutomaton(
        sources.searchsorted(np.arange(len(states) + 1)).astype(np.int32),
        labels,
        targets,
        np.zeros(len(arcs), np.float32),
        np.array([UNKNOWN_WORD if said in costs else NO_WORD for said in states], np.int32),
        np.array([costs.get(said, 0) for said in states], np.float32),
    )
