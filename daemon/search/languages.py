"""Which of an index's languages can pronounce a phrase."""

from phonespot.errors import RequestError
from phonespot.index.snapshot import Snapshot
from phonespot.models import DEFAULT_LANGUAGE, PACKS
from phonespot.models.pack import MANIFEST_FILE, PackError, language_folder
from phonespot.models.profile import Profile
from phonespot.records.requests import Search
from phonespot.search.errors import QueryError
from phonespot.search.scope import Region
from phonespot.search.tallies import Refusals
from phonespot.search.term import Term


def language_of(region: Region) -> str:
    return region.segment.profile.language


def check_language(request: Search, snapshot: Snapshot) -> None:
    if request.lang is None or request.tallies:  # in a pool, another index may be the one with it
        return
    if all(segment.profile.language != request.lang for segment in snapshot.segments):
        try:
            language_folder(request.lang)
        except PackError as error:
            raise RequestError(str(error)) from error


def refusals_of(term: Term, regions: list[Region]) -> Refusals:
    refusals: dict[str, str | None] = {}
    for profile in {each.segment.profile.name: each.segment.profile for each in regions}.values():
        refusals[profile.language] = refusals.get(profile.language) or refusal(term, profile)
    return refusals


def refusal(term: Term, profile: Profile) -> str | None:
    try:
        variants = term.pronunciations(profile.language)
    except QueryError as error:
        return str(error)
    unknown = {phone for each in variants for phone in each.phones}.difference(profile.phones)
    if unknown:
        return (
            f"{term.text[:40]!r} has /{' '.join(sorted(unknown))}/, which the pack {profile.name} "
            "did not know; index that speech again"
        )
    return None


def check_sayable(term: Term, language: str | None) -> None:
    """With no speech to go by, a phrase is good if this language, or else any, can say it."""
    shipped = sorted(path.parent.name for path in PACKS.glob(f"*/{MANIFEST_FILE}"))
    errors = []
    for each in [language] if language else [DEFAULT_LANGUAGE, *shipped]:
        try:
            term.pronunciations(each)
        except QueryError as error:
            errors.append(error)
        else:
            return
    raise errors[0]
