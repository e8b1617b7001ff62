"""Words and phones in one network, with the phones under confident words pruned (Hori et al.).

Each word of the query may be taken as a word or as its phones, so one phrase can mix words that the
lexicon has with words that it lacks.
"""

from typing import Annotated

import numpy as np
from msgspec import Meta

from phonespot.kernels.lattice.confusion_network import ENTRY, FIRST_WORD, PAUSE
from phonespot.models.profile import Profile
from phonespot.models.pronunciation import Pronunciation
from phonespot.models.word_model import UNKNOWN_WORD
from phonespot.search.methods.automata import START, Query
from phonespot.search.methods.blocks import Block, Table
from phonespot.search.methods.costed import Costed, Finder, rarity
from phonespot.search.methods.edits import lattice_edits
from phonespot.search.methods.networks import gathered, in_order, own_entries, phone_network
from phonespot.search.methods.word_lattice import in_nodes, word_arcs, word_label

# A word lies over the phones wherever this share of its posterior puts it.
_LEAST_SHARE = 0.1
_LEAST_POSTERIOR = 1e-3


def hybrid_table(block: Block, confidence: float) -> Table:
    phones = phone_network(block.lattice)
    heads, arcs = word_arcs(block, phones)
    _, posteriors = gathered(in_nodes(arcs, heads), block.lattice)
    kept = (arcs.posteriors >= _LEAST_SHARE * posteriors) & (posteriors >= _LEAST_POSTERIOR)
    kept &= arcs.labels != FIRST_WORD + UNKNOWN_WORD
    arcs = arcs._replace(posteriors=posteriors).where(kept)

    words = np.zeros(len(arcs.labels), ENTRY)
    words["column"], words["span"] = heads["column"][arcs.firsts], arcs.ends - arcs.firsts
    words["first_node"], words["end_node"] = in_nodes(arcs, heads)[:2]
    words["label"], words["probability"] = arcs.labels, arcs.posteriors

    sure, size = arcs.where(arcs.posteriors > confidence), len(heads) + 1
    depths = np.bincount(sure.firsts, minlength=size) - np.bincount(sure.ends, minlength=size)
    # A pruned column keeps one entry, which matches nothing, so that spans still count it.
    pruned = heads[depths.cumsum()[:-1] > 0]
    pruned["label"] = PAUSE
    left = phones[~np.isin(phones["column"], pruned["column"])]
    return own_entries(in_order(np.concatenate([left, pruned, words])), block)


class HybridMethod(Costed, frozen=True):
    confidence: Annotated[float, Meta(ge=0.5, le=1)] = 0.95  # above it, a word prunes its phones

    def finder(self, variants: list[Pronunciation], profile: Profile) -> Finder:
        query = Query(lattice_edits(profile))
        for variant in variants:
            state = START
            for word in variant.words:
                after = query.add_phones(state, profile.labels(word))
                if label := word_label(word, profile):
                    query.add_word(state, label, after)
                state = after
            query.accept(state, len(variant.phones), rarity(variant, variants))
        # A word's posterior and a product over its phones are on different scales.
        is_known = all(word_label(word, profile) for word in variants[0].words)
        scale = "hybrid" if is_known else "hybrid_unknown"
        return query.finder(scale, hybrid_table, self.confidence)
