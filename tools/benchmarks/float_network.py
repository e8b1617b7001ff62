"""A pack's network in 32-bit floats, as it was trained: what the kernels are measured against."""

from pathlib import Path

import numpy as np
import torch

from phonespot.kernels.jit import Floats
from phonespot.models.pack import Pack
from phonespot.recognition.chunker import GRACE_STEPS
from phonespot.recognition.decoder import Decoder
from phonespot.recognition.lattice import Lattice
from phonespot.tools.training.bands import BandExtractor
from phonespot.tools.training.export import read_weights
from phonespot.tools.training.network import Network


class FloatNetwork(torch.nn.Module):
    def __init__(self, pack: Pack, checkpoint: Path | None = None) -> None:
        """Without the checkpoint that the pack was built from, the weights stay rounded."""
        super().__init__()
        self.pack, self.network = pack, Network(pack.manifest.network)
        self.bands = BandExtractor(pack.manifest.network)
        if checkpoint:
            self.network.load_state_dict(torch.load(checkpoint)["average"])
        else:
            read_weights(self.network, pack.arrays())
        self.requires_grad_(False)

    def forward(self, bands: torch.Tensor) -> torch.Tensor:
        logits: torch.Tensor = self.network.output(self.network.encode(bands))
        return logits

    def recognise(self, samples: Floats) -> Lattice:
        """All at once, with no pause skipped."""
        step, chunk, _, lag = self.pack.framing
        steps = -(-(len(samples) + lag) // step) + GRACE_STEPS
        padded = np.pad(samples, (0, -(-steps * step // chunk) * chunk - len(samples)))
        logits = self(torch.from_numpy(self.bands(padded))).numpy()
        return Decoder(self.pack.manifest.beam).feed(logits[lag // step : steps], is_last=True)
