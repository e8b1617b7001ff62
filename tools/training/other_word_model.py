"""Make the word model of a language other than English.

python -m phonespot.tools.training.other_word_model LANGUAGE SENTENCES --without SAMPLE/LANGUAGE

It mixes pyspellchecker's counts of words in subtitles with the sentences that Common Voice gives
its speakers, from one language's folder.
"""

import re
from pathlib import Path
from typing import Annotated

import typer

from phonespot.models import PACKS
from phonespot.models.pronunciation import Pronouncer
from phonespot.tools.training.corpus import letters_of
from phonespot.tools.training.dialogues import prompts
from phonespot.tools.training.layouts import common_voice
from phonespot.tools.training.word_counts import counts_of_text, counts_of_words
from phonespot.tools.training.word_model import Sizes, estimate_word_model

_SIZES = Sizes(words=40_000, pairs=150_000, triples=60_000)
_SENTENCES_WEIGHT = 0.7
_WORD = re.compile(r"[^\W\d_]+'?")  # French l'eau is two


def main(
    language: str,
    sentences: Path,
    without: Annotated[Path, typer.Option(help="A Common Voice folder that is kept for testing.")],
) -> None:
    """Write it into the language's shipped pack."""
    from spellchecker import SpellChecker

    distinct = {letters_of(line): line for line in prompts(sentences)}
    for entry in common_voice(without):
        distinct.pop(letters_of(entry.text), None)
    text = [_WORD.findall(line.lower().replace("’", "'")) for line in distinct.values()]
    listed = SpellChecker(language=language).word_frequency.dictionary
    uses = {word: count for word, count in listed.items() if word.isalpha()}
    sources = [
        (_SENTENCES_WEIGHT, counts_of_text(text)),
        (1 - _SENTENCES_WEIGHT, counts_of_words(uses)),
    ]
    model = estimate_word_model(sources, Pronouncer(PACKS / language), _SIZES)
    model.save(PACKS / language)
    print(f"{len(model.rarities) - 1} words, {len(model.trigrams.followers)} pairs and triples")


if __name__ == "__main__":
    typer.run(main)
