"""The lattices of a spoken query's examples, in whichever form they came."""

from collections.abc import Sequence
from contextlib import suppress
from functools import lru_cache

import msgspec
import numpy as np

from phonespot.audio.wire import WireDecoder
from phonespot.errors import RequestError
from phonespot.index.snapshot import Snapshot
from phonespot.models import DEFAULT_LANGUAGE
from phonespot.models.pack import Pack, PackError, shipped_pack
from phonespot.models.profile import Profile
from phonespot.recognition.lattice import Lattice
from phonespot.recognition.recogniser import recognise_clip
from phonespot.records.requests import GetExcerpt, PortableLattice, Search
from phonespot.records.spans import MAX_EXAMPLE_SECONDS
from phonespot.search.errors import QueryError
from phonespot.search.excerpt import lattice_of
from phonespot.search.languages import check_language
from phonespot.search.methods.example import Example

_latest_pack = lru_cache(maxsize=1)(shipped_pack)  # each holds a network


def heard_examples(
    request: Search, frames: Sequence[bytes], snapshot: Snapshot, loaded: Pack | None
) -> list[Example]:
    check_language(request, snapshot)
    audio, examples = iter(frames), []
    for each in request.examples:
        if each.encoding is not None:
            pack = _pack_for(request.lang, snapshot, loaded)
            examples.append(_recognised(WireDecoder(each.encoding, each.rate), next(audio), pack))
        elif each.lattice:
            examples.append(_unpacked(each.lattice))
        else:
            span = GetExcerpt(each.stream or "", each.start, each.end, each.channel, each.call)
            examples.append(Example(*lattice_of(snapshot, span)))
    return examples


def _recognised(decoder: WireDecoder, data: bytes, pack: Pack) -> Example:
    if (seconds := len(data) / decoder.bytes_per_second) > MAX_EXAMPLE_SECONDS:
        raise QueryError(
            f"an example may last {MAX_EXAMPLE_SECONDS} s, not {seconds:.1f}; "
            "cut it to the word or phrase"
        )
    samples = np.concatenate([decoder.decode(data), decoder.flush()])
    return Example(recognise_clip(pack, samples), pack.profile)


def _unpacked(portable: PortableLattice) -> Example:
    with suppress(msgspec.ValidationError):
        profile = msgspec.convert(portable.profile, Profile)
        if len(portable.nodes) % 3 == len(portable.arcs) % 3 == 0 and profile.is_consistent():
            lattice = Lattice.from_bytes(portable.nodes, portable.arcs)
            if lattice.is_well_formed(len(profile.phones)):
                return Example(lattice, profile)
    raise RequestError("an example's `lattice` is damaged; send it as `excerpt` gave it")


def _pack_for(language: str | None, snapshot: Snapshot, loaded: Pack | None) -> Pack:
    """That of the language asked for, or else of the index's only one, or else the daemon's."""
    spoken = {segment.profile.language for segment in snapshot.segments}
    usual = loaded.profile.language if loaded else DEFAULT_LANGUAGE
    language = language or (spoken.pop() if len(spoken) == 1 else usual)
    if loaded and loaded.profile.language == language:
        return loaded
    try:
        return _latest_pack(language)
    except PackError as error:
        raise QueryError(f"the example cannot be recognised: {error}") from error
