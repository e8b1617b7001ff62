"""Kill a daemon again and again, while its webhook's receiver fails at random.

python -m phonespot.tools.benchmarks.deliveries [--kills N]
"""

import base64
import json
import os
import random
import subprocess
import tempfile
import threading
import time
from collections import defaultdict
from contextlib import suppress
from http.server import BaseHTTPRequestHandler, HTTPServer
from itertools import pairwise
from pathlib import Path
from typing import ClassVar

import soundfile
import typer

from phonespot.alerts.webhook import SECRET_VARIABLE
from phonespot.child_daemon import child_daemon
from phonespot.demo import SAMPLE
from phonespot.rpc.client import DaemonError
from phonespot.tools.evaluation.markdown import table

_WATCHED = ("parcel", "tracking page", "refund")
_LONGEST_LIFE_SECONDS = 1.0
_FAILING_SHARE = 0.3


class _Receiver(BaseHTTPRequestHandler):
    chance = random.Random(0)
    posts: ClassVar[list[tuple[str, bytes, bool]]] = []  # each one's id, body, and if it was taken

    def do_POST(self) -> None:
        body = self.rfile.read(length := int(self.headers["Content-Length"]))
        fate = self.chance.random() / _FAILING_SHARE
        if len(body) == length:  # else the daemon died meanwhile
            self.posts.append((self.headers["webhook-id"], body, fate >= 1))
        if fate >= 0.5:  # else it hangs up
            with suppress(OSError):
                self.send_response(200 if fate >= 1 else 500)
                self.end_headers()

    def log_message(self, *_: object) -> None:
        pass


def main(kills: int = 50) -> None:
    """Prints a Markdown table."""
    pcm, chance = soundfile.read(SAMPLE, dtype="int16")[0].astype("<i2").tobytes(), random.Random(1)
    os.environ[SECRET_VARIABLE] = base64.b64encode(os.urandom(32)).decode()
    with (
        tempfile.TemporaryDirectory() as scratch,
        HTTPServer(("127.0.0.1", 0), _Receiver) as server,
    ):
        threading.Thread(target=server.serve_forever, daemon=True).start()
        hook, seen = f"--webhook=http://127.0.0.1:{server.server_port}", set[str]()
        for life in range(kills + 1):
            place = Path(scratch, "index"), f"ipc://{scratch}/rpc"
            with child_daemon(*place, hook, stderr=subprocess.DEVNULL) as (daemon, client):
                if life == kills:
                    while client.status().receivers[0].waiting:
                        time.sleep(0.1)
                    logged = client.events(0).events
                    break
                client.watch(*_WATCHED)
                # The kill comes at any moment of a second call, or of the deliveries after it.
                client.audio("first", pcm)
                seen |= {event.id for event in client.events(0).events}
                death = threading.Timer(_LONGEST_LIFE_SECONDS * chance.random() ** 2, daemon.kill)
                death.start()
                with suppress(DaemonError):
                    client.audio("second", pcm)
                death.join()
        server.shutdown()

    posts, forms = _Receiver.posts, defaultdict(set)
    for name, body, _ in posts:
        forms[json.loads(body)["seq"]].add((name, body))
    order, ids = [json.loads(body)["seq"] for _, body, _ in posts], {each.id for each in logged}
    rows = {
        "kills": kills,
        "alerts in the log": len(logged),
        "of those, never taken by the receiver": len(ids - {n for n, _, taken in posts if taken}),
        "alerts that were told, and are not in the log": len({*seen, *(p[0] for p in posts)} - ids),
        "posts; those that were failed": f"{len(posts)}; {sum(not post[2] for post in posts)}",
        "posts out of order": sum(later < earlier for earlier, later in pairwise(order)),
        "alerts whose repeats differ": sum(len(each) > 1 for each in forms.values()),
    }
    print(table(["measure", "result"], [[name, str(value)] for name, value in rows.items()]))


if __name__ == "__main__":
    typer.run(main)
