"""The ways of finding a term in lattices; see docs/methods.md. Each loads when first used."""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from phonespot.search.detections import Method

DEFAULT_METHOD = "match"
# Each is a module with a class such as `MatchMethod`, whose fields are its parameters.
METHOD_NAMES = (
    DEFAULT_METHOD,
    "ngram",
    "onebest",
    "lattice",
    "filler",
    "confusion",
    "words",
    "hybrid",
)


def method_named(name: str) -> "Method":
    """`name` may carry parameters, as `ngram:n=4,delta=1` does."""
    from phonespot.search.errors import QueryError
    from phonespot.search.methods.parameters import configured

    base = name.partition(":")[0]
    if base not in METHOD_NAMES:
        raise QueryError(f"there is no method {name[:40]!r}; choose {', '.join(METHOD_NAMES)}")
    kind = vars(import_module(f"{__name__}.{base}"))[f"{base.title()}Method"]
    method: Method = configured(kind, name)
    return method
