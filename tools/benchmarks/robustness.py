"""Accuracy under noise, codecs and low levels, and false alarms where nothing is said.

python -m phonespot.tools.benchmarks.robustness SET SOUNDS [--every N]
"""

from collections.abc import Callable, Iterable, Sequence
from functools import partial
from pathlib import Path

import numpy as np
import typer
from msgspec.structs import replace

from phonespot.audio.samples import FULL_SCALE, SAMPLE_RATE
from phonespot.index.part import Extent, Part, Stream
from phonespot.index.segment import Segment
from phonespot.index.snapshot import Snapshot
from phonespot.kernels.jit import Floats
from phonespot.models import DEFAULT_LANGUAGE
from phonespot.models.pack import Pack, language_folder
from phonespot.recognition.recogniser import recognise
from phonespot.records.requests import Search
from phonespot.records.results import Hit
from phonespot.search.searcher import search
from phonespot.tools.benchmarks.peers import every_nth
from phonespot.tools.evaluation.markdown import table
from phonespot.tools.evaluation.metrics import measure
from phonespot.tools.evaluation.searching import audio_files
from phonespot.tools.evaluation.set_folder import AUDIO_FOLDER, read_set
from phonespot.tools.training.batches import excerpt, open_corpora, split_sounds
from phonespot.tools.training.corpus import read_samples
from phonespot.tools.training.degrade import coloured_noise, level, through_codec, tones, with_noise

_CLIP = 30 * SAMPLE_RATE
_CLIPS_IN_AN_HOUR = 120
_RANKED = 100
_QUIET_DBFS = -45


def _hits(
    pack: Pack, recordings: Iterable[tuple[str, Floats]], keywords: Sequence[str], options: Search
) -> list[Hit]:
    parts = [
        Part(Extent(Stream(serial, name)), recognise(pack, samples))
        for serial, (name, samples) in enumerate(recordings)
    ]
    snapshot = Snapshot([Segment.of(pack.profile, parts, with_postings=True)], [], [])
    return [
        hit
        for keyword in keywords
        for hit in search(snapshot, replace(options, query=keyword)).hits
    ]


def _quietened(samples: Floats) -> Floats:
    return samples * np.float32(FULL_SCALE * 10 ** (_QUIET_DBFS / 20) / np.abs(samples).max())


def _hour_without_speech(sounds: Path) -> Iterable[tuple[str, Floats]]:
    """Equal parts of each collection's unheard recordings, tones, noise and near silence."""
    rng = np.random.default_rng(0)

    makers: list[Callable[[], Floats]] = [
        partial(kind, rng, _CLIP) for kind in (tones, coloured_noise)
    ]
    for corpus in open_corpora(sounds):
        unheard = np.concatenate([corpus.samples(u) for u in split_sounds(corpus)[1]])
        makers.append(partial(excerpt, rng, unheard, _CLIP))
    for number in range(_CLIPS_IN_AN_HOUR):
        kind = number % (len(makers) + 1)
        sound, loudness = (
            (makers[kind](), rng.uniform(300, 5000)) if kind < len(makers) else (makers[1](), 10)
        )
        yield str(number), through_codec(sound * np.float32(loudness / level(sound)), "ulaw")


def main(folder: Path, sounds: Path, every: int = 1) -> None:
    """Prints a Markdown table. SOUNDS holds the prepared noise and music."""
    pack, whole = Pack(language_folder(DEFAULT_LANGUAGE)), read_set(folder)
    reference, rng = every_nth(whole, every), np.random.default_rng(0)
    files = audio_files(reference, folder / AUDIO_FOLDER).values()
    conditions: dict[str, Callable[[Floats], Floats]] = {
        "as recorded": lambda samples: samples,
        "GSM": partial(through_codec, codec="gsm"),
        f"peak at {_QUIET_DBFS} dBFS, 16 bits": lambda x: _quietened(x).round(),
        f"peak at {_QUIET_DBFS} dBFS, µ-law": lambda x: through_codec(_quietened(x), "ulaw"),
        "noise at 10 dB": lambda x: with_noise(x, coloured_noise(rng, len(x)), snr_db=10),
    }
    rows = []
    for name, change in conditions.items():
        recordings = ((str(path), change(read_samples(path))) for path in files)
        hits = _hits(pack, recordings, reference.keywords, Search(limit=_RANKED, all=True))
        figures = measure(reference, hits)
        rows.append([name, f"{figures.map:.3f}", f"{figures.recall:.3f}"])
    size = f"{len(files)} recordings, {len(reference.keywords)} keywords"
    print(table([size, "MAP", "recall"], rows))
    alarms = _hits(pack, _hour_without_speech(sounds), whole.keywords, Search())
    print(
        f"\nfalse alarms in an hour without speech, {len(whole.keywords)} keywords: {len(alarms)}"
    )


if __name__ == "__main__":
    typer.run(main)
