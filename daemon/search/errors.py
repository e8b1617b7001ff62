"""What can be wrong with a search."""

from phonespot.errors import PhonespotError


class QueryError(PhonespotError):
    code = "bad_query"


class LexiconError(PhonespotError):
    code = "bad_lexicon"


class NoSuchStreamError(QueryError):
    detail = "no_such_stream"
