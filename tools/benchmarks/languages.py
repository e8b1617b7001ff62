"""Each language's accuracy on real speech, beside `onebest`, the English pack and Whisper tiny.

python -m phonespot.tools.benchmarks.languages SAMPLE WORK [--lang CODE_OR_PACK]...
"""

import sys
from collections.abc import Callable, Iterator
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import msgspec
import numpy as np
import typer
from msgspec.structs import replace

from phonespot.errors import PhonespotError
from phonespot.index.snapshot import read_index
from phonespot.local import Index
from phonespot.models import DEFAULT_LANGUAGE, PACKS, TABLE_FILE
from phonespot.models.pack import Pack, open_pack
from phonespot.models.pronunciation import Pronunciation, nearest_english
from phonespot.records.requests import Search
from phonespot.records.results import Hit
from phonespot.search.methods import DEFAULT_METHOD
from phonespot.search.searcher import search
from phonespot.search.term import QueryError, Term
from phonespot.tools.benchmarks.fuzzy_text import search_texts
from phonespot.tools.benchmarks.language_set import LanguageSet, language_set
from phonespot.tools.benchmarks.peer_audio import recordings_in
from phonespot.tools.benchmarks.recheck import hits_of
from phonespot.tools.benchmarks.whisper_models import WHISPER_CACHE, converted_whisper
from phonespot.tools.benchmarks.whisper_peer import transcribe
from phonespot.tools.evaluation.judging import judge
from phonespot.tools.evaluation.markdown import table
from phonespot.tools.evaluation.metrics import Scorer
from phonespot.tools.evaluation.reference import EvaluationError
from phonespot.tools.evaluation.searching import HITS_PER_KEYWORD
from phonespot.tools.training.text_words import characters_apart, words_in

LONG_WORD_PHONES = 6
_MAPPED_PRONUNCIATIONS = 3


class System(StrEnum):
    DEFAULT = "default"
    ONEBEST = "onebest"
    ENGLISH = "english"
    WHISPER_TINY = "whisper-tiny"
    RECHECK = "recheck"


def _pronunciations(keyword: str, pack: Pack) -> list[Pronunciation]:
    """None for a word that the language cannot say, which then counts as missed."""
    try:
        return Term(keyword).pronunciations(pack.profile.language)
    except QueryError:
        return []


def in_english_phones(pronunciation: Pronunciation) -> str:
    words = ([n for phone in word for n in nearest_english(phone)] for word in pronunciation.words)
    return " ".join(f"/{' '.join(word)}/" for word in words)


def _indexed(test: LanguageSet, pack: Pack) -> Path:
    index = test.audio.with_name(f"index-{pack.profile.name}")
    with Index(index) as archive:
        archive.add(recordings_in(test.audio), lang=str(pack.folder.absolute()))
    return index


def _searched(
    test: LanguageSet, pack: Pack, method: str, queries_for: Callable[[str], list[str]]
) -> Iterator[Hit]:
    snapshot = read_index(_indexed(test, pack))
    options = Search(limit=HITS_PER_KEYWORD, all=True, method=method)
    for keyword in test.reference.keywords:
        for query in queries_for(keyword):
            yield from (
                replace(hit, query=keyword)
                for hit in search(snapshot, replace(options, query=query)).hits
            )


def _transcribed(test: LanguageSet, whisper_cache: Path) -> Iterator[Hit]:
    """Chinese is compared by characters, all simplified, so that Whisper's script costs nothing."""
    from opencc import OpenCC

    saved, simplify = test.audio.with_name("whisper-tiny.json"), OpenCC("t2s").convert
    if not saved.exists():
        texts = transcribe(converted_whisper("tiny", whisper_cache), test.audio, test.language)
        saved.write_bytes(msgspec.json.encode(texts))

    def plain(text: str) -> str:
        return characters_apart(simplify(" ".join(words_in(text, test.language))))

    texts = msgspec.json.decode(saved.read_bytes(), type=dict[str, str])
    plain_texts = {stream: plain(text) for stream, text in texts.items()}
    for keyword in test.reference.keywords:
        yield from (replace(h, query=keyword) for h in search_texts(plain_texts, [plain(keyword)]))


def _hits(system: System, test: LanguageSet, pack: Pack, whisper_cache: Path) -> Iterator[Hit]:
    def as_typed(keyword: str) -> list[str]:
        return [keyword] if _pronunciations(keyword, pack) else []

    def mapped(keyword: str) -> list[str]:
        likeliest = _pronunciations(keyword, pack)[:_MAPPED_PRONUNCIATIONS]
        return list(dict.fromkeys(map(in_english_phones, likeliest)))

    if system is System.WHISPER_TINY:
        return _transcribed(test, whisper_cache)
    if system is System.RECHECK:
        sayable = filter(as_typed, test.reference.keywords)
        return iter(hits_of(Index(_indexed(test, pack)), sayable, recheck=True))
    if system is System.ENGLISH:
        return _searched(test, open_pack(DEFAULT_LANGUAGE), DEFAULT_METHOD, mapped)
    return _searched(test, pack, DEFAULT_METHOD if system is System.DEFAULT else system, as_typed)


def _source(sample: Path, language: str) -> Path:
    """Common Voice adds a region to some codes, as in zh-CN."""
    for name in (language, f"{language}-{'CN' if language == 'zh' else language.upper()}"):
        if (sample / name).is_dir():
            return sample / name
    raise EvaluationError(f"{sample} has no folder for the language {language}")


def _row(name: str, sample: Path, work: Path, systems: list[System], cache: Path) -> list[str]:
    pack = open_pack(name)
    language = pack.manifest.profile.language
    test = language_set(_source(sample, language), language, work / language / "audio")
    reference = test.reference
    firsts = (_pronunciations(keyword, pack)[:1] for keyword in reference.keywords)
    is_long = np.array([any(len(p.phones) >= LONG_WORD_PHONES for p in f) for f in firsts], float)
    row = [name, f"{len(reference.recordings)}", f"{test.speakers}"]
    row += [f"{reference.seconds / 60:.1f}", f"{len(is_long)} / {is_long.sum():.0f}"]
    for system in systems:
        print(f"{name}: running {system}", file=sys.stderr, flush=True)
        scorer = Scorer(judge(reference, _hits(system, test, pack, cache)), reference.seconds)
        row.append(f"{scorer.figures().map or 0:.3f} / {scorer.figures(is_long).map or 0:.3f}")
    return row


def main(
    sample: Annotated[Path, typer.Argument(help="A Common Voice folder for each language.")],
    work: Annotated[Path, typer.Argument(help="Keeps audio, indexes and Whisper's text.")],
    lang: Annotated[
        list[str] | None, typer.Option(help="A code or a pack's folder.", show_default="all")
    ] = None,
    system: Annotated[
        list[System] | None, typer.Option(help="Run this one; may be repeated.", show_default="all")
    ] = None,
    whisper_cache: Annotated[
        Path, typer.Option(help="Where converted Whisper models are kept.")
    ] = WHISPER_CACHE,
) -> None:
    """Print a Markdown table of MAP over all words / over words of six phones or more."""
    names = lang or sorted(path.parent.name for path in PACKS.glob(f"*/{TABLE_FILE}"))
    systems = system or list(System)
    rows = [_row(name, sample, work, systems, whisper_cache) for name in names]
    print(table(["language", "clips", "speakers", "minutes", "words", *systems], rows))


if __name__ == "__main__":
    try:
        typer.run(main)
    except PhonespotError as failure:
        sys.exit(str(failure))
