import numba
import numpy as np
import pytest
from scipy import special

from phonespot.kernels.acoustic.attention import AttentionRoom, attend, bias_table

attend_to = numba.njit(lambda *arguments: attend(*arguments))


@pytest.mark.parametrize("stride", [1, 2])
def test_attention_in_chunks_equals_masked_attention_over_the_whole(stride):
    chunk, earlier, heads, size, rng = 16 * stride, 32, 2, 16, np.random.default_rng(0)
    steps, width = 5 * chunk, heads * size
    projected = rng.standard_normal((steps, 3 * width), np.float32) / 2
    bias = rng.standard_normal((heads, earlier + 2 * chunk - 1), np.float32)
    history, found = np.zeros((earlier, 2 * width), np.uint16), np.zeros((5, 16, width), np.float32)
    table, room = bias_table(bias, chunk, stride), AttentionRoom.of(earlier + chunk, size)
    for first, out in zip(range(0, steps, chunk), found, strict=True):
        attend_to(projected[first : first + chunk], history, first, table, room, out)

    queries, keys, values = projected.reshape(steps, 3, heads, size).transpose(1, 2, 0, 3)
    key, query = np.meshgrid(np.arange(steps), np.arange(steps))
    is_seen = (key // chunk <= query // chunk) & (key >= query // chunk * chunk - earlier)
    scores = queries @ keys.mT + bias.take(key - query + earlier + chunk - 1, 1, mode="clip")
    mixed = special.softmax(np.where(is_seen, scores, -np.inf), axis=-1) @ values
    expected = mixed.transpose(1, 0, 2).reshape(steps, -1)[stride - 1 :: stride]
    np.testing.assert_allclose(np.concatenate(found), expected, atol=4e-3)  # history is bfloat16
