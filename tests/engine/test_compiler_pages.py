import re
import sys
from pathlib import Path

import numba
import pytest

from phonespot.engine.compiler_pages import release_compiler_pages


def resident_kilobytes():
    mappings = Path("/proc/self/smaps").read_text()
    return sum(map(int, re.findall(r"libllvmlite\.so\n(?:.*\n)*?Rss: +(\d+)", mappings)))


@pytest.mark.skipif(sys.platform != "linux", reason="it does nothing elsewhere")
def test_the_pages_go_and_the_compiler_still_works():
    assert numba.njit(lambda x: x + 1)(1) == 2
    before = resident_kilobytes()
    release_compiler_pages()
    assert resident_kilobytes() < before / 2
    assert numba.njit(lambda x: x + 2)(1) == 3
