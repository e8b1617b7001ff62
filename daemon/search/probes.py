"""Which posting lists to read for a term, and what a posting in each is worth.

A place in the term is a trigram. It stands for itself and for whatever one edit turns it into. A
posting gains more the rarer its trigram is, and less the dearer the edit or the lower its count.
"""

from difflib import SequenceMatcher
from typing import NamedTuple

import numpy as np

from phonespot.index.postings import LEVEL_COUNTS, ORDER
from phonespot.index.segment import Segment
from phonespot.kernels.cpu.lanes import FULL
from phonespot.kernels.index.ngram_counts import KEY_BASE
from phonespot.kernels.index.trigram_votes import CELL_NODES
from phonespot.kernels.jit import Bytes, Doubles, Longs
from phonespot.kernels.lattice.lattice_layout import COSTS_PER_NAT
from phonespot.models.profile import Profile
from phonespot.models.pronunciation import Pronunciation
from phonespot.search.pattern import substitution_costs

# A gain, in nats, is _BASE_GAIN and these weights times: the rarity of what was said, the rarity
# of what was heard, the edit's cost and the log of the posting's count.
_BASE_GAIN = 2.0
_SAID_WEIGHT, _HEARD_WEIGHT, _EDIT_WEIGHT, _COUNT_WEIGHT = 0.3, 0.5, 0.6, 0.3
_LEAST_GAIN = 0.5
_WORTH = 0.5  # how fast, for each nat of an edit's cost, a list's chance of helping falls
# Lists are taken in order of their worth for their length, up to so many bytes for each cell.
_BYTES_PER_CELL = 0.4
_UNSEEN_BYTES_PER_CELL = 2e-4  # no trigram counts as rarer than this
_MOST_PLACES = 24  # of a long phrase, the rarest; more would not fit their votes in a byte
_NODES_PER_PHONE = 2.0
# How far a trigram may lie from where that pace puts it, in cells; more for each phone of distance.
_PLAY, _PLAY_PER_PHONE = 0.5, 0.08

_DIGITS = KEY_BASE ** np.arange(ORDER - 1, -1, -1)
_KEYS = KEY_BASE**ORDER
# Which of the phones before, in and after a trigram are heard when each of its own is deleted.
_AFTER_DELETION = np.array([[0, 2, 3], [1, 3, 4], [1, 2, 4]])


class Probes(NamedTuple):
    """As `cell_votes` takes them."""

    keys: Longs
    gains: Bytes
    places: Longs


def probes_of(variants: list[Pronunciation], profile: Profile, sample: list[Segment]) -> Probes:
    """The segments of `sample` say how common each trigram is."""
    places, keys, costs = _mishearings(variants, profile)
    cells = sum(len(segment.lattice.nodes) for segment in sample) / CELL_NODES
    spans = np.sum([each.postings.spans(keys) for each in sample if each.postings], axis=0)
    sizes = (spans[:, 1] - spans[:, 0]) / cells
    rarities = -np.log(sizes + _UNSEEN_BYTES_PER_CELL)
    said = rarities[np.lexsort((costs, places))[np.searchsorted(places, np.arange(places[-1] + 1))]]
    gains = _BASE_GAIN + _SAID_WEIGHT * said[places] - _EDIT_WEIGHT * costs
    gains += _HEARD_WEIGHT * np.minimum(rarities, said[places])

    is_useful = (gains > _LEAST_GAIN) & (said[places] >= np.sort(said)[-_MOST_PLACES:][0])
    is_said = costs == 0
    worth = np.where(is_said, np.inf, gains * np.exp(rarities - _WORTH * costs))
    order = np.flatnonzero(is_useful | is_said & (len(said) <= _MOST_PLACES))
    order = order[np.argsort(-worth[order], kind="stable")]
    taken = np.sort(order[(sizes[order].cumsum() <= _BYTES_PER_CELL) | is_said[order]])
    if not len(taken):
        taken = np.flatnonzero(is_said)
    return _laid_out(places[taken], keys[taken], np.maximum(gains[taken], _LEAST_GAIN), len(said))


def _laid_out(places: Longs, keys: Longs, gains: Doubles, length: int) -> Probes:
    used, firsts = np.unique(places, return_index=True)
    by_level = gains[:, None] + _COUNT_WEIGHT * np.log(LEVEL_COUNTS / LEVEL_COUNTS[-1])
    scale = FULL / np.maximum.reduceat(gains, firsts).sum()
    distances = used - (length - 1) / 2
    middles = distances * _NODES_PER_PHONE / CELL_NODES
    play = _PLAY + _PLAY_PER_PHONE * np.abs(distances)
    reach = np.floor([middles - play + 0.5, middles + play + 0.5])
    rows = np.column_stack([np.append(firsts[1:], len(keys)), *reach]).astype(np.int64)
    return Probes(keys, (by_level * scale).clip(0).astype(np.uint8), rows)


def _mishearings(variants: list[Pronunciation], profile: Profile) -> tuple[Longs, Longs, Doubles]:
    """Places in the longest variant, keys and costs in nats: sorted, and each pair once."""
    spelt = [profile.labels(variant.phones) for variant in variants]
    longest, tables = max(spelt, key=len), []
    for labels in spelt:
        if len(labels) >= ORDER:
            keys, costs = _edited(labels, profile)
            pairs = _places_in(longest, labels)[:, None] * _KEYS + keys
            tables.append((pairs * KEY_BASE + costs).ravel())
    pairs, costs = np.divmod(np.sort(np.concatenate(tables)), KEY_BASE)
    is_cheapest = np.diff(pairs, prepend=-1) > 0
    places, keys = np.divmod(pairs[is_cheapest], _KEYS)
    return places, keys, costs[is_cheapest] / COSTS_PER_NAT


def _places_in(longest: list[int], labels: list[int]) -> Longs:
    """For each trigram of one variant, the one of the longest that it stands beside."""
    places = np.arange(len(labels))
    if len(labels) < len(longest):
        blocks = SequenceMatcher(None, labels, longest, autojunk=False).get_matching_blocks()
        for first, other, _ in blocks:
            places[first:] = other + np.arange(len(labels) - first)
    return np.minimum(places[: len(labels) - ORDER + 1], len(longest) - ORDER)


def _edited(labels: list[int], profile: Profile) -> tuple[Longs, Longs]:
    """Keys and costs by (trigram, edit). A key with a blank in it has no postings."""
    edits, phones = profile.edits, np.arange(1, len(profile.phones) + 1)
    insertion, deletion = (np.frombuffer(t, np.uint8) for t in (edits.insertion, edits.deletion))
    around = np.array([0, *labels, 0])[np.arange(len(labels) - ORDER + 1)[:, None] + np.arange(5)]
    said, rows = around[:, 1:-1], len(around)
    substituted = (said @ _DIGITS)[:, None, None] + (phones - said[..., None]) * _DIGITS[:, None]
    inserted = (said[:, :-1] * _DIGITS[0] + said[:, 1:])[..., None] + phones * _DIGITS[1]
    keys = substituted, inserted, around[:, _AFTER_DELETION] @ _DIGITS
    costs = (
        (substitution_costs(profile).T[said, 1:] + 1) * (phones != said[..., None]),
        np.broadcast_to(insertion[1:], inserted.shape),
        deletion[said],
    )
    joined = [np.hstack([each.reshape(rows, -1) for each in table]) for table in (keys, costs)]
    return joined[0], np.minimum(joined[1], KEY_BASE - 1)
