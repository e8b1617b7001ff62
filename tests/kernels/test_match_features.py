import math

import numpy as np
import pytest

from phonespot.kernels.match.match_features import FEATURES, feature_rows


@pytest.mark.parametrize(("phones", "share"), [(4, 1), (32, 0.5)])
def test_the_features_keep_the_meanings_that_stored_profiles_know(phones, share):
    """Eight steps, and five nats of which two are from word edges."""
    (row,) = feature_rows(np.array([[0, 6, 10, 18, 40, 16, 1500]]), phones, 0.25).T
    pace = math.log(8 / phones)
    assert dict(zip(FEATURES, row, strict=True)) == pytest.approx(
        {
            "bias": 1,
            "cost": 3 * share,
            "cost_per_phone": 3 / phones,
            "word_edges": 2 * share,
            "rivalry": 1.5 / phones,
            "log_phones": math.log(phones * share),
            "log_pronunciation": math.log(0.25),
            "pace": pace,
            "pace_squared": pace**2,
        }
    )
