import numpy as np
import pytest


@pytest.fixture(scope="session")
def two_sides(speech):
    """The caller gives her name, Margaret, and the agent speaks of a refund."""
    return np.stack([speech[:32000], speech[-40000:-8000]]).astype(np.int16)
