"""Train a pack further on an operator's calls, and keep the result only if it hears them better."""

import math
import sys
import tempfile
import zlib
from collections.abc import Iterable
from contextlib import redirect_stdout
from pathlib import Path

import torch
from msgspec.structs import replace

from phonespot.audio.samples import SAMPLE_RATE
from phonespot.errors import PhonespotError
from phonespot.kernels.jit import Floats
from phonespot.models import TABLE_FILE
from phonespot.models.pack import MANIFEST_FILE, WEIGHTS_FILE, Pack, language_folder
from phonespot.models.pronunciation import Pronouncer
from phonespot.tools.training.bands import BandExtractor
from phonespot.tools.training.batches import Backgrounds, Batches, Example
from phonespot.tools.training.corpus import Corpus, write_corpus
from phonespot.tools.training.derived_pack import write_manifest
from phonespot.tools.training.export import network_of, write_weights
from phonespot.tools.training.fitting import hear, is_enough, refitted
from phonespot.tools.training.model_labels import labelled_speech
from phonespot.tools.training.network import Network
from phonespot.tools.training.own_calls import TEXT_FILE, can_be_learnt, own_speech
from phonespot.tools.training.targets import Labeller
from phonespot.tools.training.updates import Plan, run_updates, validate, validation_rows

_HELD_OUT_ONE_IN = 8
_VALIDATION_ROWS = 60
_BATCH_SECONDS = 30
_PASSES = 3
_FEWEST_UPDATES, _MOST_UPDATES = 40, 3000
_RATE = 6e-5  # under half of the recipe's, since a few voices are soon learnt by heart

_Speech = Iterable[tuple[str, str, Floats]]  # a call, a text and its samples


def _seconds(examples: list[Example]) -> float:
    return sum(example.utterance.length for example in examples) / SAMPLE_RATE


def _split(examples: list[Example]) -> tuple[list[Example], list[Example]]:
    """To train on, and to judge by. No call is in both."""
    calls = sorted({e.utterance.speaker for e in examples}, key=lambda c: zlib.crc32(c.encode()))
    held_out = set(calls[::_HELD_OUT_ONE_IN])
    return (
        [example for example in examples if example.utterance.speaker not in held_out],
        [example for example in examples if example.utterance.speaker in held_out],
    )


def _examples(calls: Path, speech: _Speech, labeller: Labeller, stem: Path) -> list[Example]:
    corpus = Corpus(stem) if write_corpus(speech, stem) else None
    if not corpus or len({utterance.speaker for utterance in corpus.utterances}) < 2:
        raise PhonespotError(
            f"{calls} needs two usable recordings or more: one is kept to judge by"
        )
    return [Example(corpus, each, labeller(each.text)) for each in corpus.utterances]


def _trained(
    network: Network, training: list[Example], held_out: list[Example], updates: int, run: Path
) -> Network:
    extract = BandExtractor(network.shape)
    rows = validation_rows(held_out, extract, _VALIDATION_ROWS, is_degraded=False)
    before = validate(network, rows)
    print(f"before training: {before}", flush=True)
    batches = Batches(training, Backgrounds([], training), extract, _BATCH_SECONDS, seed=1)
    plan = Plan(updates, _RATE, decay_share=0.7)
    tuned = run_updates(network, batches, plan, run, lambda average: validate(average, rows))
    after = validate(tuned, rows)
    if not (after.loss < before.loss and after.errors <= before.errors):
        raise PhonespotError(
            "training did not help on the calls kept aside, so no pack was made; check that each "
            "text is what is said in its recording, or add calls"
        )
    return tuned


def fine_tune(
    folder: Path, calls: Path, updates: int | None = None, model: str | None = None
) -> None:
    """Rewrites the pack in `folder`. `model` labels calls that have no text.

    Progress goes to standard error.
    """
    torch.manual_seed(1)
    pack = Pack(folder)
    network = network_of(pack)
    labeller = Labeller(Pronouncer(language_folder(pack.profile.language)), pack.profile.phones)
    with tempfile.TemporaryDirectory(dir=folder) as scratch, redirect_stdout(sys.stderr):
        has_text = (calls / TEXT_FILE).exists()
        if has_text:
            speech: _Speech = own_speech(calls, network, labeller)
        else:
            most = _BATCH_SECONDS * max(
                min(updates or math.inf, _MOST_UPDATES / _PASSES), _FEWEST_UPDATES
            )
            labelled = labelled_speech(calls, pack, model, most, Path(scratch))
            speech = (s for s in labelled if can_be_learnt(*s[1:], labeller, pack.framing.step))
        training, held_out = _split(_examples(calls, speech, labeller, Path(scratch, "calls")))
        minutes, passes = _seconds(training) / 60, _PASSES * _seconds(training) / _BATCH_SECONDS
        updates = updates or min(max(round(passes), _FEWEST_UPDATES), _MOST_UPDATES)
        print(f"{updates} updates on {minutes:.1f} min; {_seconds(held_out) / 60:.1f} kept aside")
        tuned = _trained(network, training, held_out, updates, Path(scratch))
        idle = {name: array for name, array in pack.arrays().items() if ".idle." in name}
        write_weights(tuned, folder / WEIGHTS_FILE, idle)  # tuning moves little that they read
        provenance = f"{pack.manifest.provenance}. Then {updates} updates on {minutes:.0f} minutes"
        provenance += "" if has_text else ", model-labelled"
        manifest = replace(pack.manifest, provenance=provenance)
        # English has costs and scales from more speech than an operator is likely to keep aside.
        if (folder / TABLE_FILE).exists() and is_enough(held_out):
            pack = Pack(folder)
            manifest = replace(manifest, profile=refitted(pack, hear(pack, held_out, None)))
        write_manifest(manifest, folder / MANIFEST_FILE)
