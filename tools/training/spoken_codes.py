"""Recordings of numbers and codes, each with the text that someone would type to find it."""

import re
import string
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np
import soxr
from numpy.random import Generator

from phonespot.audio.samples import SAMPLE_RATE
from phonespot.kernels.jit import Floats
from phonespot.models.pronunciation.number_names import cardinal
from phonespot.tools.training import layouts
from phonespot.tools.training.corpus import read_samples
from phonespot.tools.training.degrade import coloured_noise, degrade
from phonespot.tools.training.voices import ENGINES

# In a shape, # is a digit and @ a letter.
_SHAPES = {
    "phone number": ("2## ### ####", "(4##) ###-####", "07### ######", "+44 20 #### ####"),
    "card number": ("4### #### #### ####", "5###-####-####-####"),
    "postcode": ("@@# #@@", "@## #@@", "@#@ #@#", "9####"),
    "order code": ("@@-#####", "@@######@", "@#@#-@@##"),
}
_NAMES = (
    "ABBOTT BAPTISTE CARROLL DUFFY ESPOSITO FARRELL GUPTA HAMMOND IQBAL JANSSEN KOWALSKI LLOYD "
    "MURRAY NGUYEN OKAFOR PHILLIPS QUINN RIZZO SZABO TANAKA UNDERWOOD VARGAS WEBB YILMAZ ZHANG"
)
_CODE_WORDS = (
    "alpha bravo charlie delta echo foxtrot golf hotel india juliet kilo lima mike november oscar "
    "papa quebec romeo sierra tango uniform victor whiskey x-ray yankee zulu"
)
_VOICES = {"flite": 0.45, "piper": 0.3, "espeak": 0.25}
_PAUSES = (0.15, 2.5)  # seconds between groups, even in their logarithm
_PACKET = 160
_NUMBERS = {cardinal(number): str(number) for number in range(100)} | {"oh": "0"}


class SpokenCode(NamedTuple):
    kind: str
    typed: str
    samples: Floats


def synthetic_codes(each_kind: int, seed: int = 0) -> Iterator[SpokenCode]:
    for number in range(each_kind):
        for place, kind in enumerate([*_SHAPES, "spelled name"]):
            rng = np.random.default_rng([number, place, seed])
            if kind in _SHAPES:
                typed = "".join(_filled(rng, mark) for mark in rng.choice(_SHAPES[kind]))
                groups = re.findall(r"\+?\w{1,4}(?:\w\b)?", typed)
            else:
                name = _NAMES.split()[number % len(_NAMES.split())]
                typed, groups = str(rng.choice([" ", "-"])).join(name), [name[:3], name[3:]]
            if groups[0] == "+44" and rng.random() < 0.5:
                groups[:2] = ["0" + groups[1]]
            by_code_words = rng.random() < 0.3
            said = [" ".join(_words(rng, group, by_code_words)) for group in groups]
            yield SpokenCode(kind, typed, _spoken(rng, [f"my {kind} is", *said, "thank you"]))


def near_miss(rng: Generator, typed: str) -> str:
    """With one digit or letter changed, but not one that may go unsaid."""
    place = rng.choice([each.start(1) for each in re.finditer(r"(?:^\+44 |^0)?(\w)", typed)])
    symbols = string.digits if typed[place].isdigit() else string.ascii_uppercase
    return (
        f"{typed[:place]}{rng.choice(list(symbols.replace(typed[place], '')))}{typed[place + 1 :]}"
    )


def _filled(rng: Generator, mark: str) -> str:
    choices = {"#": string.digits + "00", "@": string.ascii_uppercase}.get(mark, mark)
    return choices[rng.integers(len(choices))]


def _words(rng: Generator, symbols: str, by_code_words: bool) -> Iterator[str]:
    """Every choice is made afresh, so one code mixes all the habits."""
    while symbols:
        first, taken = symbols[0], 1
        if symbols[1:2] == first and rng.random() < 0.6:
            yield "double"
            taken = 2
        if taken == 1 and re.match(r"[1-9]\d", symbols) and rng.random() < 0.25:
            yield cardinal(int(symbols[:2]))
            taken = 2
        elif first.isdigit():
            yield "oh" if first == "0" and rng.random() < 0.5 else cardinal(int(first))
        elif first == "+":
            yield "plus"
        elif by_code_words and rng.random() < 0.7:
            word = _CODE_WORDS.split()[ord(first) - ord("A")]
            yield f"{first}, for {word}," if rng.random() < 0.5 else f"{word},"
        else:
            yield f"{first},"
        symbols = symbols[taken:]


def _spoken(rng: Generator, groups: list[str]) -> Floats:
    """One voice says them all, over a random phone line."""
    engine = ENGINES[rng.choice(list(_VOICES), p=list(_VOICES.values()))]
    voice, pieces = rng.integers(1 << 30), []
    for group in groups:
        _, samples, rate = engine.say(np.random.default_rng(voice), "en", group)
        pause = np.exp(rng.uniform(*np.log(_PAUSES))) * SAMPLE_RATE
        pieces += [soxr.resample(samples, rate, SAMPLE_RATE), np.zeros(round(pause), np.float32)]
    whole = np.concatenate(pieces)
    return degrade(rng, whole[: len(whole) // _PACKET * _PACKET], coloured_noise)


def an4_codes(folder: Path) -> Iterator[SpokenCode]:
    """The census answers of AN4: people giving their phone number, postcode and name."""
    kinds = {"cen1": "spelled name", "cen6": "postcode", "cen7": "phone number"}
    for path, _, text in sorted(set(layouts.an4(folder))):
        kind, symbols = kinds.get(path.name[:4]), _symbols(text or "")
        if kind == "phone number" and re.fullmatch(r"\d{7}|\d{10}", symbols):
            typed = f"{symbols[:-7]} {symbols[-7:-4]} {symbols[-4:]}".strip()
        elif kind == "postcode" and re.fullmatch(r"\d{5}", symbols):
            typed = symbols
        elif kind == "spelled name" and re.fullmatch("[A-Z]{4,}", symbols):
            typed = " ".join(symbols)
        else:
            continue
        yield SpokenCode(kind, typed, read_samples(path))


def _symbols(text: str) -> str:
    words = re.findall(r"\w+ty (?:one|two|three|four|five|six|seven|eight|nine)\b|\S+", text)
    return "".join(
        word[0].upper() if word[1:] == "." else _NUMBERS.get(word, "?") for word in words
    )
