import platform
import shutil
import subprocess
import sys

import numpy as np
import pytest

pytestmark = pytest.mark.skipif(
    platform.machine() != "x86_64" or not shutil.which("qemu-x86_64"), reason="needs qemu-user"
)


@pytest.mark.skipif(np.lib.NumpyVersion(np.__version__) < "2.4.0", reason="this NumPy runs on it")
@pytest.mark.parametrize(
    ("arguments", "start"),
    [(["-m", "phonespot", "status"], "phonespot: "), (["-c", "import phonespot"], "Traceback")],
)
def test_a_cpu_too_old_for_numpy_is_told_what_to_do(arguments, start):
    command = ["qemu-x86_64", "-cpu", "kvm64", sys.executable, *arguments]
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == 1 and done.stderr.startswith(start)
    assert "pip install 'numpy<2.4'" in done.stderr
