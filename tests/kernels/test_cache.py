"""Each test compiles two tiny kernels, in a package of their own beside our `jit` and `cache`."""

import os
import resource
import shutil
import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

from phonespot import kernels

PROGRAM = "from tiny.outer import outer; print(outer(), sum(outer.stats.cache_hits.values()))"
KERNEL = "from tiny.jit import kernel\n{}\n@kernel\ndef {}():\n    return {}\n"


@pytest.fixture
def package(tmp_path):
    (folder := tmp_path / "tiny").mkdir()
    for name in ("jit.py", "cache.py"):
        source = Path(kernels.__file__).with_name(name).read_text()
        (folder / name).write_text(source.replace("phonespot.kernels.cache", "tiny.cache"))
    (folder / "inner.py").write_text(KERNEL.format("", "inner", 1))
    (folder / "outer.py").write_text(
        KERNEL.format("from tiny.inner import inner", "outer", "inner()")
    )
    return folder


def run(package, program=PROGRAM, **options):
    """The result, how often it came from the cache, and any warning."""
    command = [sys.executable, "-B", "-c", program]
    done = subprocess.run(command, cwd=package.parent, capture_output=True, text=True, **options)
    return *map(int, done.stdout.split()), done.stderr


def test_a_change_in_another_file_is_noticed(package):
    assert [run(package), run(package)] == [(1, 0, ""), (1, 1, "")]
    (package / "inner.py").write_text(KERNEL.format("", "inner", 2))
    assert run(package) == (2, 0, "")


def test_with_no_writable_folder_it_works_and_says_so_once(package):
    (blocker := package / "__pycache__").touch()
    places = dict.fromkeys(("NUMBA_CACHE_DIR", "XDG_CACHE_HOME", "HOME"), str(blocker))
    result, _, warning = run(package, env=os.environ | places)
    assert (result, warning.count("NUMBA_CACHE_DIR")) == (1, 1)


def test_on_a_full_disk_too(package):
    def fill():
        signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
        resource.setrlimit(resource.RLIMIT_FSIZE, (500, 500))

    result, _, warning = run(package, preexec_fn=fill)
    assert (result, warning.count("NUMBA_CACHE_DIR")) == (1, 1)


def test_processes_that_start_together_compile_once(package):
    with ThreadPoolExecutor() as threads:
        assert sorted(threads.map(run, [package] * 2)) == [(1, 0, ""), (1, 1, "")]


def test_a_kernel_that_python_and_a_cached_kernel_both_call(package):
    """Returning an array needs constants, which the caller's cache file must not displace."""
    (package / "inner.py").write_text(KERNEL.format("import numpy", "inner", "numpy.arange(4)"))
    (package / "outer.py").write_text(
        KERNEL.format("from tiny.inner import inner", "outer", "inner()[1]")
    )
    program = f"{PROGRAM}; from tiny.inner import inner; print(inner()[3])"
    assert [run(package, program), run(package, program)] == [(1, 0, 3, ""), (1, 1, 3, "")]


@pytest.mark.skipif(os.geteuid() != 0, reason="only root can become another user")
def test_a_user_loads_what_root_compiled_into_the_installed_copy(package, socket_folder):
    socket_folder.chmod(0o777)
    installed = shutil.copytree(package, socket_folder / "tiny")
    assert run(installed, env=os.environ | {"NUMBA_CACHE_DIR": ""}) == (1, 0, "")
    # Only the real user changes, whom the cache asks about: Python may be in root's home.
    program = f"import os; os.setresuid(65534, 0, 0); {PROGRAM}"
    own = {"NUMBA_CACHE_DIR": str(socket_folder / "own")}
    assert run(installed, program, env=os.environ | own) == (1, 1, "")
