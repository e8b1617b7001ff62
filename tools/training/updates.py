"""The training loop. It resumes from its own checkpoint."""

import functools
import itertools
import time
from collections.abc import Callable, Iterator
from concurrent.futures import Executor, ThreadPoolExecutor
from pathlib import Path
from typing import NamedTuple

import numpy as np
import torch
from msgspec.structs import asdict
from rapidfuzz.distance import Levenshtein
from torch import Tensor

from phonespot.models.network import STEP_FRAMES
from phonespot.tools.training.bands import BandExtractor
from phonespot.tools.training.batches import Batches, Example, Row
from phonespot.tools.training.degrade import coloured_noise, degrade
from phonespot.tools.training.network import Network
from phonespot.tools.training.optimiser import RotatedAdam
from phonespot.tools.training.targets import ctc_loss, unmarked

CHECKPOINT_FILE = "checkpoint.pt"

# These parameters have no counterpart in Whisper, or a much larger scale than the rest.
_SPEEDS = {"output.": 4.0, "distance_bias": 30.0, "bias": 3.0, "norm": 3.0}
_WARM_UP_UPDATES = 30
_PASS_STEPS = 900  # per forward pass: enough to reach the end of the positions' period
_REPORT_EVERY = 50

Loss = Callable[[Tensor, Row], Tensor]


class Plan(NamedTuple):
    updates: int
    rate: float
    decay_share: float
    save_every: int = 200
    rotate: bool = True
    jobs: int = 1
    pull: float = 0  # towards the anchors

    def rate_at(self, update: int) -> float:
        """Warm up, hold, then decay: until the decay starts, a run can be made longer."""
        remaining = (self.updates - update + 1) / (self.decay_share * self.updates)
        return self.rate * min(update / _WARM_UP_UPDATES, 1.0, remaining)


class Validation(NamedTuple):
    """Both for each phone said."""

    loss: float
    errors: float

    def __str__(self) -> str:
        return f"held-out loss {self.loss:.3f}, phone errors {self.errors:.1%}"


def plain_loss(logits: Tensor, row: Row) -> Tensor:
    return ctc_loss(logits, row.labels)


def _passes(rows: list[Row]) -> list[list[Row]]:
    """Groups of nearly equal length, so that threads finish together."""
    steps = sum(len(row.bands) for row in rows) / STEP_FRAMES
    groups: list[list[Row]] = [
        [] for _ in range(max(1, min(len(rows), round(steps / _PASS_STEPS))))
    ]
    for row in sorted(rows, key=lambda row: -len(row.bands)):
        min(groups, key=lambda group: sum(len(each.bands) for each in group)).append(row)
    return groups


def _set_gradients(network: Network, rows: list[Row], row_loss: Loss, pool: Executor) -> float:
    """Returns the loss per phone. The sums are in a fixed order, whatever the threads do."""
    phones, parameters = sum(len(row.labels) for row in rows), list(network.parameters())

    def one_pass(group: list[Row]) -> tuple[float, tuple[Tensor, ...]]:
        pairs = zip(network([row.bands for row in group]), group, strict=True)
        loss = torch.stack([row_loss(logits, row) for logits, row in pairs]).sum() / phones
        return loss.item(), torch.autograd.grad(loss, parameters)

    losses, gradients = zip(*pool.map(one_pass, _passes(rows)), strict=True)
    for parameter, *parts in zip(parameters, *gradients, strict=True):
        parameter.grad = functools.reduce(Tensor.add_, parts)
    return float(sum(losses))


def _prefetched(batches: Iterator[list[Row]], pool: Executor) -> Iterator[list[Row]]:
    coming = pool.submit(batches.__next__)
    while True:
        rows, coming = coming.result(), pool.submit(batches.__next__)
        yield rows


def validation_rows(
    examples: list[Example], extract: BandExtractor, count: int, is_degraded: bool = True
) -> list[Row]:
    rng = np.random.default_rng(0)
    rows = []
    for index in rng.permutation(len(examples))[:count]:
        example = examples[index]
        samples = np.pad(example.samples(), (0, -example.utterance.length % extract.framing.step))
        bands = extract(degrade(rng, samples, coloured_noise) if is_degraded else samples)
        rows.append(Row(bands, example.labels, example.language))
    return rows


@torch.no_grad()
def validate(
    network: Network, rows: list[Row], outputs: list[int] | slice = slice(None)
) -> Validation:
    """`outputs` are those of the network that the rows' language uses."""
    loss = errors = 0.0
    for row in rows:
        logits = network([row.bands])[0][:, outputs]
        loss += ctc_loss(logits, row.labels).item()
        heard = [
            phone for phone, _ in itertools.groupby(logits[:, :-2].argmax(1).tolist()) if phone
        ]
        errors += Levenshtein.distance(heard, unmarked(row.labels))
    phones = max(1, sum(len(row.labels) for row in rows))
    return Validation(loss / phones, errors / phones)


def run_updates(
    network: Network,
    batches: Batches,
    plan: Plan,
    run: Path,
    report: Callable[[Network], object],
    row_loss: Loss = plain_loss,
    anchors: dict[str, Tensor] | None = None,
) -> Network:
    """Returns the running average of the weights, which is what a pack holds."""
    checkpoint = run / CHECKPOINT_FILE
    average = Network(network.shape)
    optimiser = RotatedAdam(network, _SPEEDS, anchors or {}, plan.rotate)
    average.load_state_dict(network.state_dict())
    done, spent = 0, 0.0
    if checkpoint.exists():
        saved = torch.load(checkpoint)
        network.load_state_dict(saved["network"])
        average.load_state_dict(saved["average"])
        optimiser.state, done, spent = saved["optimiser"], saved["updates"], saved["cpu_seconds"]

    run.mkdir(parents=True, exist_ok=True)
    started, losses = time.process_time() - spent, []
    # Tiny gradients are slow. The setting is a thread's, so it ends with the pool.
    with ThreadPoolExecutor(plan.jobs, initializer=lambda: torch.set_flush_denormal(True)) as pool:
        remaining, coming = range(done + 1, plan.updates + 1), batches.starting_at(done)
        for update, rows in zip(remaining, _prefetched(coming, pool), strict=False):
            losses.append(_set_gradients(network, rows, row_loss, pool))
            torch.nn.utils.clip_grad_norm_(network.parameters(), 2.0)
            optimiser.step(plan.rate_at(update), plan.pull, update, pool)
            for mean, current in zip(average.parameters(), network.parameters(), strict=True):
                mean.data.lerp_(current.data, 10 / (update + 9))  # of about the last tenth
            spent = time.process_time() - started
            if update % _REPORT_EVERY == 0:
                print(f"update {update}: loss {np.mean(losses):.3f}, {spent:.0f} CPU s", flush=True)
                losses = []
            if update % plan.save_every == 0 or update == plan.updates:
                state = {"network": network.state_dict(), "average": average.state_dict()}
                progress = {"optimiser": optimiser.state, "updates": update, "cpu_seconds": spent}
                progress["shape"] = asdict(network.shape)
                torch.save(state | progress, checkpoint.with_suffix(".new"))
                checkpoint.with_suffix(".new").replace(checkpoint)
                print(f"update {update}: {report(average)}", flush=True)
    return average
