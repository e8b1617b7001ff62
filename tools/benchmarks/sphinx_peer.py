"""Spot keywords in a folder with PocketSphinx and its own US English model.

python -m phonespot.tools.benchmarks.sphinx_peer KEYWORDS.txt AUDIO_FOLDER HITS.jsonl
"""

import sys
import tempfile
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

import msgspec
import numpy as np
from pocketsphinx import Decoder

from phonespot.records.results import Hit
from phonespot.text_files import read_queries
from phonespot.tools.benchmarks.peer_audio import PEER_RATE, read_wideband, recordings_in

# Lenient, since ranking needs the weak candidates too. It is no threshold to decide by.
_THRESHOLD = 1e-50
_FRAMES_PER_SECOND = 100


def spot(keywords: Sequence[str], paths: Iterable[Path]) -> Iterator[Hit]:
    """A keyword with a word that its dictionary lacks cannot be spotted, and has no hits."""
    decoder = Decoder(lm=None, samprate=PEER_RATE, kws_threshold=_THRESHOLD, loglevel="FATAL")
    spellings: dict[str, list[str]] = {}
    for keyword in keywords:
        words = keyword.lower().split()
        if all(map(decoder.lookup_word, words)):
            spellings.setdefault(" ".join(words), []).append(keyword)
        else:
            print(f"PocketSphinx cannot pronounce {keyword!r}", file=sys.stderr)
    if not spellings:
        return
    with tempfile.NamedTemporaryFile("w", encoding="utf-8") as listing:
        print(*spellings, sep="\n", file=listing, flush=True)
        decoder.add_kws("keywords", listing.name)
    decoder.activate_search("keywords")

    for path in paths:
        samples = (read_wideband(path) * np.iinfo(np.int16).max).astype(np.int16)
        decoder.start_utt()
        decoder.process_raw(samples.tobytes(), full_utt=True)
        decoder.end_utt()
        for found in decoder.seg() or ():
            start, end = (f / _FRAMES_PER_SECOND for f in (found.start_frame, found.end_frame + 1))
            for keyword in spellings[found.word.strip()]:
                yield Hit(keyword, str(path), 0, start, end, found.prob, True, "", None)


def main(keywords: Path, audio: Path, output: Path) -> None:
    with output.open("wb") as file:  # as they come: a million hits would count as its memory
        for hit in spot(read_queries(keywords), recordings_in(audio)):
            file.write(msgspec.json.encode(hit) + b"\n")


if __name__ == "__main__":
    main(*map(Path, sys.argv[1:]))
