"""Which recordings to hear, as which calls, and with what said of them."""

import os
import stat
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

from phonespot.audio.files import STANDARD_INPUT, is_headerless
from phonespot.audio.headerless import Encoding
from phonespot.catalogue.file_names import Naming, Side, side_of
from phonespot.catalogue.pairing import Unpaired, pair_records
from phonespot.index.part import new_call_id
from phonespot.limits import MAX_BATCH
from phonespot.models.profile import Profile
from phonespot.records.calls import ENCODING_TAG, Details
from phonespot.records.requests import Asker, LookUp
from phonespot.records.results import Known, LookedUp
from phonespot.text_files import as_text


class Offer(NamedTuple):
    """A recording, and what the index holds of it."""

    path: Path
    name: str
    # The real path. None for what can be read only once, or not at all: opening it will say why.
    source: bytes | None = None
    size: int = 0
    call: str = ""
    side: int | None = None  # if it is one of a call's two files
    known: bytes | None = None  # with this fingerprint, there is nothing to hear
    is_forgotten: bool = False  # and `known` is the fingerprint that it had
    details: Details = Details()  # for its call, if it is heard
    stated: Details = Details()  # the user's own word, which holds even if it is unchanged
    encoding: str | None = None  # as stated, now or earlier


class Wishes(NamedTuple):
    """What the user says of some recordings."""

    stated: Details = Details()  # of them all
    naming: Naming = Naming()
    call_records: Path | None = None
    replaces_language: bool = False  # redo the files that were heard in another
    upgrade: bool = False  # redo those that another model of the language heard
    revives: bool = False  # take forgotten recordings too
    encoding: Encoding | None = None  # of the files that have no header

    def is_outdated(self, known: Known, profile: Profile) -> bool:
        if known.call is None:
            return self.revives
        if known.language != profile.language:
            return self.replaces_language
        return self.upgrade and known.pack != profile.name


def offers(
    archive: Asker, paths: Iterable[Path], profile: Profile, wishes: Wishes
) -> tuple[list[Offer], list[str]]:
    """Each file once, under the first of its names; and warnings."""
    distinct: dict[bytes | Path, Offer] = {}
    for offer in map(_offer, paths):
        distinct.setdefault(offer.source or offer.path, offer)
    sides = {each.source: side_of(each.path) for each in distinct.values() if each.source}
    partners = [_real(side.partner) for side in sides.values() if side]
    sources = list(dict.fromkeys([*sides, *partners]))
    known = dict(zip(sources, _look_up(archive, sources), strict=True))
    new_calls: dict[bytes, str] = {}
    placed = [
        _placed(offer, sides[offer.source], known, new_calls, profile, wishes)
        if offer.source
        else offer._replace(call=new_call_id(), encoding=str(wishes.encoding or "") or None)
        for offer in distinct.values()
    ]
    return _described(placed, {each.call for each in known.values()}, wishes)


def _real(path: Path) -> bytes:
    return os.fsencode(os.path.realpath(path))


def _offer(path: Path) -> Offer:
    try:
        if path != STANDARD_INPUT and stat.S_ISREG((status := path.stat()).st_mode):
            return Offer(path, as_text(path), _real(path), status.st_size)
    except OSError:
        pass
    return Offer(path, as_text(path))


def _look_up(archive: Asker, sources: Sequence[bytes]) -> Iterator[Known]:
    for first in range(0, len(sources), MAX_BATCH):
        names = [as_text(source) for source in sources[first : first + MAX_BATCH]]
        yield from archive.ask(LookUp(names), LookedUp).files


def _placed(
    offer: Offer,
    side: Side | None,
    known: dict[bytes, Known],
    new_calls: dict[bytes, str],
    profile: Profile,
    wishes: Wishes,
) -> Offer:
    """In the call that it is in already, or that its other side is in, or in a new one."""
    assert offer.source
    own, files = known[offer.source], [offer.source]
    if side:
        files.insert(1 - side.channel, _real(side.partner))
    earlier = [call for file in files if (call := known[file].call)]
    call = earlier[0] if earlier else new_calls.setdefault(files[0], new_call_id())
    # It was indexed before its other side was there.
    has_moved = side and own.call and (own.call, own.channel) != (call, side.channel)
    is_stated = wishes.encoding and is_headerless(offer.path)
    encoding = str(wishes.encoding) if is_stated else own.encoding
    is_restated = own.call and encoding != own.encoding
    is_current = not (has_moved or is_restated or wishes.is_outdated(own, profile))
    return offer._replace(
        call=call,
        side=side.channel if side else None,
        known=own.fingerprint if is_current else None,
        is_forgotten=own.call is None,
        encoding=encoding,
    )


def _described(
    placed: list[Offer], known_calls: set[str | None], wishes: Wishes
) -> tuple[list[Offer], list[str]]:
    naming, calls, stated, misfits = wishes.naming, dict[str, Unpaired](), {}, []
    for offer in placed:
        if offer.call not in calls:
            path = offer.source and Path(os.fsdecode(offer.source))
            guessed = naming.details(path, offer.name) if path else Details()
            calls[offer.call] = Unpaired(offer.name, guessed)
            if (matched := naming.matched(offer.name)) is None and naming.pattern:
                misfits.append(offer.name)
            in_zone = Details(guessed.time, guessed.time_from) if naming.zone else Details()
            stated[offer.call] = in_zone | (matched or Details())
    warnings = [
        f"the name pattern does not fit {len(misfits)} of the files, such as {name}"
        for name in misfits[:1]
    ]
    if wishes.call_records:
        pairing = pair_records(wishes.call_records, calls, naming.zone)
        warnings += pairing.warnings
        for call, details in pairing.details.items():
            stated[call] |= details

    def described(offer: Offer) -> Offer:
        guessed, own = calls[offer.call].details, stated[offer.call] | wishes.stated
        if offer.call in known_calls:  # a guess must not undo what was stated earlier
            guessed = Details(guessed.time if guessed.time_from == "modified" else None, "modified")
        if offer.encoding and offer.source:
            guessed |= Details(tags={ENCODING_TAG: offer.encoding})
        return offer._replace(details=guessed | own, stated=own)

    return list(map(described, placed)), warnings
