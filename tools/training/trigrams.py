"""Mix the counts of several sources into one pruned trigram model."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from phonespot.kernels.jit import Doubles, Longs
from phonespot.kernels.words.word_histories import MOST_WORDS, NATS_PER_LEVEL, Levels, Trigrams
from phonespot.models.word_model import UNKNOWN_WORD
from phonespot.tools.training.word_counts import Sequences, WordCounts

_SENTENCE_MARKS = ("<s>", "</s>")
_LEAST_UNKNOWN = 0.01  # callers say names that no text has
_LEAST_BACKOFF = 0.02

Sources = Sequence[tuple[float, WordCounts]]  # each with its weight


class _Table(NamedTuple):
    """Sequences by their key, which has the words' numbers as its digits."""

    keys: Longs
    surplus: Doubles
    shares: Doubles

    def at(self, keys: Longs, values: Doubles) -> Doubles:
        """`values` has one for each sequence. One that is not listed gets 0."""
        places = np.searchsorted(self.keys, keys)
        return np.where(np.append(self.keys, -1)[places] == keys, np.append(values, 0)[places], 0)


def _table(parts: list[tuple[float, Longs, Sequences]], total: float) -> _Table:
    keys, surplus, shares = [], [], []
    for weight, numbers, own in parts:
        words = numbers[own.words]
        kept = (words >= 0).all(axis=1)
        keys.append(words[kept] @ MOST_WORDS ** np.arange(words.shape[1])[::-1])
        surplus.append(weight / total * own.surplus[kept])
        shares.append(weight / total * own.shares[kept])
    distinct, owners = np.unique(np.concatenate(keys), return_inverse=True)
    sums = (np.bincount(owners, np.concatenate(each)).astype(float) for each in (surplus, shares))
    return _Table(distinct, *sums)


def _mixed(sources: Sources, numbers: Mapping[str, int]) -> tuple[Doubles, _Table, _Table]:
    chances, pairs, triples = np.zeros(len(numbers) + 1), [], []
    for weight, source in sources:
        own = np.array([numbers.get(word, UNKNOWN_WORD) for word in source.words])
        own[np.isin(source.words, _SENTENCE_MARKS)] = -1
        np.add.at(chances, own[own >= 0], weight * source.chances[own >= 0])
        pairs.append((weight, own, source.pairs))
        triples.append((weight, own, source.triples))
    chances[UNKNOWN_WORD] = max(chances[UNKNOWN_WORD], _LEAST_UNKNOWN * chances.sum())
    return chances / chances.sum(), _table(pairs, chances.sum()), _table(triples, chances.sum())


def _pruned(table: _Table, expected: Doubles, most: int) -> Longs:
    """The sequences that change the model most, from what a shorter history makes of each."""
    gains = (table.surplus + expected) * np.log1p(table.surplus / expected) - table.surplus
    best = np.argsort(-gains, kind="stable")[:most]
    return np.sort(best[gains[best] > 0])


def _backoffs(histories: Longs, surplus: Doubles, shares: Doubles) -> Doubles:
    return np.maximum(1 - np.bincount(histories, surplus, len(shares)) / shares, _LEAST_BACKOFF)


def _levels(ratios: Doubles) -> Levels:
    return np.asarray(np.rint(-np.log(ratios) / NATS_PER_LEVEL).clip(-128, 127), np.int8)


def estimate_trigrams(
    sources: Sources, numbers: Mapping[str, int], most_pairs: int, most_triples: int
) -> tuple[Doubles, Trigrams]:
    """Also each word's chance alone. A source counts for more after a history that it knows."""
    priors, pairs, triples = _mixed(sources, numbers)
    firsts, seconds = np.divmod(pairs.keys, MOST_WORDS)
    unseen = priors * _backoffs(firsts, pairs.surplus, priors)
    kept = _pruned(pairs, unseen[firsts] * priors[seconds], most_pairs)
    listed = _Table(pairs.keys[kept], pairs.surplus[kept], pairs.shares[kept])
    firsts, seconds = firsts[kept], seconds[kept]
    backoffs = _backoffs(firsts, listed.surplus, priors)

    def lift(keys: Longs) -> Doubles:
        """How much likelier the second word of each pair is than it is alone."""
        first, second = np.divmod(keys, MOST_WORDS)
        return listed.at(keys, listed.surplus) / priors[first] / priors[second] + backoffs[first]

    histories, thirds = np.divmod(triples.keys, MOST_WORDS)
    earlier, last = np.divmod(histories, MOST_WORDS)
    shares = pairs.at(histories, pairs.shares) + unseen[earlier] * priors[last]
    shorter = lift(last * MOST_WORDS + thirds)
    kept = _pruned(triples, shares * shorter * priors[thirds], most_triples)
    kept = kept[np.lexsort((thirds[kept], earlier[kept], last[kept]))]
    backwards = last[kept] * MOST_WORDS + earlier[kept]
    backwards, leaders, owners = np.unique(backwards, return_index=True, return_inverse=True)
    surplus, shares, thirds = triples.surplus[kept], shares[kept], thirds[kept]
    pair_backoffs = _backoffs(owners, surplus, shares[leaders])
    lifts = surplus / shares / priors[thirds] + pair_backoffs[owners] * shorter[kept]

    words, every = len(priors), np.append(firsts, len(priors) + owners)
    return priors, Trigrams(
        np.searchsorted(every, np.arange(words + len(backwards) + 1)).astype(np.int32),
        np.append(seconds, thirds).astype(np.uint16),
        _levels(np.append(lift(listed.keys), lifts)),
        _levels(np.append(backoffs, pair_backoffs)),
        np.searchsorted(backwards, np.arange(words + 1) * MOST_WORDS).astype(np.int32),
        (backwards % MOST_WORDS).astype(np.uint16),
    )
