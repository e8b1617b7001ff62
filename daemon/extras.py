"""How a user adds an optional dependency, which depends on how phonespot was installed."""

import sys

_DEBIAN_HOME = "/usr/lib/phonespot"


def how_to_add(extra: str) -> str:
    if sys.prefix == _DEBIAN_HOME:
        return f"build the package again with `{extra}` among the EXTRAS of `make deb`"
    return f"pip install '.[{extra}]' in the checkout"
