"""Adam in the eigenbasis of each matrix's gradient covariance, on its shorter side only.

This is one-sided SOAP (Vyas et al., 2024). It costs a few matrix products a step, where Muon's
orthogonalisation would cost half as much as the batch itself on a CPU without bfloat16.
"""

from concurrent.futures import Executor
from typing import Any

import torch
from torch import Tensor, nn

from phonespot.tools.training.products import PRODUCT_TYPE

_MOMENTUM = 0.9
_VARIANCE_DECAY = 0.98
_COVARIANCE_DECAY = 0.95
_COVARIANCE_EVERY = 2
_BASIS_EVERY = 20
_WEIGHT_DECAY = 0.02


class RotatedAdam:
    """`speeds` multiplies the rate of the parameters whose names contain a key.

    A matrix that is named in `anchors` decays towards that one rather than towards zero, by `pull`
    times the rate. What a pretrained network knew then fades only where the data speaks against it.
    """

    def __init__(
        self, network: nn.Module, speeds: dict[str, float], anchors: dict[str, Tensor], rotate: bool
    ) -> None:
        self._parameters = dict(network.named_parameters())
        self._speeds = {
            name: next((speed for part, speed in speeds.items() if part in name), 1.0)
            for name in self._parameters
        }
        self._anchors, self._rotate = anchors, rotate
        self.state: dict[str, Any] = {name: {} for name in self._parameters}

    def step(self, rate: float, pull: float, number: int, pool: Executor) -> None:
        """Apply update `number`, counted from 1, and clear the gradients."""
        list(pool.map(lambda name: self._move(name, rate, pull, number), self._parameters))

    @torch.no_grad()
    def _move(self, name: str, rate: float, pull: float, number: int) -> None:
        parameter, rate = self._parameters[name], rate * self._speeds[name]
        assert parameter.grad is not None
        weight, gradient, state = parameter.data, parameter.grad, self.state[name]
        is_matrix = name.endswith("weight") and weight.ndim == 2
        if is_matrix and name in self._anchors:
            weight.lerp_(self._anchors[name], rate * pull)
        elif is_matrix:
            weight.mul_(1 - rate * _WEIGHT_DECAY)
        if is_matrix and self._rotate:
            if weight.shape[0] > weight.shape[1]:
                weight, gradient = weight.T, gradient.T
            gradient = gradient.to(PRODUCT_TYPE)
            basis = _updated_basis(state, gradient, number).to(PRODUCT_TYPE)
            turned = _adam(state, (basis.T @ gradient).float(), number).to(PRODUCT_TYPE)
            # Laid out as the weight is, so that adding it reads memory in order.
            move = basis @ turned if weight.is_contiguous() else (turned.T @ basis.T).T
            weight.add_(move, alpha=-rate)
        else:
            weight.add_(_adam(state, gradient, number), alpha=-rate)
        parameter.grad = None


def _adam(state: dict[str, Tensor], gradient: Tensor, number: int) -> Tensor:
    if "mean" not in state:
        state.update(mean=torch.zeros_like(gradient), variance=torch.zeros_like(gradient))
    state["mean"].lerp_(gradient, 1 - _MOMENTUM)
    state["variance"].lerp_(gradient.square_(), 1 - _VARIANCE_DECAY)
    unbias = (1 - _VARIANCE_DECAY**number) ** 0.5 / (1 - _MOMENTUM**number)
    spread = torch.sqrt(state["variance"], out=gradient).add_(1e-9)
    return torch.div(state["mean"], spread, out=gradient).mul_(unbias)


def _updated_basis(state: dict[str, Tensor], gradient: Tensor, number: int) -> Tensor:
    if "basis" not in state:
        state["covariance"] = (gradient @ gradient.T).float()
        state["basis"] = torch.linalg.eigh(state["covariance"].double())[1].flip(1).float()
    elif number % _COVARIANCE_EVERY == 0:
        state["covariance"].mul_(_COVARIANCE_DECAY).add_(gradient @ gradient.T)
    if number % _BASIS_EVERY == 0:
        # One step of subspace iteration keeps each direction beside its variance estimate.
        stretched = state["covariance"] @ state["basis"]
        order = (state["basis"] * stretched).sum(0).argsort(descending=True)
        basis = torch.linalg.qr(stretched[:, order])[0]
        state["mean"] = basis.T @ state["basis"] @ state["mean"]
        state["variance"], state["basis"] = state["variance"][order], basis
    return state["basis"]
