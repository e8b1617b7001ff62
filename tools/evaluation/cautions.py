"""Signs that the hits and the reference do not belong together."""

from collections.abc import Iterator, Sequence

from phonespot.records.results import Hit
from phonespot.tools.evaluation.reference import EvaluationError, Reference


def keyword_cautions(reference: Reference) -> Iterator[str]:
    unsaid = [keyword for keyword in reference.keywords if not reference.said_in(keyword)]
    if len(unsaid) == len(reference.keywords):
        raise EvaluationError(
            f"no keyword is in the transcripts (the first is {unsaid[0]!r}): nothing to measure"
        )
    if unsaid:
        yield (
            f"{len(unsaid)} of {len(reference.keywords)} keywords, such as {unsaid[0]!r}, are "
            "never said; they count only in precision and F"
        )


def hit_cautions(reference: Reference, hits: Sequence[Hit]) -> Iterator[str]:
    queries = {hit.query for hit in hits}.difference(reference.keywords)
    if queries:
        yield f"ignoring queries that are not keywords: {len(queries)}, such as {min(queries)!r}"
    places = {(hit.stream, hit.channel) for hit in hits}
    if strays := [place for place in places if reference.transcript_of(*place) is None]:
        stream, channel = min(strays)
        yield f"ignoring streams outside the set: {len(strays)}, such as {stream} channel {channel}"
