"""A network that also learns to imitate Whisper's encoder, as if it heard the clean recording.

A lesson has hundreds of numbers for every step, where the labels have one phone for every three.
"""

import torch
from torch import Tensor, nn

from phonespot.kernels.jit import Floats
from phonespot.models.network import NetworkShape
from phonespot.tools.training.batches import Row
from phonespot.tools.training.lessons import LESSON_WIDTH
from phonespot.tools.training.network import Network
from phonespot.tools.training.targets import ctc_loss

_RIDGE = 1e-3


class Student(Network):
    """Its guess at the lesson follows the logits of each step. A pack leaves that layer out."""

    def __init__(self, shape: NetworkShape) -> None:
        super().__init__(shape)
        self.imitation = nn.Linear(shape.width, LESSON_WIDTH)

    @classmethod
    def of(cls, network: Network, rows: list[Row]) -> "Student":
        """The new layer is fitted on `rows`, as a random one would wear the encoder away."""
        student = cls(network.shape)
        student.load_state_dict(student.state_dict() | network.state_dict())
        if taught := [(row.bands, row.lesson) for row in rows if row.lesson is not None]:
            student._fit_imitation(taught)
        return student

    def forward(self, rows: list[Floats]) -> list[Tensor]:
        return [torch.cat([self.output(x), self.imitation(x)], 1) for x in self.encode_rows(rows)]

    @torch.no_grad()
    def _fit_imitation(self, taught: list[tuple[Floats, Floats]]) -> None:
        inputs = torch.cat([self.encode_rows([bands])[0] for bands, _ in taught])
        lessons = torch.cat([torch.from_numpy(lesson) for _, lesson in taught])
        mean, covariance = inputs.mean(0), inputs.T.cov()
        covariance += _RIDGE * covariance.diag().mean() * torch.eye(len(covariance))
        weight = torch.linalg.solve(covariance, (inputs - mean).T @ lessons / len(inputs)).T
        self.imitation.weight.copy_(weight)
        self.imitation.bias.copy_(lessons.mean(0) - weight @ mean)


def student_loss(outputs: Tensor, row: Row, weight: float) -> Tensor:
    logits, guess = outputs[:, :-LESSON_WIDTH], outputs[:, -LESSON_WIDTH:]
    loss = ctc_loss(logits, row.labels)
    if row.lesson is None:
        return loss
    return loss + weight * (guess - torch.from_numpy(row.lesson)).square().mean(1).sum()
