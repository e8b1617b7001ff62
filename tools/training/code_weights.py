"""Fit the weights that `search/grammar_match.py` scores a code with, on synthetic speech.

python -m phonespot.tools.training.code_weights PACK

`build_pack` does this too. Run it alone when only the grammar of codes has changed.
"""

from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np
import typer
from msgspec.structs import replace

from phonespot.kernels.jit import Doubles
from phonespot.models.pack import MANIFEST_FILE, Pack
from phonespot.models.profile import Profile
from phonespot.recognition.recogniser import recognise
from phonespot.search.grammar_match import GrammarMatch
from phonespot.search.term import Term
from phonespot.tools.training.derived_pack import write_manifest
from phonespot.tools.training.logistic import fit_logistic
from phonespot.tools.training.spoken_codes import near_miss, synthetic_codes
from phonespot.tools.training.trials import Recording, as_segment, joined

EACH_KIND = 40
_SEED = 1  # the benchmark has 0
_OTHERS = 10  # recordings of other codes, in which each is also searched for


def _trials(
    profile: Profile, recordings: Sequence[Recording]
) -> Iterator[tuple[dict[str, Doubles], bool]]:
    """Each code's best match as it was said, with one wrong symbol, and among other codes."""
    rng, typed = np.random.default_rng(_SEED), [each.words[0] for each in recordings]
    segments = [as_segment(profile, [each]) for each in recordings]
    for number, text in enumerate(typed):
        others = [n for n in rng.integers(len(typed), size=_OTHERS) if typed[n][::2] != text[::2]]
        for query, places in ((text, [number, *others]), (near_miss(rng, text), [number])):
            match = GrammarMatch(Term(query), profile)
            for place in places:
                whole = np.array([[0, len(segments[place].lattice.nodes)]])
                matches, features = match.matches(segments[place], whole)
                if len(matches):
                    best = [features["cost_per_phone"].argmin()]
                    is_right = (query, place) == (text, number)
                    yield {name: values[best] for name, values in features.items()}, is_right


def fit_codes(pack: Pack, profile: Profile, each_kind: int = EACH_KIND) -> dict[str, float]:
    recordings = [
        Recording([code.typed], code.samples, recognise(pack, code.samples))
        for code in synthetic_codes(each_kind, _SEED)
    ]
    features, is_right = zip(*_trials(replace(profile, codes={}), recordings), strict=True)
    return fit_logistic(joined(list(features)), np.array(is_right), never_positive={"rival_lead"})


def main(pack: Path, each_kind: int = EACH_KIND) -> None:
    """Fit the English pack in the folder PACK."""
    opened = Pack(pack)
    profile = replace(opened.manifest.profile, codes=fit_codes(opened, opened.profile, each_kind))
    manifest = write_manifest(replace(opened.manifest, profile=profile), pack / MANIFEST_FILE)
    print(manifest.profile.name)


if __name__ == "__main__":
    typer.run(main)
