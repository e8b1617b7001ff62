"""Recognising a recording. It needs no index, so it can be done in another process."""

import hashlib
from collections.abc import Callable, Iterator
from itertools import islice, repeat
from pathlib import Path
from typing import NamedTuple

import numpy as np
from msgspec.structs import replace

from phonespot.audio.files import is_headerless, open_recording
from phonespot.audio.samples import SAMPLE_RATE, Samples
from phonespot.engine.backlog.language_doubt import language_doubt
from phonespot.engine.backlog.offers import Offer
from phonespot.models.pack import Pack
from phonespot.recognition.lattice import Lattice
from phonespot.recognition.recogniser import Recogniser
from phonespot.records.requests import HeardFile

_FRAME, _LOUD = SAMPLE_RATE // 10, 100  # that level is -50 dBFS
_BLOCKS_AT_ONCE = 20
_FEWEST_LOUD_SECONDS = 2
_FEWEST_PHONES_A_SECOND = 1.5  # calls have 7 to 15
_MOST_ARCS_A_PHONE = 28  # calls have up to 23, and speech at half its rate mostly over 30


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


def _has_speech(lattices: list[Lattice], loud_seconds: float, offer: Offer) -> bool:
    phones = sum(len(each.best_labels()) for each in lattices)
    arcs = sum(each.phone_arcs for each in lattices)
    # Only where no header vouches for the rate is mere doubt worth a warning.
    if arcs > phones * _MOST_ARCS_A_PHONE and offer.source and is_headerless(offer.path):
        return False
    return phones >= loud_seconds * _FEWEST_PHONES_A_SECOND


def hear(
    pack: Pack, offer: Offer, on_progress: Callable[[float], object] = lambda _: None
) -> Heard | None:
    """None if it is unchanged. `on_progress` is told the seconds of each block as it is done."""
    fingerprint = _fingerprint(offer.path) if offer.source else None
    if fingerprint and fingerprint == offer.known:
        return None
    with open_recording(offer.path, offer.encoding) as recording:
        loud_frames, opening = 0, list[Samples]()
        channels = [(c, Recogniser(pack), list[Lattice]()) for c in recording.channels]
        for block in _longer(recording.blocks()):
            for samples, (_, recogniser, pieces) in zip(block, channels, strict=True):
                pieces.append(recogniser.feed(samples))
            opening = opening or list(block)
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
    else:
        doubts = map(language_doubt, lattices.values(), opening, repeat(pack))
        if doubt := next(filter(None, doubts), None):
            recording.warn(doubt)
    details = offer.details
    if are_mixed(offer, len(lattices)):
        details = replace(details, speakers=[])
    source = offer.source if fingerprint else None
    file = HeardFile(offer.call, offer.name, source, fingerprint, channels[0][1].seconds, details)
    return Heard(file, lattices)


def are_mixed(offer: Offer, channels: int) -> bool:
    """Whether its speakers share a channel, so that to name any of them would be wrong."""
    return offer.side is None and channels == 1 < len(offer.stated.speakers)
