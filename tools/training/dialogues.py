"""Gather everyday English wording, a sentence on each line, for `word_model` and `synthesise`.

python -m phonespot.tools.training.dialogues FILE clinc=FOLDER star=FOLDER ...

Each folder is a clone of a corpus's repository.
"""

import csv
import json
import re
import zlib
from collections.abc import Callable, Iterator
from functools import cache
from pathlib import Path
from typing import Any

import typer

from phonespot.models import DEFAULT_LANGUAGE, PACKS
from phonespot.models.pronunciation import Pronouncer
from phonespot.tools.training.trials import words_of

_FEWEST_WORDS, _MOST_WORDS = 3, 40
_MARKUP = re.compile(r"\{\w+\}|<.*?>")


def _column(table: Path, name: str, **dialect: Any) -> Iterator[str]:
    with table.open(encoding="utf-8", newline="") as file:
        yield from (row.get(name) or "" for row in csv.DictReader(file, **dialect))


def clinc(folder: Path) -> Iterator[str]:
    """CLINC150: requests to an assistant, in ten domains."""
    for part in json.loads((folder / "data/data_full.json").read_bytes()).values():
        yield from (text for text, _ in part)


def multidogo(folder: Path) -> Iterator[str]:
    """MultiDoGO: customers of six kinds of business."""
    for table in sorted(folder.glob("data/paper_splits/*_turn_level/*/*.tsv")):
        yield from _column(table, "utterance", delimiter="\t", quoting=csv.QUOTE_NONE)


def star(folder: Path) -> Iterator[str]:
    """STAR: people who want something done, and their assistants, in thirteen domains."""
    for path in sorted(folder.glob("dialogues/*.json")):
        events = json.loads(path.read_bytes())["Events"]
        yield from (event["Text"] for event in events if event["Action"] == "utter")


def hwu(folder: Path) -> Iterator[str]:
    """HWU64: requests to a home assistant, in 21 domains."""
    for table in sorted(folder.glob("CrossValidation/autoGene*/*/*/KFold_1/t*set/*.csv")):
        yield from _column(table, "answer_from_anno", delimiter=";")


def taskmaster(folder: Path) -> Iterator[str]:
    """Taskmaster: both sides of orders and bookings."""
    for path in sorted(folder.glob("TM-*/data/*.json")):
        for dialogue in json.loads(path.read_bytes()):
            yield from (turn["text"] for turn in dialogue["utterances"])


def casino(folder: Path) -> Iterator[str]:
    """CaSiNo: neighbours who bargain."""
    for path in sorted(folder.glob("data/split/*.json")):
        for dialogue in json.loads(path.read_bytes()):
            yield from (turn["text"] for turn in dialogue["chat_logs"])


def clinics(folder: Path) -> Iterator[str]:
    """MTS-Dialog or ACI-Bench: visits to a doctor."""
    for tables in ("Main-Dataset/*.csv", "data/challenge_data/*.csv"):
        for table in sorted(folder.glob(tables)):
            for dialogue in _column(table, "dialogue"):
                yield from re.split(r"\[\w+\]|\w+:", dialogue.replace(" n't", "n't"))


def cabnc(folder: Path) -> Iterator[str]:
    """CABNC: everyday conversation in Britain, as spoken."""
    for path in sorted(folder.glob("data/cabnc_chat-v0.1/*.cha")):
        yield from re.findall(r"^\*\w+:([^•\n]*)", path.read_text("utf-8"), re.MULTILINE)


def prompts(folder: Path) -> Iterator[str]:
    """The sentences that Common Voice gives its speakers to read, in one language's folder."""
    for path in sorted(folder.glob("*.txt")):
        yield from path.read_text("utf-8").splitlines()


def primock(folder: Path) -> Iterator[str]:
    """PriMock57: acted remote consultations in Britain, as spoken."""
    for path in sorted(folder.glob("transcripts/*.TextGrid")):
        yield from re.findall(r'text = "(.*)"', path.read_text("utf-8"))


def meetings(folder: Path) -> Iterator[str]:
    """The AMI and ICSI meetings, as spoken, in QMSum's copy."""
    for kind in ("Product", "Academic"):
        for path in sorted(folder.glob(f"data/{kind}/all/*.json")):
            for turn in json.loads(path.read_bytes())["meeting_transcripts"]:
                yield turn["content"].replace(" '", "'")


READERS: dict[str, Callable[[Path], Iterator[str]]] = {
    reader.__name__: reader
    for kind in (
        (clinc, multidogo, star, hwu, taskmaster, casino),
        (primock, clinics, meetings, cabnc, prompts),
    )
    for reader in kind
}


@cache
def _is_word(word: str, pronouncer: Pronouncer) -> bool:
    """Typing errors, codes and broken-off words are not."""
    return (len(word) > 1 or word in "ai") and pronouncer.knows(word)


def sentences_of(turns: Iterator[str], pronouncer: Pronouncer, most_words: int) -> list[str]:
    """Each once, in an order that mixes the topics."""
    parts = (part for turn in turns for part in re.split(r"[.?!](?:\s|$)", _MARKUP.sub(" ", turn)))
    distinct = {" ".join(words_of(part)) for part in parts}
    kept = []
    for sentence in sorted(distinct, key=lambda text: (zlib.crc32(text.encode()), text)):
        words = sentence.split()
        fits = _FEWEST_WORDS <= len(words) <= min(_MOST_WORDS, most_words)
        if fits and all(_is_word(word, pronouncer) for word in words):
            kept.append(sentence)
            most_words -= len(words)
    return kept


def main(file: Path, sources: list[str], most_words: int = 200_000) -> None:
    """A source is CORPUS=FOLDER. None gives over MOST_WORDS, so that none drowns the rest."""
    pronouncer, lines = Pronouncer(PACKS / DEFAULT_LANGUAGE), []
    for name, _, folder in (source.partition("=") for source in sources):
        if name not in READERS:
            raise typer.BadParameter(f"the corpora are {', '.join(READERS)}, not {name}")
        if not (sentences := sentences_of(READERS[name](Path(folder)), pronouncer, most_words)):
            raise typer.BadParameter(f"{folder} holds no sentences of {name}")
        print(f"{name}: {sum(len(sentence.split()) for sentence in sentences)} words")
        lines += sentences
    file.write_text("".join(f"{line}\n" for line in lines), "utf-8")


if __name__ == "__main__":
    typer.run(main)
