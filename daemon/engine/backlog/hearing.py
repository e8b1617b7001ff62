"""Recognising a recording. It needs no index, so it can be done in another process."""

import hashlib
from collections.abc import Callable, Iterator
from itertools import islice
from pathlib import Path
from typing import NamedTuple

import numpy as np
from msgspec.structs import replace

from phonespot.audio.files import is_headerless, open_recording
from phonespot.audio.samples import SAMPLE_RATE, Samples
from phonespot.engine.backlog.offers import Offer
from phonespot.kernels.lattice.lattice_layout import BLANK, PHONE
from phonespot.models import DEFAULT_LANGUAGE
from phonespot.models.pack import Pack
from phonespot.recognition.lattice import Lattice
from phonespot.recognition.recogniser import Recogniser
from phonespot.records.requests import HeardFile

_FRAME, _LOUD = SAMPLE_RATE // 10, 100  # that level is -50 dBFS
_BLOCKS_AT_ONCE = 20
_FEWEST_LOUD_SECONDS = 2
_FEWEST_PHONES_A_SECOND = 1.5  # calls have 7 to 15
_MOST_ARCS_A_PHONE = 28  # calls have up to 23, and speech at half its rate mostly over 30
# The language is judged on a channel's first minute or so of speech, if it has about 13 s of it.
_JUDGED_NODES, _FEWEST_JUDGED_PHONES = 1500, 150
_FEWEST_FOREIGN_ARCS = 8.5  # a phone: clearer speech is English, and needs no word model
# A phone: as words, English calls seldom cost more, and other languages mostly do.
_FOREIGN_NATS = 2.9


class Heard(NamedTuple):
    file: HeardFile
    lattices: dict[int, Lattice]  # by channel


def _fingerprint(path: Path) -> bytes | None:
    try:
        with path.open("rb") as file:
            return hashlib.file_digest(file, "sha256").digest()[:16]
    except OSError:
        return None


def _longer(blocks: Iterator[Samples]) -> Iterator[Samples]:
    """So that the network's batches are full."""
    while several := list(islice(blocks, _BLOCKS_AT_ONCE)):
        yield np.concatenate(several, axis=1)


def _loud_frames(block: Samples) -> int:
    frames = block[:, : block.shape[1] // _FRAME * _FRAME].reshape(
        len(block), block.shape[1] // _FRAME, _FRAME
    )
    variances = np.vecdot(frames, frames) / _FRAME - frames.mean(axis=2) ** 2
    return int((variances > _LOUD**2).any(axis=0).sum())


def _phone_arcs(lattice: Lattice) -> int:
    return int((lattice.arcs[:, PHONE] != BLANK).sum())


def _has_speech(lattices: list[Lattice], loud_seconds: float, offer: Offer) -> bool:
    phones = sum(len(each.best_labels()) for each in lattices)
    arcs = sum(map(_phone_arcs, lattices))
    # Only where no header vouches for the rate is mere doubt worth a warning.
    if arcs > phones * _MOST_ARCS_A_PHONE and offer.source and is_headerless(offer.path):
        return False
    return phones >= loud_seconds * _FEWEST_PHONES_A_SECOND


def _seems_foreign(lattice: Lattice, pack: Pack) -> bool:
    if pack.profile.language != DEFAULT_LANGUAGE or len(lattice.nodes) < _FEWEST_JUDGED_PHONES:
        return False
    start = lattice if len(lattice.nodes) <= _JUDGED_NODES else next(lattice.pieces(_JUDGED_NODES))
    phones, arcs = len(start.best_labels()), _phone_arcs(start)
    if phones < _FEWEST_JUDGED_PHONES or arcs < phones * _FEWEST_FOREIGN_ARCS:
        return False
    from phonespot.search.wording import cost_as_words

    return cost_as_words(start, pack.profile) > phones * _FOREIGN_NATS


def hear(
    pack: Pack, offer: Offer, on_progress: Callable[[float], object] = lambda _: None
) -> Heard | None:
    """None if it is unchanged. `on_progress` is told the seconds of each block as it is done."""
    fingerprint = _fingerprint(offer.path) if offer.source else None
    if fingerprint and fingerprint == offer.known:
        return None
    with open_recording(offer.path, offer.encoding) as recording:
        loud_frames = 0
        channels = [(c, Recogniser(pack), list[Lattice]()) for c in recording.channels]
        for block in _longer(recording.blocks()):
            for samples, (_, recogniser, pieces) in zip(block, channels, strict=True):
                pieces.append(recogniser.feed(samples))
            loud_frames += _loud_frames(block)
            on_progress(block.shape[1] / SAMPLE_RATE)
    lattices = {
        c if offer.side is None else 2 * c + offer.side: Lattice.joined([*pieces, each.finish()])
        for c, each, pieces in channels
    }
    loud = loud_frames * _FRAME / SAMPLE_RATE
    if loud >= _FEWEST_LOUD_SECONDS and not _has_speech([*lattices.values()], loud, offer):
        recording.warn(
            f"almost no clear speech was heard in {loud:.0f} s of sound. If it is not music or "
            "noise, its rate or encoding is wrong; without a header, state them with --encoding"
        )
    elif any(_seems_foreign(each, pack) for each in lattices.values()):
        recording.warn(
            "this does not sound like English, or is very unclear. If it is in another language, "
            "index it again with --lang"
        )
    details = offer.details
    if are_mixed(offer, len(lattices)):
        details = replace(details, speakers=[])
    source = offer.source if fingerprint else None
    file = HeardFile(offer.call, offer.name, source, fingerprint, channels[0][1].seconds, details)
    return Heard(file, lattices)


def are_mixed(offer: Offer, channels: int) -> bool:
    """Whether its speakers share a channel, so that to name any of them would be wrong."""
    return offer.side is None and channels == 1 < len(offer.stated.speakers)
