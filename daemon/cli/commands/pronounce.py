"""`phonespot pronounce`."""

from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import msgspec
import typer

from phonespot.cli import options, search_options
from phonespot.cli.messages import complain, printable
from phonespot.cli.reports.files import print_lines
from phonespot.errors import PhonespotError
from phonespot.lexicon_file import read_lexicon
from phonespot.search.errors import LexiconError, QueryError
from phonespot.search.query.parser import parse_query
from phonespot.search.query.syntax import phrases
from phonespot.text_files import as_text

if TYPE_CHECKING:
    from phonespot.models.pronunciation import Pronouncer
    from phonespot.search.term import Term


class _Saying(msgspec.Struct):
    phrase: str
    phones: str
    probability: float
    guessed: bool


def _spelling(lang: str) -> tuple[str, Path]:
    """The language's code, and its table or pack. A table alone is named for its language."""
    from phonespot.models import TABLE_FILE
    from phonespot.search.term import spelling_folder

    with suppress(QueryError):
        return lang, spelling_folder(lang)
    path = Path(lang).absolute()
    if path.is_file():
        return path.parent.name if path.name == TABLE_FILE else path.stem, path
    if path.suffix == ".toml":
        raise typer.BadParameter(f"there is no file {lang}", param_hint="--lang")
    language = options.pack_for(lang).profile.language
    return language, spelling_folder(language)


def _show(term: "Term", pronouncer: "Pronouncer", as_json: bool) -> None:
    from phonespot.search.sayings import shortness_warnings

    variants = term.said_by(pronouncer)
    lines = [] if as_json else [printable(term.text)]
    for variant in variants:
        phones = " ".join(variant.phones)
        if as_json:
            saying = _Saying(term.text, phones, round(variant.probability, 4), variant.guessed)
            lines.append(msgspec.json.encode(saying).decode())
        else:
            note = "  guessed from the spelling" if variant.guessed else ""
            lines.append(f"  {variant.probability:.2f}  /{phones}/{note}")
    print_lines(lines)
    for warning in shortness_warnings(term.text, variants):
        complain(f"warning: {warning}")


def pronounce(
    query: Annotated[list[str], typer.Argument(help="Words, phrases or whole queries.")],
    lang: Annotated[
        str, typer.Option(metavar="CODE", help="A language, a pack's folder or a spelling table.")
    ] = "en",
    lexicon: search_options.Lexicon = None,
    as_json: options.Json = False,
) -> None:
    """Show the phones that a query is searched for by."""
    from phonespot.search.lexicon import entries_in, user_lexicon
    from phonespot.search.term import Term, load_pronouncer

    language, spelling = _spelling(lang)
    try:
        entries = user_lexicon(read_lexicon(lexicon) if lexicon else {})
    except LexiconError as error:
        raise PhonespotError(f"{lexicon}: {error}") from error
    pronouncer, status = load_pronouncer(spelling, entries_in(language, entries)), 0
    for text in query:
        try:
            for phrase in phrases(parse_query(as_text(text))):
                _show(Term(phrase), pronouncer, as_json)
        except QueryError as error:
            complain(error)
            status = 1
    raise typer.Exit(status)
