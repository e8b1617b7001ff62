"""An operator's calls without transcripts, as a corpus that the recheck's model has labelled."""

import sys
import zlib
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from phonespot.engine.rechecking import Rechecker
from phonespot.engine.view import FolderReader
from phonespot.errors import NoAudioError
from phonespot.index.manifest import has_manifest
from phonespot.kernels.jit import Floats
from phonespot.local import Index
from phonespot.models.pack import Pack
from phonespot.models.whisper.transcript import Word
from phonespot.search.recheck.hearing import Spot, spoken_language
from phonespot.search.recheck.rivals import text_of
from phonespot.tools.training.corpus import trim_silence

_LEAST_FAITH = -0.45  # nats a token; under it, many words are wrong
_FEWEST_WORDS = 3  # fewer may be made up from a noise
_REPORT_SECONDS = 600


def is_trusted(words: list[Word]) -> bool:
    """Digits do not say how a number was read."""
    faith = sum(word.log_prob - _LEAST_FAITH * len(word.tokens) for word in words)
    return len(words) >= _FEWEST_WORDS and faith >= 0 and not any(map(str.isdigit, text_of(words)))


def labelled_speech(
    calls: Path, pack: Pack, model: str | None, most_seconds: float, scratch: Path
) -> Iterator[tuple[str, str, Floats]]:
    """(call, text, samples) of each passage. `calls` is an index, or a folder of recordings."""
    folder = calls if has_manifest(calls) else scratch / "index"
    if folder != calls:
        with Index(folder, lang=str(pack.folder.absolute())) as index:
            index.add(calls)
    view, language = FolderReader(folder).view(), spoken_language(pack.profile.language)
    hearing, index = Rechecker(folder, model).hearing(lambda: view.catalogue), Index(folder)
    channels = [c for c in view.snapshot.channels() if spoken_language(c.language) == language]
    seconds = 0.0
    for channel in sorted(channels, key=lambda each: zlib.crc32(each.stream.encode())):
        before, spot = seconds, Spot(channel.call, channel.number, language, *channel.held)
        try:
            for (start, end), words in hearing.passages(spot):
                if is_trusted(words):
                    pcm = index.samples(channel.call, start, end, channel=channel.number).pcm
                    samples = np.frombuffer(pcm, "<i2").astype(np.float32)
                    yield channel.call, text_of(words), trim_silence(samples)
                    seconds += end - start
        except NoAudioError as error:
            print(f"passed over {channel.stream}: {error}", file=sys.stderr)
        if seconds // _REPORT_SECONDS > before // _REPORT_SECONDS:
            print(f"{seconds / 60:.0f} min are model-labelled", file=sys.stderr, flush=True)
        if seconds >= most_seconds:
            return
