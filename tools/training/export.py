"""Move a network's weights between PyTorch and the form that a pack holds."""

from pathlib import Path
from typing import Any

import numpy as np
import torch
from numpy.typing import NDArray

from phonespot.models.features import FeatureExtractor, FeatureSettings
from phonespot.models.network import Weights
from phonespot.models.pack import Pack
from phonespot.tools.training.bands import BAND_CENTRE, BAND_SPREAD
from phonespot.tools.training.network import Network


def write_weights(network: Network, path: Path, beside: Weights | None = None) -> None:
    """Matrices become int8, with one scale for each output. Those `beside` stay as they are."""
    dct = FeatureExtractor(FeatureSettings()).dct
    arrays: dict[str, NDArray[Any]] = {
        "bands.weight": dct / np.float32(BAND_SPREAD),
        "bands.bias": np.full(len(dct), -BAND_CENTRE / BAND_SPREAD, np.float32),
    }
    for name, tensor in network.state_dict().items():
        array = tensor.numpy()
        if name.endswith(".weight") and array.ndim == 2:
            scales = np.maximum(np.abs(array).max(1), 1e-12) / 127
            arrays[name.removesuffix("weight") + "scale"] = scales
            array = np.rint(array / scales[:, None]).astype(np.int8)
        arrays[name] = array
    np.savez_compressed(path, allow_pickle=False, **arrays, **(beside or {}))


def read_weights(network: Network, arrays: Weights) -> None:
    """The inverse of `write_weights`, but for its rounding."""
    for name, tensor in network.state_dict().items():
        array = arrays[name]
        if array.dtype == np.int8:
            array = array * arrays[name.removesuffix("weight") + "scale"][:, None]
        tensor.copy_(torch.from_numpy(array))


def network_of(pack: Pack) -> Network:
    network = Network(pack.manifest.network)
    read_weights(network, pack.arrays())
    return network
