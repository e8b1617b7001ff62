"""One probability from the lattice's score and the heavier model's opinion."""

import json
import math
from difflib import SequenceMatcher
from pathlib import Path

from phonespot.models import TABLE_FILE
from phonespot.search.recheck.hearing import Opinion
from phonespot.search.recheck.rivals import Contest, folded, is_there, text_of
from phonespot.search.recheck.spellings import one_spelling, pieces_of
from phonespot.search.term import QueryError, Term, spelling_folder

WEIGHTS_FILE = Path(__file__).with_name("weights.json")  # by training/recheck_weights.py
WEIGHTS: dict[str, float] = json.loads(WEIGHTS_FILE.read_bytes())
_MOST_DOUBT_IF_HEARD = 2.0  # nats; the tokens of any rare name cost as much
_LIKE_A_NAME = 0.8  # neither spelling's sounds are known for sure
_WORTH_A_CONTEST = 0.05
_SUREST = 9.0  # log odds
_RULED_OUT = -5.0  # a margin; the less usual of a word's two spellings seldom loses as much
_HOPELESS = -8.0  # a margin, below which the model may just be unable to spell the query


def _within(value: float, low: float, high: float) -> float:
    return min(max(value, low), high)


def log_odds(score: float) -> float:
    return _within(math.log(max(score, 1e-9) / max(1 - score, 1e-9)), -_SUREST, _SUREST)


def _likeness(term: Term, text: str, language: str) -> float:
    """Of their sounds, from 0 to 1."""
    try:
        rivals = Term(text, term.lexicon).pronunciations(language)
    except QueryError:
        return 0
    return max(
        SequenceMatcher(None, own.phones, rival.phones, autojunk=False).ratio()
        for own in term.pronunciations(language)
        for rival in rivals
    )


def _spells_by_rule(language: str) -> bool:
    return (spelling_folder(language) / TABLE_FILE).exists()


def _is_unlisted(term: Term, language: str) -> bool:
    is_users = any(word.casefold() in term.text.casefold() for word, _ in term.lexicon)
    if _spells_by_rule(language):  # it lists no words, so go by the capital
        return is_users or term.text[:1].isupper()
    return is_users or term.pronunciations(language)[0].guessed


def _only_looks_alike(term: Term, text: str, language: str) -> bool:
    """The same letters make other words, as in "well" and "we'll", or "notable" and "not able"."""
    if _spells_by_rule(language) or pieces_of(text) == pieces_of(term.text):
        return False
    return not _is_unlisted(term, language) and 0 < _likeness(term, text, language) < _LIKE_A_NAME


def _is_another_word(query: str, text: str, contest: Contest | None) -> bool:
    """Of two that sound the same. A name has many spellings, and some words have two."""
    if contest is None or contest.margin > _RULED_OUT:
        return False
    is_name = any(
        word[0].isupper() and folded(word) not in pieces_of(other)
        for own, other in ((query, text), (text, query))
        for word in own.split()
    )
    return not is_name and one_spelling(query) != one_spelling(text)


def needs_contest(term: Term, language: str, score: float) -> bool:
    """A common word that neither model heard is not worth the time."""
    return score >= _WORTH_A_CONTEST or _is_unlisted(term, language)


def features_of(term: Term, language: str, opinion: Opinion) -> dict[str, float] | None:
    """None if what it heard tells nothing, as when it may be the query in another spelling."""
    words, contest = opinion.words[slice(*opinion.place)], opinion.contest
    doubt, text = _within(-sum(word.log_prob for word in words), 0, 5), text_of(words)
    heard = {"heard": 1, "heard_doubt": min(doubt, _MOST_DOUBT_IF_HEARD)}
    if is_there(term.text, opinion.words, opinion.place):
        return None if _only_looks_alike(term, text, language) else heard
    likeness, is_unlisted = _likeness(term, text, language), _is_unlisted(term, language)
    if likeness == 1 and (is_unlisted or any(map(str.isdigit, term.text + text))):
        return heard  # a name or a number, which it only spells in its own way
    if is_unlisted and likeness >= _LIKE_A_NAME:
        return None
    if likeness == 1 and (
        _spells_by_rule(language) or not _is_another_word(term.text, text, contest)
    ):
        return None
    # A name that it cannot spell loses for being unusual, and to a rival in which it has no faith.
    features = {"unheard": 1, "rival_doubt": doubt}
    if contest is None:
        return features | {"uncontested": 1}
    return features | {
        "behind": _within(contest.margin, _HOPELESS, 2),
        "unusual": _within(-contest.unheard_margin, -10, 20),
    }


def weighed(score: float, features: dict[str, float] | None) -> float:
    if features is None:
        return score
    odds = sum(WEIGHTS[name] * x for name, x in ({"lattice": log_odds(score)} | features).items())
    chance = 1 / (1 + math.exp(-odds))
    # The fit draws all scores towards the middle, but what the model rules out must not gain.
    is_ruled_out = "unheard" in features and features.get("behind", _HOPELESS) <= _HOPELESS
    return min(chance, score) if is_ruled_out else chance
