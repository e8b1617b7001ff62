"""The network's input during training: the product's MFCCs, turned back into scaled bands."""

import numpy as np

from phonespot.kernels.jit import Floats
from phonespot.models.features import FeatureExtractor, FeatureSettings
from phonespot.models.network import Framing, NetworkShape

# Roughly the mean and spread of log mel energies.
BAND_CENTRE = 7.0
BAND_SPREAD = 4.0


class BandExtractor:
    def __init__(self, shape: NetworkShape) -> None:
        settings = FeatureSettings()
        self.features = FeatureExtractor(settings)
        self.framing = Framing.of(shape, settings)

    def __call__(self, samples: Floats) -> Floats:
        """Silence goes in front, as it does before a live stream."""
        cepstra = self.features(np.pad(samples, (self.framing.lead, 0)))
        return np.asarray((cepstra @ self.features.dct - BAND_CENTRE) / BAND_SPREAD, np.float32)
