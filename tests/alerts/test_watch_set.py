import numpy as np
import pytest

from phonespot import Rule
from phonespot.alerts import watch_set
from phonespot.alerts.rule_book import RuleBook
from phonespot.alerts.watch_set import Watched, WatchSet
from phonespot.kernels.match.lattice_match import END_STEP, match_lattice
from phonespot.kernels.match.watch_matches import STRING
from phonespot.search.calibration import match_features, probabilities
from phonespot.search.pattern import pattern_of
from phonespot.search.priors import log_odds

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


def test_doubt_reaches_past_every_rules_threshold_wherever_the_prior_puts_it(pack):
    rules = [Rule(str(score), "house", threshold=score) for score in (0.2, 0.9)]
    book = RuleBook([*rules, Rule("soon", "house", threshold=0.01, eager=True)])
    watching = WatchSet([Watched("house", pack.profile)], pack.profile, doubt=book.doubt)
    watching.follow_prior("house", 1)
    margins = log_odds(np.array(watching.doubts["house"])) + 1 - log_odds(np.array([0.2, 0.9]))
    assert margins == pytest.approx([-2.5, 2.5])
    assert RuleBook([Rule("again", "house", recheck=True)]).doubt("house")[0] == 0
