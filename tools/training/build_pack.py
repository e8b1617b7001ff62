"""Turn a checkpoint into a pack: export the weights, then fit the rest on held-out speakers.

python -m phonespot.tools.training.build_pack DATA SOUNDS RUN PACK
"""

from itertools import islice
from pathlib import Path

import torch
import typer
from msgspec.structs import replace

from phonespot.models import DEFAULT_LANGUAGE, PACKS
from phonespot.models.features import FeatureSettings
from phonespot.models.network import Framing, NetworkShape
from phonespot.models.pack import FORMAT, MANIFEST_FILE, WEIGHTS_FILE, Pack, PackManifest
from phonespot.models.profile import EditCosts, Profile
from phonespot.models.pronunciation import PHONES, Pronouncer
from phonespot.tools.training.bands import BandExtractor
from phonespot.tools.training.batches import (
    Backgrounds,
    Batches,
    held_out_examples,
    labelled_examples,
    open_corpora,
    ordinary_corpora,
)
from phonespot.tools.training.code_weights import fit_codes
from phonespot.tools.training.derived_pack import write_manifest
from phonespot.tools.training.edit_costs import estimate_edit_costs
from phonespot.tools.training.export import write_weights
from phonespot.tools.training.fitting import FIRST_WEIGHTS, hear
from phonespot.tools.training.idle_steps import fit_idle_steps
from phonespot.tools.training.logistic import fit_logistic
from phonespot.tools.training.method_scales import estimate_scales
from phonespot.tools.training.network import Network
from phonespot.tools.training.rescoring_weights import fit_rivals
from phonespot.tools.training.string_costs import estimate_string_costs
from phonespot.tools.training.targets import Labeller
from phonespot.tools.training.trials import choose_queries, mean_average_precision, run_trials
from phonespot.tools.training.updates import CHECKPOINT_FILE
from phonespot.tools.training.word_times import estimate_shifts

_PROVENANCE = "Whisper tiny's encoder, fine-tuned; see docs/model-card.md"
_LICENCE = "Apache-2.0, with the credits in NOTICE"
_ALIGNED_RECORDINGS = 60
# The held-out speech has too few mistakes to price 1,500 edits, so training speech adds its own.
_EDIT_EXAMPLES = 1500
_QUERIES_PER_SCALE_QUERY = 4  # the other methods are many, and have five weights each


def main(
    data: Path, sounds: Path, run: Path, pack: Path, beam: float = 5, queries: int = 1200
) -> None:
    """Write the network in RUN, with its costs and calibration, into the folder PACK."""
    checkpoint = torch.load(run / CHECKPOINT_FILE)
    shape, features = NetworkShape(**checkpoint["shape"]), FeatureSettings()
    network = Network(shape)
    network.load_state_dict(checkpoint["average"])
    labeller, corpora = Labeller(Pronouncer(PACKS / DEFAULT_LANGUAGE)), open_corpora(data)
    examples = held_out_examples(corpora, labeller)
    backgrounds = Backgrounds(open_corpora(sounds), examples)
    minutes = Batches(examples, backgrounds, BandExtractor(shape), 60, seed=0).starting_at(0)
    pack.mkdir(parents=True, exist_ok=True)
    write_weights(network, pack / WEIGHTS_FILE, fit_idle_steps(network, islice(minutes, 20)))

    step = Framing.of(shape, features).step / features.sample_rate
    profile = Profile("", DEFAULT_LANGUAGE, PHONES, step, 0, 0, EditCosts(b"", b"", b"", 0), {})
    manifest = PackManifest(FORMAT, _PROVENANCE, _LICENCE, features, shape, beam, profile)
    write_manifest(manifest, pack / MANIFEST_FILE)

    opened = Pack(pack)
    recordings, pairs = hear(opened, examples, backgrounds)
    trained = labelled_examples(ordinary_corpora(corpora), labeller, held_out=False)
    more = hear(opened, trained[:: len(trained) // _EDIT_EXAMPLES + 1], backgrounds)
    edits = estimate_edit_costs(pairs + more.pairs, len(PHONES))
    profile = replace(profile, edits=edits, calibration=FIRST_WEIGHTS)

    chosen = choose_queries(recordings, queries)
    trials = run_trials(profile, recordings, chosen)
    profile = replace(profile, calibration=fit_logistic(trials.features, trials.is_right))
    precision = mean_average_precision(trials, profile.calibration)
    rivals = fit_rivals(opened, profile, recordings, backgrounds, queries * 2 // 3)
    profile = replace(profile, rivals=rivals, codes=fit_codes(opened, profile))
    sample = recordings[:: len(recordings) // _ALIGNED_RECORDINGS + 1]
    start_shift, end_shift = estimate_shifts(profile, sample)
    profile = replace(profile, start_shift=start_shift, end_shift=end_shift)

    profile = replace(profile, strings=estimate_string_costs(pairs, len(PHONES)))
    asked = choose_queries(recordings, queries // _QUERIES_PER_SCALE_QUERY)
    profile = replace(profile, scales=estimate_scales(opened, profile, recordings, asked))

    name = write_manifest(replace(manifest, profile=profile), pack / MANIFEST_FILE).profile.name
    hours = sum(len(recording.samples) for recording in recordings) / features.sample_rate / 3600
    print(f"{name}: MAP {precision:.3f}, before rescoring, on the {hours:.2f} h of calibration")


if __name__ == "__main__":
    typer.run(main)
