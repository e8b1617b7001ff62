"""Our Whisper, and so the dense kernels, against that of transformers."""

import numpy as np
import pytest

torch = pytest.importorskip("torch")
transformers = pytest.importorskip("transformers")

from phonespot.models.whisper.listener import token_times  # noqa: E402
from phonespot.models.whisper.network import Network, TokenTree  # noqa: E402
from phonespot.models.whisper.spectrum import log_mel, widened  # noqa: E402


def test_the_spectrum_is_the_one_that_it_was_trained_on(speech):
    wide = widened(speech[:24_000])
    theirs = transformers.WhisperFeatureExtractor()(wide, sampling_rate=16_000).input_features[0]
    np.testing.assert_allclose(log_mel(wide, 512, 80), theirs.T[:512], atol=2e-3)


def test_a_token_whose_gaze_strays_stays_between_its_neighbours():
    gazes = np.zeros((4, 200), np.float32)
    gazes[[0, 1, 2, 2, 3], [50, 75, 5, 100, 150]] = 1, 1, 0.7, 0.3, 1
    assert token_times(list(gazes)) == [1, 1.5, 2, 3]


@pytest.mark.parametrize("count", [1, 12])
def test_a_step_that_all_tokens_stare_at_is_the_time_of_none(count):
    gazes = np.zeros((count, 400), np.float32)
    gazes[:, 10], gazes[range(count), 25 * np.arange(1, count + 1)] = 2 * (count > 1), 1
    assert token_times(list(gazes)) == [n / 2 for n in range(1, count + 1)]


def test_each_branch_of_a_tree_is_decoded_as_if_alone(tmp_path):
    torch.manual_seed(0)
    sizes = {"layers": 2, "attention_heads": 2, "ffn_dim": 128}
    config = transformers.WhisperConfig(
        **{f"{side}_{name}": n for side in ("encoder", "decoder") for name, n in sizes.items()},
        **{f"{name}_token_id": 0 for name in ("pad", "bos", "eos", "decoder_start")},
        d_model=64,
        vocab_size=99,
        max_source_positions=32,
        begin_suppress_tokens=None,
    )
    reference = transformers.WhisperForConditionalGeneration(config).eval()
    for weights in reference.parameters():  # or the biases would all be 0
        weights.data += 0.08 * torch.randn_like(weights)
    reference.save_pretrained(tmp_path)
    spectrum, network = torch.randn(1, 80, 64), Network(tmp_path)

    tree = TokenTree(network, network.encode(spectrum[0].T.numpy()), 6)
    states = [tree.grow([5, 6, 7, 8, 9], [-1, 0, 1, 1, 3]).states, tree.grow([10], [2]).states]
    ours = network.logits(np.vstack(states))
    for rows, tokens in (([0, 1, 2, 5], [5, 6, 7, 10]), ([0, 1, 3, 4], [5, 6, 8, 9])):
        theirs = reference(spectrum, decoder_input_ids=torch.tensor([tokens])).logits[0]
        assert np.std(ours[rows] - theirs.detach().numpy()) < 0.04 * theirs.std()
