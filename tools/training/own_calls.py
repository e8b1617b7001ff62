"""An operator's transcribed calls, as a corpus: a folder with audio/ and text.tsv."""

import sys
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import torch

from phonespot.audio.files import open_recording
from phonespot.audio.samples import SAMPLE_RATE, AudioError
from phonespot.errors import PhonespotError
from phonespot.kernels.jit import Floats
from phonespot.tools.evaluation.reference import Reference, Transcript
from phonespot.tools.evaluation.searching import audio_files
from phonespot.tools.evaluation.set_folder import AUDIO_FOLDER
from phonespot.tools.evaluation.tables import read_table
from phonespot.tools.training.bands import BandExtractor
from phonespot.tools.training.corpus import trim_silence
from phonespot.tools.training.long_calls import LONGEST_PIECE_STEPS, pieces
from phonespot.tools.training.network import Network
from phonespot.tools.training.targets import Labeller, unmarked
from phonespot.tools.training.text_words import characters_apart

TEXT_FILE = "text.tsv"
_LONGEST_CALL_MINUTES = 20  # aligning it takes a byte for each pair of step and half phone: 1 GB


def _texts(path: Path) -> dict[str, str]:
    texts: dict[str, str] = {}
    for where, (name, text) in read_table(path, "id", "text"):
        if not name or name in texts:
            raise PhonespotError(f"{where}: each line needs an id of its own")
        texts[name] = text
    if not texts:
        raise PhonespotError(f"{path} lists no recordings")
    return texts


def _mixed_down(path: Path) -> Floats:
    with open_recording(path) as recording:
        blocks = [block.mean(axis=0) for block in recording.blocks()]
    if sum(map(len, blocks)) > _LONGEST_CALL_MINUTES * 60 * SAMPLE_RATE:
        raise AudioError(f"{path} is over {_LONGEST_CALL_MINUTES} minutes long; cut it in parts")
    return np.concatenate([np.zeros(0), *blocks], dtype=np.float32)


@torch.no_grad()
def _in_pieces(
    samples: Floats, text: str, network: Network, extract: BandExtractor, labeller: Labeller
) -> Iterator[tuple[str, Floats]]:
    step = extract.framing.step
    if len(samples) <= LONGEST_PIECE_STEPS * step:
        yield text, trim_silence(samples)
        return
    said = [(word, labels) for word in characters_apart(text).split() if (labels := labeller(word))]
    if said:
        logits = network([extract(np.pad(samples, (0, -len(samples) % step)))])[0]
        heard = logits[:, :-2].log_softmax(-1).numpy()
        for words, steps in pieces(heard, [unmarked(labels) for _, labels in said]):
            piece = samples[steps.start * step : steps.stop * step]
            yield " ".join(word for word, _ in said[words]), piece


def can_be_learnt(text: str, samples: Floats, labeller: Labeller, step: int) -> bool:
    return bool(samples.any()) and 0 < len(labeller(text)) < len(samples) // step


def own_speech(
    folder: Path, network: Network, labeller: Labeller
) -> Iterator[tuple[str, str, Floats]]:
    """(id, text, samples) of each piece. A call that is of no use is named and passed over."""
    texts, extract = _texts(folder / TEXT_FILE), BandExtractor(network.shape)
    reference = Reference([Transcript(name, 0, ()) for name in texts], [])
    for name, path in audio_files(reference, folder / AUDIO_FOLDER).items():
        try:
            found = list(_in_pieces(_mixed_down(path), texts[name], network, extract, labeller))
        except AudioError as error:
            print(f"passed over {error}", file=sys.stderr)
            continue
        step = extract.framing.step
        usable = [(name, *piece) for piece in found if can_be_learnt(*piece, labeller, step)]
        if not usable:
            cause = "it is silent, or its text cannot be pronounced or is too long for it"
            print(f"passed over {path}: {cause}", file=sys.stderr)
        yield from usable
