"""Fit the weights that `search/grammar_match.py` scores a code with, on synthetic speech.

python -m phonespot.tools.training.code_weights
"""

import numpy as np
import typer

from phonespot.index.part import Extent, Part, Stream
from phonespot.index.segment import Segment
from phonespot.models.pack import Pack, language_folder
from phonespot.recognition.recogniser import recognise
from phonespot.search.grammar_match import WEIGHTS, GrammarMatch
from phonespot.search.term import Term
from phonespot.tools.training.logistic import fit_logistic
from phonespot.tools.training.spoken_codes import near_miss, synthetic_codes

_SEED = 1  # the benchmark has 0
_NEAR_MISSES = 0.7  # for each code that is searched for as it was said
_OTHERS = 20  # recordings of other codes, likewise


def main(each_kind: int = 50) -> None:
    pack, rng = Pack(language_folder("en")), np.random.default_rng(_SEED)
    typed, segments = [], []
    for code in synthetic_codes(each_kind, _SEED):
        part = Part(Extent(Stream(0, code.kind)), recognise(pack, code.samples))
        typed.append(code.typed)
        segments.append(Segment.of(pack.profile, [part], with_postings=False))

    rows, is_right = [], []
    for number, text in enumerate(typed):
        others = [n for n in rng.integers(len(typed), size=_OTHERS) if typed[n][::2] != text[::2]]
        trials = {text: [number, *others]}
        if rng.random() < _NEAR_MISSES:
            trials[near_miss(rng, text)] = [number]
        for query, places in trials.items():
            match = GrammarMatch(Term(query), pack.profile)
            for place in places:
                whole = np.array([[0, len(segments[place].lattice.nodes)]])
                matches, features = match.matches(segments[place], whole)
                if len(matches):
                    best = features["cost_per_phone"].argmin()
                    rows.append([features[name][best] for name in WEIGHTS])
                    is_right.append((query, place) == (text, number))
    columns = dict(zip(WEIGHTS, np.array(rows).T, strict=True))
    print(fit_logistic(columns, np.array(is_right), never_positive={"rival_lead"}))


if __name__ == "__main__":
    typer.run(main)
