"""Builds the Debian package without its libraries, which take a minute to fetch."""

import os
import re
import shutil
import subprocess
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
EMPTY_PIP = """#!/bin/sh
cd "$(dirname "$2")"/../lib/*/site-packages
mkdir numba scipy phonespot-1.2.dist-info
echo 'Version: 1.2' > phonespot-1.2.dist-info/METADATA
pwd > phonespot-1.2.dist-info/direct_url.json
"""

pytestmark = pytest.mark.skipif(
    not (shutil.which("dpkg-deb") and Path("/usr/bin/python3").exists()), reason="needs Debian"
)


@pytest.fixture(scope="module")
def unpacked(tmp_path_factory):
    checkout = tmp_path_factory.mktemp("checkout")
    for name in ("systemd", "docs"):
        shutil.copytree(ROOT / name, checkout / name)
    for name in ("README.md", "ARCHITECTURE.md", "LICENSE", "NOTICE"):
        shutil.copy(ROOT / name, checkout)
    (checkout / "pip").write_text(EMPTY_PIP)
    subprocess.run(["systemd/debian/build", "sh pip", "web"], cwd=checkout, check=True, umask=0o77)
    (package,) = checkout.glob("dist/phonespot_1.2+*.deb")
    subprocess.run(["dpkg-deb", "--raw-extract", package, checkout / "root"], check=True)
    return checkout / "root"


def test_what_the_unit_and_the_scripts_name_is_there(unpacked):
    users = ("usr/lib/systemd/system/phonespot.service", "usr/bin/phonespot", "DEBIAN/postinst")
    for name in users:
        named = re.findall(r"/(?:usr|opt)/[\w/.]+", (unpacked / name).read_text())
        assert named and all(os.path.lexists(f"{unpacked}{path}") for path in named)


def test_it_is_open_to_all_users_and_does_not_name_the_checkout(unpacked):
    for path in unpacked.rglob("*"):
        assert path.stat().st_mode & 0o004
        if path.is_file() and not path.is_symlink():
            assert bytes(unpacked.parent) not in path.read_bytes(), path


def test_it_owns_neither_settings_nor_index_so_no_upgrade_can_replace_them(unpacked):
    assert {path.name for path in unpacked.iterdir()} == {"DEBIAN", "usr"}
    for script in ("postinst", "prerm", "postrm"):
        subprocess.run(["sh", "-n", unpacked / "DEBIAN" / script], check=True)
