import http.client
import json
import os
import re
import tempfile
from contextlib import ExitStack, closing
from pathlib import Path
from typing import NamedTuple

import pytest

from phonespot.child_daemon import child_daemon
from phonespot.web.tokens import Tokens

pytest.importorskip("aiohttp")


class Reply(NamedTuple):
    status: int
    headers: http.client.HTTPMessage
    body: bytes

    @property
    def json(self):
        return json.loads(self.body)

    @property
    def code(self):
        return self.json["error"]["code"]


class Console:
    """A daemon with HTTP. It takes 127.0.0.1 for a proxy, so a test can have a peer of its own."""

    url = "https://calls.example"

    def __init__(self, folder):
        self.folder, self.index, self.log = folder, folder / "index", folder / "log"
        self.port, self.tokens, self._running = 0, {"admin": "the-token-of-the-owner"}, ExitStack()

    def start(self):
        keep = self._running.enter_context
        flags = ["--http", f"127.0.0.1:{self.port}", "--http-proxied", "--http-url", self.url]
        options = {"stderr": keep(self.log.open("a"))}
        options["env"] = os.environ | {"PHONESPOT_TOKEN": self.tokens["admin"]}
        endpoint = f"ipc://{self.folder}/rpc"
        self.process, self.client = keep(child_daemon(self.index, endpoint, *flags, **options))
        self.port = int(re.search(r"http: listening on \S+:(\d+)", self.log.read_text())[1])

    def stop(self):
        self._running.close()
        assert self.process.returncode == 0 and "Traceback" not in self.log.read_text()

    def connect(self, method, path, body=None, role="admin", **headers):
        headers = {name.replace("_", "-"): value for name, value in headers.items()}
        if role:
            headers["Authorization"] = f"Bearer {self.tokens.get(role, role)}"
        link = http.client.HTTPConnection("127.0.0.1", self.port, timeout=120)
        link.request(method, path, json.dumps(body) if isinstance(body, dict) else body, headers)
        return closing(link)

    def send(self, *arguments, **options):
        with self.connect(*arguments, **options) as link:
            reply = link.getresponse()
            is_endless = reply.headers["Content-Type"] == "text/event-stream"
            return Reply(reply.status, reply.headers, b"" if is_endless else reply.read())

    def ask(self, op, **fields):
        reply = self.send("POST", f"/api/{op}", fields)
        assert reply.status == 200, reply.body
        return reply.json


@pytest.fixture(scope="session")
def console():
    with tempfile.TemporaryDirectory() as folder:
        console = Console(Path(folder))
        console.start()
        try:
            for role in ("viewer", "audio"):
                console.tokens[role] = Tokens(console.index).add(f"the {role}", role)
            yield console
        finally:
            console.stop()
