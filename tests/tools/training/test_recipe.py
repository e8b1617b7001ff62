import numpy as np
import pytest

from phonespot.demo import SAMPLE_TEXT
from phonespot.models.network import LEAD_FRAMES, STEP_FRAMES, Network, NetworkShape

torch = pytest.importorskip("torch", reason="training is an extra")
pytest.importorskip("transformers", reason="training is an extra")

from phonespot.tools.training import network as trainable  # noqa: E402
from phonespot.tools.training import train  # noqa: E402
from phonespot.tools.training.bands import BandExtractor  # noqa: E402
from phonespot.tools.training.batches import Row  # noqa: E402
from phonespot.tools.training.corpus import write_corpus  # noqa: E402
from phonespot.tools.training.edit_costs import estimate_edit_costs  # noqa: E402
from phonespot.tools.training.export import network_of, write_weights  # noqa: E402
from phonespot.tools.training.idle_steps import fit_idle_steps  # noqa: E402
from phonespot.tools.training.products import ByteLinear  # noqa: E402
from phonespot.tools.training.targets import marked_log_probabilities  # noqa: E402


@pytest.mark.parametrize(("history", "delays"), [(32, ()), (96, (2, 1)), (64, (0, 3))])
def test_the_exported_network_streams_what_the_trained_one_computes(
    tmp_path, speech, history, delays
):
    torch.manual_seed(0)
    shape = NetworkShape(39, 64, 96, 64, layers=2, history=history, period=3, delays=delays)
    trained, extract = trainable.Network(shape), BandExtractor(shape)
    with torch.no_grad():
        for block in trained.blocks:
            block.distance_bias.normal_(std=2)
        samples = speech[: 8 * extract.framing.chunk]
        expected = trained.output(trained.encode(torch.from_numpy(extract(samples)))).numpy()

    write_weights(trained, tmp_path / "weights.npz")
    network, frames = Network(shape, np.load(tmp_path / "weights.npz")), shape.chunk * STEP_FRAMES
    cepstra, state = extract.features(np.pad(samples, (extract.framing.lead, 0))), network.start()
    found = [network.run(cepstra[n * frames :][: frames + LEAD_FRAMES], state) for n in range(8)]
    np.testing.assert_allclose(np.concatenate(found), expected, atol=0.08)  # they spread by 0.6


def test_fitted_idle_steps_lie_in_the_pause_and_spare_the_phones(pack, speech):
    shape, framing = pack.manifest.network, pack.framing
    pause = np.random.default_rng(0).normal(0, 20, 8 * framing.chunk).astype(np.float32)
    samples, extract = np.concatenate([speech[: 16 * framing.chunk], pause]), BandExtractor(shape)
    idle = fit_idle_steps(network_of(pack), [[Row(extract(samples), [])]])
    plain = {name: array for name, array in pack.arrays().items() if name not in idle}

    def logits(weights):
        network, frames = Network(shape, weights), shape.chunk * STEP_FRAMES
        cepstra, state = pack.features(np.pad(samples, (framing.lead, 0))), network.start()
        chunks = [cepstra[n * frames :][: frames + LEAD_FRAMES] for n in range(24)]
        return np.concatenate([network.run(chunk, state) for chunk in chunks])[:, :-2]

    whole, skipping = logits(plain), logits(plain | idle)
    assert np.mean(whole.argmax(1) == skipping.argmax(1)) > 0.95
    changes = np.abs(whole - skipping).mean(1)
    assert changes[-6 * shape.chunk :].mean() > 2 * np.median(changes[whole.argmax(1) > 0])


@torch.no_grad()
def test_a_network_with_a_delay_takes_over_what_one_without_computes():
    torch.manual_seed(0)
    prompt = trainable.Network(NetworkShape(39, width=96, hidden=64, layers=2))
    for block in prompt.blocks:  # attention to the last few inputs, which both can see
        block.distance_bias.fill_(-100)
        block.distance_bias[:, block.furthest_back - 3 : block.furthest_back + 1].normal_(std=2)
    late = trainable.Network(NetworkShape(39, 64, 96, 64, layers=2, history=64, delays=(2, 1)))
    late.take_over(prompt)
    rows = [np.random.default_rng(0).standard_normal((400, 64), np.float32)]
    found, expected = (network.encode_rows(rows)[0][4:] for network in (late, prompt))
    torch.testing.assert_close(found, expected, atol=1e-4, rtol=0)


def test_a_layer_of_bytes_has_nearly_the_values_and_gradients_of_floats():
    torch.manual_seed(0)
    layer, x = ByteLinear(384, 192), torch.randn(50, 384, requires_grad=True)
    slopes, results = torch.randn(50, 192), []
    for out in (layer(x), torch.nn.functional.linear(x, layer.weight, layer.bias)):
        results.append([out, *torch.autograd.grad(out, [x, *layer.parameters()], slopes)])
    assert not torch.equal(results[0][0], results[1][0])
    for rounded, exact in zip(*results, strict=True):
        assert (rounded - exact).norm() < 0.03 * exact.norm()


def test_marked_phones_are_one_distribution():
    total = marked_log_probabilities(torch.linspace(-4, 4, 84).view(2, 42)).exp().sum(-1)
    assert total.tolist() == pytest.approx([1, 1])


def test_a_resumed_run_on_two_threads_ends_as_an_unbroken_one(tmp_path, speech, monkeypatch):
    monkeypatch.setattr(train, "SHAPE", NetworkShape(39, 64, 96, 64, layers=2, delays=(2, 1)))
    write_corpus([(name, SAMPLE_TEXT, speech) for name in "abc"], tmp_path / "data/synthetic")

    def weights_after(run, *stops, jobs=1):
        for updates in stops:
            folders = tmp_path / "data", tmp_path / "sounds", tmp_path / run
            train.main(
                *folders, updates, decay_share=0.01, batch_seconds=60, pretrained=False, jobs=jobs
            )
        return torch.load(tmp_path / run / "checkpoint.pt")["average"]["output.weight"]

    unbroken = weights_after("unbroken", 4)
    assert torch.equal(weights_after("resumed", 2, 4, jobs=2), unbroken)
    assert not torch.equal(weights_after("shorter", 2), unbroken)


def test_a_frequent_confusion_costs_less_than_an_unseen_one():
    pairs = (
        [([1, 2, 3], [1, 2, 3])] * 50 + [([1, 3, 3], [1, 2, 3])] * 20 + [([2, 3], [1, 2, 3])] * 9
    )
    costs = estimate_edit_costs(pairs, phones=3)
    table = np.frombuffer(costs.substitution, np.uint8).reshape(4, 4)
    assert table[3, 3] == 0 < table[3, 2] < table[3, 1]
    assert costs.deletion[1] < costs.deletion[3]
