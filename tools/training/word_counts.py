"""Trigram statistics in a form that can be mixed: from text, or from a CMU Sphinx model."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from phonespot.kernels.jit import Doubles, Longs

# From a count of one, of two, and of more, for the sequences never seen (Chen and Goodman, 1998).
_DISCOUNTS = np.array([0, 0.8, 1.1, 1.4])

_SPHINX_MAGIC = b"Trie Language Model\x03"
_SPHINX_NATS = np.log(1.0001)
_SPHINX_LEVEL_BITS = 16
_SPHINX_UNIGRAM = np.dtype([("chance", "<f4"), ("backoff", "<f4"), ("first_pair", "<u4")])


class Sequences(NamedTuple):
    """The chance of each is its surplus, plus a share of what its history has left."""

    words: Longs  # (sequence, place)
    surplus: Doubles
    shares: Doubles  # of the source, before any discount: what it weighs as a history


class WordCounts(NamedTuple):
    words: list[str]
    chances: Doubles
    pairs: Sequences
    triples: Sequences


def counts_of_text(sentences: Sequence[Sequence[str]]) -> WordCounts:
    """Absolute discounting."""
    numbers: dict[str, int] = {}
    said = [numbers.setdefault(word, len(numbers)) for words in sentences for word in words]
    text, owners = np.array(said), np.repeat(range(len(sentences)), [*map(len, sentences)])

    def sequences(length: int) -> Sequences:
        firsts = np.flatnonzero(owners[: 1 - length] == owners[length - 1 :])
        shape = (len(numbers),) * length
        keys = np.ravel_multi_index([text[firsts + place] for place in range(length)], shape)
        keys, counts = np.unique(keys, return_counts=True)
        surplus = counts - _DISCOUNTS.take(counts, mode="clip")
        words = np.column_stack(np.unravel_index(keys, shape))
        return Sequences(words, surplus / len(text), counts / len(text))

    return WordCounts(list(numbers), np.bincount(text) / len(text), sequences(2), sequences(3))


def counts_of_words(uses: Mapping[str, int]) -> WordCounts:
    pairs, triples = (Sequences(np.zeros((0, n), np.int64), *np.zeros((2, 0))) for n in (2, 3))
    return WordCounts(list(uses), np.array([*uses.values()]) / sum(uses.values()), pairs, triples)


def counts_of_sphinx_model(path: Path) -> WordCounts:
    """A binary trigram model, whose trie leads from a word back through its histories.

    PocketSphinx's own converter to text crashes on its English model.
    """
    data = path.read_bytes()
    if not data.startswith(_SPHINX_MAGIC):
        raise ValueError(f"{path} is not a binary CMU Sphinx trigram model")
    count, pair_room, triple_room, _ = np.frombuffer(data, "<u4", 4, len(_SPHINX_MAGIC)).tolist()
    levels_at = len(_SPHINX_MAGIC) + 16
    levels = np.frombuffer(data, "<f4", 3 << _SPHINX_LEVEL_BITS, levels_at)
    pair_levels, backoff_levels, triple_levels = np.exp(levels.reshape(3, -1) * _SPHINX_NATS)
    unigrams = np.frombuffer(data, _SPHINX_UNIGRAM, count + 1, levels_at + levels.nbytes)
    chances, backoffs = (np.exp(unigrams[f][:-1] * _SPHINX_NATS) for f in ("chance", "backoff"))

    # A pair is a word, the levels of its backoff and its chance, and a pointer, packed in bits.
    pairs_at = levels_at + levels.nbytes + unigrams.nbytes
    widths = count.bit_length(), _SPHINX_LEVEL_BITS, _SPHINX_LEVEL_BITS, triple_room.bit_length()
    seconds = np.repeat(np.arange(count), np.diff(unigrams["first_pair"]))
    *fields, first_triples = _bit_fields(data, pairs_at, widths, len(seconds) + 1)
    firsts, pair_backoffs, after = (field[:-1] for field in fields)
    pair_backoffs, after = backoff_levels[pair_backoffs], pair_levels[after]
    surplus = chances[firsts] * np.maximum(0, after - backoffs[firsts] * chances[seconds])
    pairs = Sequences(np.column_stack([firsts, seconds]), surplus, surplus)

    # A triple is the word before such a pair, and the level of its chance.
    triples_at = pairs_at + -(-(pair_room + 1) * sum(widths) // 8) + 8
    endings = np.repeat(np.arange(len(seconds)), np.diff(first_triples))
    earliest, level = _bit_fields(data, triples_at, widths[:2], len(endings))
    keys = seconds * count + firsts
    order = np.argsort(keys, kind="stable")
    histories = order[np.searchsorted(keys, firsts[endings] * count + earliest, sorter=order)]
    lift = np.maximum(0, triple_levels[level] - pair_backoffs[histories] * after[endings])
    surplus = chances[earliest] * after[histories] * lift
    triples = Sequences(np.column_stack([earliest, pairs.words[endings]]), surplus, surplus)

    words = [word.decode() for word in data.rsplit(b"\0", count + 1)[1:-1]]
    return WordCounts(words, chances, pairs, triples)


def _bit_fields(data: bytes, offset: int, widths: Sequence[int], rows: int) -> list[Longs]:
    at_any_byte = np.ndarray(len(data) - 7, "<i8", data, strides=1)
    starts, fields = 8 * offset + np.arange(rows) * sum(widths), []
    for width in widths:
        fields.append(at_any_byte[starts // 8] >> starts % 8 & (1 << width) - 1)
        starts = starts + width
    return fields
