"""A daemon as a child process, for the demo, the benchmarks and the tests."""

import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from phonespot.errors import PhonespotError
from phonespot.rpc.client import Client, DaemonError


@contextmanager
def child_daemon(
    index: Path, endpoint: str, *arguments: str, **popen_options: Any
) -> Iterator[tuple[subprocess.Popen[bytes], Client]]:
    """Waits until it answers, and stops it afterwards."""
    command = [sys.executable, "-m", "phonespot", "serve", "--index", str(index), "--rpc", endpoint]
    with (
        Client(endpoint) as client,
        subprocess.Popen([*command, *arguments], **popen_options) as process,
    ):
        try:
            while not _answers(client):
                if process.poll() is not None:
                    raise PhonespotError(f"the daemon exited with status {process.returncode}")
            yield process, client
        finally:
            process.terminate()


def _answers(client: Client) -> bool:
    try:
        client.status()
    except DaemonError:
        return False
    return True
