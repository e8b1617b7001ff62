"""Training's matrix products: in bfloat16 where the CPU has it, or else mostly in bytes.

Either is far faster than floats, though the weights stay floats.
"""

from typing import Any

import torch
from torch import Tensor, nn

from phonespot.kernels.acoustic.float_product import fits, product, right_factor, transposed

_HAS_BFLOAT16 = torch.cpu._is_avx512_bf16_supported()
PRODUCT_TYPE = torch.bfloat16 if _HAS_BFLOAT16 else torch.float32


def fastest_products() -> torch.autocast:
    return torch.autocast("cpu", torch.bfloat16, _HAS_BFLOAT16)


class _ByteProduct(torch.autograd.Function):
    @staticmethod
    def forward(context: Any, x: Tensor, weight: Tensor, bias: Tensor) -> Tensor:
        context.save_for_backward(x, weight)
        layer = right_factor(transposed(weight.detach().numpy()))
        return torch.from_numpy(
            product(x.detach().numpy(), layer._replace(bias=bias.detach().numpy()))
        )

    @staticmethod
    def backward(context: Any, *gradients: Tensor) -> tuple[Tensor | None, Tensor, Tensor]:
        (gradient,) = gradients
        x, weight, slopes = (each.detach().numpy() for each in (*context.saved_tensors, gradient))
        is_needed = context.needs_input_grad[0]
        by_input = torch.from_numpy(product(slopes, right_factor(weight))) if is_needed else None
        # In floats: turning the factors over would cost what bytes save.
        return by_input, torch.from_numpy(slopes.T @ x), gradient.sum(0)


class ByteLinear(nn.Linear):
    """Only training rounds: without gradients, or in bfloat16, it is an ordinary layer."""

    def forward(self, x: Tensor) -> Tensor:
        is_rounded = torch.is_grad_enabled() and not torch.is_autocast_enabled("cpu")
        if not is_rounded or not fits(*self.weight.shape):
            return super().forward(x)
        out: Tensor = _ByteProduct.apply(x, self.weight, self.bias)  # type: ignore[no-untyped-call]
        return out
