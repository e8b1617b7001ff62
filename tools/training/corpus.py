"""A corpus made ready for training: one file of 8 kHz samples and one of utterances.

python -m phonespot.tools.training.corpus LAYOUT SOURCE DATA/NAME
"""

import sys
import zlib
from collections import Counter, defaultdict
from collections.abc import Iterable
from pathlib import Path

import msgspec
import numpy as np
import soundfile
import soxr
import typer

from phonespot.audio.samples import SAMPLE_RATE
from phonespot.kernels.jit import Floats
from phonespot.tools.training.layouts import LAYOUTS, Entry, common_voice

_HELD_OUT = "held-out-"
_HELD_OUT_ONE_IN = 20
_TRIM_FRAMES_PER_SECOND = 50
_TRIM_MARGIN_FRAMES = 12
_TRIM_BELOW_PEAK = 10 ** (-30 / 10)


class Utterance(msgspec.Struct, frozen=True):
    speaker: str
    text: str
    offset: int
    length: int

    @property
    def held_out(self) -> bool:
        """Whether this speaker is kept out of training, for validation and calibration."""
        return zlib.crc32(self.speaker.encode()) % _HELD_OUT_ONE_IN == 0


class Corpus:
    def __init__(self, stem: Path) -> None:
        self.name = stem.name
        self.is_synthetic = self.name.startswith("synthetic-")
        self.is_held_out = self.name.startswith(_HELD_OUT)  # whoever speaks
        self._samples = np.memmap(stem.with_suffix(".pcm"), "<i2", "r")
        lines = stem.with_suffix(".jsonl").read_bytes()
        self.utterances = msgspec.json.Decoder(Utterance).decode_lines(lines)

    def samples(self, utterance: Utterance) -> Floats:
        span = self._samples[utterance.offset : utterance.offset + utterance.length]
        return np.array(span, np.float32)


def read_samples(path: Path, rate: int = SAMPLE_RATE) -> Floats:
    samples, own_rate = soundfile.read(path, dtype="float32", always_2d=True)
    return np.asarray(soxr.resample(samples.mean(axis=1), own_rate, rate) * 32767, np.float32)


def trim_silence(samples: Floats, rate: int = SAMPLE_RATE) -> Floats:
    """Cut long silence off both ends: it is a quarter of Common Voice, and teaches little."""
    frame = rate // _TRIM_FRAMES_PER_SECOND
    frames = samples[: len(samples) // frame * frame].reshape(-1, frame)
    if not len(frames):
        return samples
    energy = frames.var(axis=1)
    loud = np.flatnonzero(energy >= np.quantile(energy, 0.97) * _TRIM_BELOW_PEAK)
    first, last = max(0, loud[0] - _TRIM_MARGIN_FRAMES), loud[-1] + 1 + _TRIM_MARGIN_FRAMES
    return samples[first * frame : last * frame]


def write_corpus(speech: Iterable[tuple[str, str, Floats]], stem: Path) -> float:
    """Write (speaker, text, samples) triples, and return their length in hours."""
    utterances, offset = [], 0
    stem.parent.mkdir(parents=True, exist_ok=True)
    with stem.with_suffix(".pcm").open("wb") as pcm:
        for speaker, text, samples in speech:
            pcm.write(samples.clip(-32768, 32767).round().astype("<i2").tobytes())
            utterances.append(Utterance(speaker, text, offset, len(samples)))
            offset += len(samples)
    stem.with_suffix(".jsonl").write_bytes(msgspec.json.Encoder().encode_lines(utterances))
    return offset / SAMPLE_RATE / 3600


def _decoded(entries: Iterable[Entry]) -> Iterable[tuple[str, str, Floats]]:
    # Partial copies of a corpus keep the whole transcript, so absent recordings are no error.
    for entry in (entry for entry in entries if entry.path.exists()):
        try:
            samples = trim_silence(read_samples(entry.path))
        except soundfile.SoundFileError as error:
            print(f"skipped {entry.path}: {error}", file=sys.stderr)
            continue
        if samples.any():
            yield entry.speaker, entry.text, samples


def letters_of(text: str) -> str:
    """What two copies of a sentence share, whatever their punctuation and vowel marks."""
    return "".join(filter(str.isalpha, text.casefold()))


def apart_from(entries: Iterable[Entry], test: list[Entry]) -> list[Entry]:
    """The entries that share no speaker, clip or sentence with `test`."""
    speakers, clips = {each.speaker for each in test}, {each.path.name for each in test}
    sentences = {letters_of(each.text) for each in test}
    return [
        entry
        for entry in entries
        if entry.speaker not in speakers
        and entry.path.name not in clips
        and letters_of(entry.text) not in sentences
    ]


def _limited(entries: list[Entry], per_speaker: int) -> list[Entry]:
    by_speaker = defaultdict(list)
    for entry in entries:
        by_speaker[entry.speaker].append(entry)
    spread = (own[:: -(-len(own) // per_speaker)] for own in by_speaker.values())
    return [entry for own in spread for entry in own]


def _every_nth_speaker(entries: list[Entry], n: int) -> set[str]:
    """Counted from the one who says most, who is therefore never among them."""
    ranked = Counter(entry.speaker for entry in entries).most_common()
    return {speaker for speaker, _ in ranked[n - 1 :: n]}


def main(
    layout: str,
    source: Path,
    stem: Path,
    without: Path | None = None,
    per_speaker: int = 0,
    hold_out: int = 0,
) -> None:
    """Decode the corpus at SOURCE into STEM.pcm and STEM.jsonl.

    WITHOUT is a Common Voice folder whose speakers and sentences are kept for testing.
    PER_SPEAKER limits how many recordings of each speaker are taken.
    HOLD_OUT puts one speaker in so many into a corpus of its own, for when one in 20 is too few.
    """
    if layout not in LAYOUTS:
        raise typer.BadParameter(f"the layouts are {', '.join(LAYOUTS)}")
    entries = apart_from(LAYOUTS[layout](source), list(common_voice(without)) if without else [])
    if not entries:
        raise typer.BadParameter(f"{source} holds no recordings in the layout {layout}")
    if per_speaker:
        entries = _limited(entries, per_speaker)
    parts = {stem: entries}
    if aside := _every_nth_speaker(entries, hold_out) if hold_out else None:
        parts = {
            stem: [entry for entry in entries if entry.speaker not in aside],
            stem.with_name(_HELD_OUT + stem.name): [e for e in entries if e.speaker in aside],
        }
    for name, part in parts.items():
        print(f"{name.name}: {write_corpus(_decoded(part), name):.2f} h")


if __name__ == "__main__":
    typer.run(main)
