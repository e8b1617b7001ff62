"""The phones that a query is searched for by, as users are shown them."""

from phonespot.index.snapshot import Snapshot
from phonespot.models import DEFAULT_LANGUAGE
from phonespot.models.pronunciation import Pronunciation
from phonespot.records.requests import Pronounce
from phonespot.records.results import Pronounced, Saying
from phonespot.search.errors import QueryError
from phonespot.search.lexicon import user_lexicon
from phonespot.search.query.parser import parse_query
from phonespot.search.query.syntax import phrases
from phonespot.search.term import Term

# Fewer phones than this are often part of other words, and one misheard phone is too large a share.
FEWEST_RELIABLE_PHONES = 5


def pronounce(snapshot: Snapshot, request: Pronounce) -> Pronounced:
    """In each language of the index that can say it."""
    spoken = sorted({segment.profile.language for segment in snapshot.segments})
    lexicon, sayings, warnings = user_lexicon(request.lexicon), [], []
    for text in phrases(parse_query(request.query)):
        term, refusals, languages = Term(text, lexicon), [], spoken or [DEFAULT_LANGUAGE]
        for language in languages:
            try:
                variants = term.pronunciations(language)
            except QueryError as refusal:
                refusals.append(refusal)
                continue
            warnings += shortness_warnings(text, variants)
            sayings += [
                Saying(text, language, " ".join(v.phones), round(v.probability, 4), v.guessed)
                for v in variants
            ]
        if len(refusals) == len(languages):
            raise refusals[0]
    return Pronounced(sayings, [*dict.fromkeys(warnings)])


def shortness_warnings(text: str, variants: list[Pronunciation]) -> list[str]:
    if (count := len(variants[0].phones)) >= FEWEST_RELIABLE_PHONES:
        return []
    return [
        f"{text!r} is too short to be reliable ({count} of the {FEWEST_RELIABLE_PHONES} phones "
        "needed); add a word that is said next to it"
    ]
