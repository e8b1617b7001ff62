"""Train the acoustic network. Run it again with the same RUN folder to resume.

python -m phonespot.tools.training.train DATA SOUNDS RUN
"""

import itertools
from functools import partial
from pathlib import Path

import torch
import typer

from phonespot.models import PACKS
from phonespot.models.network import NetworkShape
from phonespot.models.pack import Pack
from phonespot.models.pronunciation import PHONES, Pronouncer
from phonespot.tools.training.bands import BandExtractor
from phonespot.tools.training.batches import (
    Backgrounds,
    Batches,
    held_out_examples,
    labelled_examples,
    open_corpora,
)
from phonespot.tools.training.export import network_of
from phonespot.tools.training.network import Network
from phonespot.tools.training.output_start import fit_output
from phonespot.tools.training.targets import Labeller
from phonespot.tools.training.updates import (
    CHECKPOINT_FILE,
    Plan,
    run_updates,
    validate,
    validation_rows,
)
from phonespot.tools.training.whisper_start import WHISPER, start_from_whisper

# With any more delay, most live events would come over 0.7 s after their word.
SHAPE = NetworkShape(len(PHONES), history=64, delays=(2, 2, 1, 1))
_FITTING_ROWS = 400
_VALIDATION_ROWS = 100


def main(
    data: Path,
    sounds: Path,
    run: Path,
    updates: int = 4700,
    rate: float = 5e-5,
    decay_share: float = 0.66,
    batch_seconds: float = 80,
    seed: int = 1,
    pretrained: bool = True,
    start_from: Path | None = None,
    rotate: bool = True,
    save_every: int = 200,
    jobs: int = 1,
    pull: float = 4,
    whisper: str = WHISPER,
) -> None:
    """Train on the prepared corpora in DATA, with the noise and music in SOUNDS.

    The network starts as the encoder of WHISPER, or as that of the pack START_FROM.
    JOBS threads share each update, with the same result as one. Three keep two cores busy.
    """
    torch.manual_seed(seed)
    corpora, labeller = open_corpora(data), Labeller(Pronouncer(PACKS / "en"))
    examples = labelled_examples(corpora, labeller, held_out=False)
    extract = BandExtractor(SHAPE)
    validation = validation_rows(held_out_examples(corpora, labeller), extract, _VALIDATION_ROWS)
    backgrounds = Backgrounds(open_corpora(sounds), examples)
    batches = Batches(examples, backgrounds, extract, batch_seconds, seed)

    network = Network(SHAPE)
    anchors = start_from_whisper(network, whisper, examples) if pretrained else None
    if start_from:
        network.take_over(network_of(Pack(start_from)))
    elif pretrained and not (run / CHECKPOINT_FILE).exists():
        rows = itertools.chain.from_iterable(batches.starting_at(0))
        fit_output(network, list(itertools.islice(rows, _FITTING_ROWS)))
    plan = Plan(updates, rate, decay_share, save_every, rotate, jobs, pull)
    run_updates(network, batches, plan, run, partial(validate, rows=validation), anchors=anchors)


if __name__ == "__main__":
    typer.run(main)
