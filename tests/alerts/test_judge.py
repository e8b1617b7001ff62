"""The meaning of rules, with no speech."""

import math

import pytest

from phonespot import Hit, Rule
from phonespot.alerts.judge import Facts, Judge
from phonespot.alerts.rule_book import RuleBook
from phonespot.alerts.sayings import Saying

CALL = Facts("id", "line 1", 0, {"to": "201"}, ["caller", "Agent"], [0, 1])


def said(phrase, start, channel=0, score=0.9):
    hit = Hit(phrase, "line 1", channel, start, start + 1, score, True, phrase, None)
    steps = 25 * start, 25 * (start + 1)
    return Saying(phrase, False, score, start, start + 1, channel, *steps, lambda: hit, None)


def judge_of(**rule):
    return Judge(RuleBook([Rule("r", **rule)]), lambda phrase: phrase != "банк")


def fired(sayings, facts=CALL, **rule):
    """The spans of the alerts during a call of 60 s, and of those at its end."""
    judge = judge_of(**rule)
    during = [firing for saying in sayings for firing in judge.hear(saying, facts)]
    during += judge.advance({0: 59, 1: 59}, facts)
    return [
        [(alert.start, alert.end) for alert in (f.alert(facts, "en", True) for f in firings)]
        for firings in (during, judge.end(60, facts))
    ]


TALK = [said("cancel", 2), said("sorry", 5, 1), said("cancel", 20), said("refund", 40, score=0.02)]


@pytest.mark.parametrize(
    ("rule", "during", "at_the_end"),
    [
        ({"query": "cancel"}, [(2, 3), (20, 21)], []),
        ({"query": "cancel", "once": True}, [(2, 3)], []),
        ({"query": "cancel", "threshold": 0.95}, [], []),
        ({"query": "refund", "threshold": 0.01}, [(40, 41)], []),
        ({"query": "cancel", "eager": True}, [], []),
        ({"query": "@agent cancel"}, [], []),
        ({"query": "@agent (cancel OR sorry)"}, [(5, 6)], []),
        ({"query": "@caller cancel AND @agent sorry"}, [(5, 6), (20, 21)], []),
        ({"query": "cancel AND refund"}, [], []),
        ({"query": "cancel NEAR/3 sorry"}, [(2, 6)], []),
        ({"query": "cancel NEAR/30 sorry"}, [(2, 6)], []),
        ({"query": "cancel NOT sorry"}, [], []),
        ({"query": "cancel NOT refund"}, [], [(2, 3), (20, 21)]),
        ({"query": "cancel NOT refund", "once": True}, [], [(2, 3)]),
        ({"query": "sorry OR (cancel NOT refund)"}, [(5, 6)], [(2, 3), (20, 21)]),
        ({"query": "sorry", "where": {"to": ["3*", "2[^1]?"]}}, [(5, 6)], []),
        ({"query": "sorry", "where": {"to": "20"}}, [], []),
        ({"query": "sorry", "where": {"to": "*", "from": "*"}}, [], []),
        ({"missing": "sorry"}, [], []),
        ({"missing": "@caller sorry"}, [], [(0, 60)]),
        ({"missing": "sorry", "within": "4s"}, [(0, 4)], []),
        ({"missing": "sorry", "within": 6}, [], []),
        ({"missing": "refund", "within": "2m"}, [], [(0, 60)]),
        ({"missing": "refund", "where": {"to": "3*"}}, [], []),
        ({"missing": "@supervisor sorry"}, [], []),
        ({"missing": "банк"}, [], []),
    ],
)
def test_what_fires_and_when(rule, during, at_the_end):
    assert fired(TALK, **rule) == [during, at_the_end]


@pytest.mark.parametrize(
    ("rule", "whole_until", "fires"),
    [
        ({"missing": "refund", "within": 30}, 29, False),
        ({"missing": "refund", "within": 30}, 31, True),
        ({"missing": "refund"}, 60, False),  # it was cut off
        ({"missing": "refund", "within": 90}, 60, False),
        ({"query": "cancel NOT refund"}, 50, False),
    ],
)
def test_lost_audio_accuses_nobody(rule, whole_until, fires):
    assert any(fired(TALK, CALL._replace(whole_until=whole_until), **rule)) == fires


def test_an_absence_waits_for_every_channel_and_says_how_sure_it_is():
    judge = judge_of(missing="refund", within=50)
    judge.hear(TALK[-1], CALL)
    assert judge.advance({0: 55, 1: 49}, CALL) == []
    assert judge.advance({0: 55}, CALL._replace(channels=[0])) == []
    (firing,) = judge.advance({0: 55, 1: 51}, CALL)
    alert = firing.alert(CALL, "en", True)
    assert (alert.missing, alert.score, alert.speaker, alert.tags) == (True, 0.98, None, CALL.tags)
    assert judge.next_deadline == math.inf


def test_a_rule_that_came_during_the_call_has_not_heard_all_of_it():
    old = RuleBook([Rule("both", "cancel AND sorry")])
    judge = Judge(old, lambda _: True)
    judge.hear(TALK[0], CALL)
    judge.follow(RuleBook([Rule("both", "cancel AND sorry"), Rule("new", missing="hello")], old))
    assert len(judge.hear(TALK[1], CALL)) == 1 and judge.end(60, CALL) == []


def test_a_near_miss_is_no_alert_and_no_absence_either():
    doubtful = [said("refund", 2, score=0.2)]
    assert fired(doubtful, query="refund") == fired(doubtful, missing="refund") == [[], []]


def test_one_stretch_of_speech_is_one_alert():
    sayings = [said("cancel", 2), said("cancel it", 2), said("cancel", 2, channel=1)]
    assert fired(sayings, query="cancel OR cancel it") == [[(2, 3), (2, 3)], []]
