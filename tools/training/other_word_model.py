"""Make the word model of a language other than English.

python -m phonespot.tools.training.other_word_model LANGUAGE FOLDER... --without SAMPLE/LANGUAGE

It mixes pyspellchecker's counts of words in subtitles with the *.txt files of each folder, which
have a sentence on each line.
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


def _sentences(folder: Path, barred: set[str]) -> list[list[str]]:
    distinct = {letters_of(line): line for line in prompts(folder)}
    if not (kept := sorted(distinct.keys() - barred)):
        raise typer.BadParameter(f"{folder} holds no *.txt file with sentences")
    return [_WORD.findall(distinct[each].lower().replace("’", "'")) for each in kept]


def main(
    language: str,
    folders: list[Path],
    without: Annotated[list[Path], typer.Option(help="A Common Voice folder to test or fit on.")],
) -> None:
    """Write it into the language's shipped pack. The folders weigh alike."""
    from spellchecker import SpellChecker

    barred = {letters_of(entry.text) for folder in without for entry in common_voice(folder)}
    listed = SpellChecker(language=language).word_frequency.dictionary
    uses = {word: count for word, count in listed.items() if word.isalpha()}
    weight = _SENTENCES_WEIGHT / len(folders)
    sources = [(weight, counts_of_text(_sentences(folder, barred))) for folder in folders]
    sources.append((1 - _SENTENCES_WEIGHT, counts_of_words(uses)))
    model = estimate_word_model(sources, Pronouncer(PACKS / language), _SIZES)
    model.save(PACKS / language)
    print(f"{len(model.rarities) - 1} words, {len(model.trigrams.followers)} pairs and triples")


if __name__ == "__main__":
    typer.run(main)
