"""Start the network from the encoder of Whisper tiny or tiny.en.

The weights are copied as they are, except that Whisper's 80 wide-band mel inputs become a linear
function of our bands, fitted on a little speech.
"""

import numpy as np
import soxr
import torch
from torch import Tensor, nn
from transformers import WhisperFeatureExtractor, WhisperModel

from phonespot.audio.samples import SAMPLE_RATE
from phonespot.kernels.jit import Floats
from phonespot.tools.training.bands import BandExtractor
from phonespot.tools.training.batches import Example
from phonespot.tools.training.network import Block, Network

WHISPER = "openai/whisper-tiny"
_WHISPER_RATE = 16000
_FITTING_CLIP, _FITTING_CLIPS = 5 * SAMPLE_RATE, 40


def start_from_whisper(network: Network, model: str, examples: list[Example]) -> dict[str, Tensor]:
    """Gives the weights to `network`, and returns a copy for training to pull towards."""
    long = [example for example in examples if example.utterance.length >= _FITTING_CLIP]
    clips = [each.samples()[:_FITTING_CLIP] for each in long[:: len(long) // _FITTING_CLIPS + 1]]
    weights = dict(WhisperModel.from_pretrained(model).encoder.state_dict())
    extract = BandExtractor(network.shape)
    bands = torch.from_numpy(np.stack([extract(clip) for clip in clips]))
    with torch.no_grad():
        _copy_stem(network, weights, *_fit_mels(clips, bands, extract))
        for number, block in enumerate(network.blocks.children()):
            assert isinstance(block, Block)
            _copy_block(block, weights, f"layers.{number}.")
        _copy(network.output_norm, weights, "layer_norm")
    own = network.state_dict().items()
    return {name: each.clone() for name, each in own if not name.startswith("output.")}


def _copy(layer: nn.Module, weights: dict[str, Tensor], name: str) -> None:
    layer.load_state_dict({part: weights[f"{name}.{part}"] for part in ("weight", "bias")})


def _copy_block(block: Block, weights: dict[str, Tensor], prefix: str) -> None:
    _copy(block.attention_norm, weights, prefix + "self_attn_layer_norm")
    _copy(block.attention_out, weights, prefix + "self_attn.out_proj")
    _copy(block.feed_norm, weights, prefix + "final_layer_norm")
    _copy(block.feed_in, weights, prefix + "fc1")
    _copy(block.feed_out, weights, prefix + "fc2")
    names = [f"{prefix}self_attn.{part}_proj" for part in "qkv"]
    no_bias = torch.zeros(block.shape.width)
    block.query_key_value.weight.copy_(torch.cat([weights[f"{name}.weight"] for name in names]))
    block.query_key_value.bias.copy_(torch.cat([weights.get(f"{n}.bias", no_bias) for n in names]))


def _fit_mels(clips: list[Floats], bands: Tensor, extract: BandExtractor) -> tuple[Tensor, Tensor]:
    """The slope and intercept that best predict Whisper's input from ours."""
    centre_shift = extract.framing.lead - extract.features.settings.window // 2
    wide = [
        soxr.resample(np.pad(clip, (centre_shift, 0)) / 32768, SAMPLE_RATE, _WHISPER_RATE)
        for clip in clips
    ]
    mels = WhisperFeatureExtractor()(
        wide, sampling_rate=_WHISPER_RATE, padding="longest", return_tensors="pt"
    )["input_features"].mT
    frames = min(mels.shape[1], bands.shape[1])
    inputs = nn.functional.pad(bands[:, :frames].flatten(0, 1), (0, 1), value=1)
    fit = torch.linalg.lstsq(inputs.double(), mels[:, :frames].flatten(0, 1).double()).solution
    return fit[:-1].float(), fit[-1].float()


def _copy_stem(
    network: Network, weights: dict[str, Tensor], slope: Tensor, intercept: Tensor
) -> None:
    first = weights["conv1.weight"]
    network.frame_in.weight.copy_(torch.einsum("omt,bm->otb", first, slope).flatten(1))
    network.frame_in.bias.copy_(weights["conv1.bias"] + first.sum(2) @ intercept)
    network.pair_in.weight.copy_(weights["conv2.weight"].mT.flatten(1))
    network.pair_in.bias.copy_(weights["conv2.bias"])
