"""Train the one network of all languages but English. Run it again with the same RUN to resume.

python -m phonespot.tools.training.train_languages DATA SOUNDS RUN
"""

from collections import Counter
from pathlib import Path

import numpy as np
import torch
import typer
from msgspec.structs import replace

from phonespot.audio.samples import SAMPLE_RATE
from phonespot.models import DEFAULT_LANGUAGE, PACKS
from phonespot.models.pack import Pack
from phonespot.models.pronunciation import SHARED_PHONES
from phonespot.tools.training.bands import BandExtractor
from phonespot.tools.training.batches import (
    Backgrounds,
    Batches,
    Example,
    held_out_examples,
    labelled_examples,
    open_corpora,
)
from phonespot.tools.training.export import network_of
from phonespot.tools.training.heads import phones_of_all_heads
from phonespot.tools.training.network import Network
from phonespot.tools.training.shared_outputs import SharedLoss, shipped_language, start_from_english
from phonespot.tools.training.targets import Labeller
from phonespot.tools.training.updates import Plan, run_updates, validate, validation_rows
from phonespot.tools.training.whisper_start import WHISPER, start_from_whisper

# Each language's share of what is heard, as (real, synthetic). Scarce real speech is repeated.
_SHARES = {
    "zh": (6.5, 0.0),
    "fa": (3.4, 0.6),
    "fr": (1.6, 3.0),
    "es": (0.0, 3.2),
    "de": (0.0, 2.4),
    "tr": (0.7, 3.0),
    "ar": (1.1, 3.3),
    "en": (5.5, 0.0),
}
_PLENTY_SHARE = 5.0  # of real speech, for a language that is not listed or lacked it
_FEW_UTTERANCES = 30  # of one speaker; beyond these, each one counts for less
_VALIDATION_ROWS = 30  # of each language


def _kind(example: Example) -> tuple[str, bool]:
    return example.language, example.corpus.is_synthetic


def hearings(examples: list[Example], hours: float) -> list[float]:
    """How often to hear each example, for one pass to take `hours`. Prints the mix."""
    utterances = Counter((_kind(each), each.utterance.speaker) for each in examples)
    counts = (utterances[_kind(each), each.utterance.speaker] for each in examples)
    weights = np.array([max(count, _FEW_UTTERANCES) ** -0.5 for count in counts])
    lengths = np.array([each.utterance.length for each in examples]) / SAMPLE_RATE / 3600
    kinds = sorted({kind for kind, _ in utterances})
    shares = [_SHARES.get(code, (0, 0))[is_made] or _PLENTY_SHARE for code, is_made in kinds]
    for kind, share in zip(kinds, shares, strict=True):
        own, heard = np.array([_kind(e) == kind for e in examples]), hours * share / sum(shares)
        if kind[1]:
            weights[own] = 1
        weights[own] *= heard / (weights[own] @ lengths[own])
        speakers = sum(each == kind for each, _ in utterances)
        print(
            f"{kind[0]}, {'synthetic' if kind[1] else 'real'}: {lengths[own].sum():.2f} h "
            f"in {speakers} voices, {heard:.2f} h heard"
        )
    return list(weights)


def main(
    data: Path,
    sounds: Path,
    run: Path,
    updates: int = 4500,
    rate: float = 8e-5,
    decay_share: float = 0.7,
    batch_seconds: float = 50,
    seed: int = 1,
    save_every: int = 200,
    start_from: Path = PACKS / DEFAULT_LANGUAGE,
    pull: float = 5,
    whisper: str = WHISPER,
) -> None:
    """DATA has a folder of prepared corpora for each language. START_FROM is an English pack.

    The weights are pulled towards those of WHISPER, which has heard real voices in all of them.
    """
    torch.manual_seed(seed)
    english = network_of(Pack(start_from))
    network = Network(replace(english.shape, phones=phones_of_all_heads(SHARED_PHONES)))
    start_from_english(network, english)

    languages = [shipped_language(folder.name) for folder in sorted(data.iterdir())]
    extract, examples, validation = BandExtractor(network.shape), list[Example](), []
    for language in languages:
        corpora, labeller = open_corpora(data / language.code), Labeller(language.pronouncer)
        own = labelled_examples(corpora, labeller, held_out=False)
        examples += [example._replace(language=language.code) for example in own]
        if held_out := held_out_examples(corpora, labeller):
            validation.append((language, validation_rows(held_out, extract, _VALIDATION_ROWS)))
    short_of_voices = {each.language for each in examples if each.corpus.is_synthetic}
    loss = SharedLoss(languages, [each for each in languages if each.code in short_of_voices])

    def report(average: Network) -> str:
        return "".join(
            f"\n  {language.code}: {validate(average, rows, language.outputs)}"
            for language, rows in validation
        )

    backgrounds = Backgrounds(open_corpora(sounds), examples)
    weights = hearings(examples, updates * batch_seconds / 3600)
    batches = Batches(examples, backgrounds, extract, batch_seconds, seed, weights)
    anchors = start_from_whisper(Network(english.shape), whisper, examples) if pull else None
    plan = Plan(updates, rate, decay_share, save_every, pull=pull)
    run_updates(network, batches, plan, run, report, loss, anchors)


if __name__ == "__main__":
    typer.run(main)
