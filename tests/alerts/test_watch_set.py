import numpy as np
import pytest

from phonespot.alerts import watch_set
from phonespot.alerts.watch_set import Watched, WatchSet
from phonespot.kernels.match.lattice_match import END_STEP, match_lattice
from phonespot.kernels.match.watch_matches import STRING
from phonespot.search.calibration import match_features, probabilities
from phonespot.search.pattern import pattern_of

QUERIES = "a parcel", "tracking page", "$25", "oh", "to", "the", "pass all", "racking", "house"


@pytest.mark.parametrize("threshold", [1e-4, 1e-2, watch_set.EAGER_THRESHOLD])
@pytest.mark.parametrize("since", [0, 150])
def test_the_two_stages_find_what_each_pattern_finds_alone(
    threshold, since, pack, speech_lattice, monkeypatch
):
    monkeypatch.setattr(watch_set, "_USUAL_FLOOR", threshold)
    profile, nodes, arcs = pack.profile, speech_lattice.nodes, speech_lattice.arcs
    watched, expected = [Watched(query, profile) for query in QUERIES], []
    for number, string in enumerate(string for each in watched for string in each.strings):
        pattern = pattern_of(string.pronunciation, profile)
        matches = match_lattice(nodes, arcs, np.array([[0, len(nodes), 0, 0]]), pattern)
        scores = probabilities(match_features(matches, string.pronunciation), profile.calibration)
        likely = matches[(scores >= threshold) & (matches[:, END_STEP] > since)]
        expected += [[*match, number] for match in likely.tolist()]

    watching = WatchSet(watched, profile)
    suspects = watching.suspects(speech_lattice, watching.strings.first_states())
    found = [match for match, _ in watching.likely_matches(speech_lattice, suspects, since)]
    assert found == expected
    assert len({match[STRING] for match in found}) > 1


def test_a_high_prior_or_a_low_threshold_lets_fainter_matches_be_rescored(pack, speech_lattice):
    def faintest(shift, leniency):
        watched = [Watched(query, pack.profile) for query in QUERIES]
        watching = WatchSet(watched, pack.profile, leniency=lambda _: leniency)
        for query in QUERIES:
            watching.follow_prior(query, shift)
        suspects = watching.suspects(speech_lattice, watching.strings.first_states())
        return min(score for _, score in watching.likely_matches(speech_lattice, suspects))

    assert watch_set.LOWEST_FLOOR <= faintest(3, 0) == faintest(1, 2) < 0.04 <= faintest(0, 0)
    assert faintest(-2, 0) == faintest(0, 0)
