"""Turn recordings that have no text into a model-labelled corpus, with Whisper.

python -m phonespot.tools.training.label COMMON_VOICE_FOLDER WHISPER_FOLDER DATA/NAME

Whisper's cost is per 30 s window, so short clips are joined to fill one, and stay joined as one
utterance. Labels are appended to NAME.labels as they come, and a second run carries on from there.
"""

import itertools
from collections.abc import Iterator
from pathlib import Path

import msgspec
import numpy as np
import typer
from faster_whisper import WhisperModel
from faster_whisper.audio import pad_or_trim
from faster_whisper.tokenizer import Tokenizer

from phonespot.audio.samples import FULL_SCALE, SAMPLE_RATE
from phonespot.kernels.jit import Floats
from phonespot.tools.training.corpus import read_samples, trim_silence, write_corpus
from phonespot.tools.training.degrade import level
from phonespot.tools.training.layouts import common_voice

_WHISPER_RATE = 16000
_WINDOW = 29 * _WHISPER_RATE
_LEVEL = 2000
_BATCH = 8
_MOST_TOKENS = 160
# A window with fewer letters a second has had a clip skipped; one with more has a repetition.
_LETTERS_PER_SECOND = (8.5, 19)
_LOWEST_LOG_PROBABILITY = -0.55


class Label(msgspec.Struct):
    clips: list[str]
    text: str
    log_probability: float


def _clip(path: Path, rate: int = SAMPLE_RATE) -> Floats:
    samples = trim_silence(read_samples(path, rate), rate)
    return samples * np.float32(_LEVEL / level(samples))


def _windows(paths: list[Path]) -> Iterator[tuple[list[str], Floats]]:
    names: list[str] = []
    clips: list[Floats] = []
    for path in paths:
        clip = _clip(path, _WHISPER_RATE)
        if clips and sum(map(len, clips)) + len(clip) > _WINDOW:
            yield names, np.concatenate(clips)
            names, clips = [], []
        names.append(path.name)
        clips.append(clip)
    if clips:
        yield names, np.concatenate(clips)


def _transcribed(windows: Iterator[tuple[list[str], Floats]], whisper: Path) -> Iterator[Label]:
    """Several windows at a time, since the decoder otherwise waits for its weights."""
    model = WhisperModel(str(whisper), compute_type="int8", cpu_threads=1)
    tokenizer = Tokenizer(model.hf_tokenizer, model.model.is_multilingual, "transcribe", "en")
    prompt = model.get_prompt(tokenizer, [], without_timestamps=True)
    while batch := list(itertools.islice(windows, _BATCH)):
        mels = [pad_or_trim(model.feature_extractor(s / FULL_SCALE)) for _, s in batch]
        results = model.model.generate(
            model.encode(np.stack(mels)),
            [prompt] * len(batch),
            beam_size=1,
            max_length=_MOST_TOKENS,
            return_scores=True,
        )
        for (names, _), result in zip(batch, results, strict=True):
            yield Label(names, tokenizer.decode(result.sequences_ids[0]).strip(), result.scores[0])


def _trusted(labels: list[Label], paths: dict[str, Path]) -> Iterator[tuple[str, str, Floats]]:
    for label in labels:
        samples = np.concatenate([_clip(paths[name]) for name in label.clips])
        pace = len(label.text) * SAMPLE_RATE / len(samples)
        plausible = _LETTERS_PER_SECOND[0] <= pace <= _LETTERS_PER_SECOND[1]
        if plausible and label.log_probability >= _LOWEST_LOG_PROBABILITY:
            yield label.clips[0], label.text, samples


def main(source: Path, whisper: Path, stem: Path, label_more: bool = True) -> None:
    """Label the clips under SOURCE that its tables leave out. WHISPER is a CTranslate2 model."""
    transcribed = {entry.path for entry in common_voice(source)}
    paths = {p.name: p for p in sorted(source.rglob("*.mp3")) if p not in transcribed}
    journal, decoder = stem.with_suffix(".labels"), msgspec.json.Decoder(Label)
    journal.touch()
    if label_more:
        done = {
            name for label in decoder.decode_lines(journal.read_bytes()) for name in label.clips
        }
        waiting = [path for name, path in paths.items() if name not in done]
        # Neighbouring files share a speaker: shuffled, any part of the work has them all.
        waiting = [waiting[i] for i in np.random.default_rng(0).permutation(len(waiting))]
        for label in _transcribed(_windows(waiting), whisper):
            with journal.open("ab") as file:
                file.write(msgspec.json.encode(label) + b"\n")
    hours = write_corpus(_trusted(decoder.decode_lines(journal.read_bytes()), paths), stem)
    print(f"{stem.name}: {hours:.2f} h, model-labelled")


if __name__ == "__main__":
    typer.run(main)
