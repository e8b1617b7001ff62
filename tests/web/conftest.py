import http.client
import json
import os
import re
import tempfile
import time
from contextlib import ExitStack, closing
from pathlib import Path
from typing import NamedTuple

import pytest

from phonespot.child_daemon import child_daemon
from phonespot.demo_calls import SPEAKERS, write_calls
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
        flags += ["--keep-audio", "1d", "--rtp", "127.0.0.1:0"]
        flags += ["--recheck-model", "openai/whisper-tiny"]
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


@pytest.fixture(scope="module")
def calls(console, tmp_path_factory):
    """The demo's synthetic calls, oldest first, until the end of the module."""
    for path, tags in write_calls(tmp_path_factory.mktemp("calls")).items():
        console.client.add(path, speakers=SPEAKERS, tags=tags, include_forgotten=True)
    yield console.client.calls().calls
    console.ask("forget", calls=[call.call for call in console.client.calls()])


class Page:
    """The console in the browser. Whatever is asked for is waited for."""

    def __init__(self, browser, console):
        self.browser, self.console, self.role = browser, console, None
        self.url = f"http://127.0.0.1:{console.port}/"

    def run(self, script, *arguments):
        return self.browser.execute_script(script, *arguments)

    def until(self, expression, *arguments):
        deadline = time.monotonic() + 120
        while not (value := self.run(f"return {expression}", *arguments)):
            assert time.monotonic() < deadline, self.run("return document.body.innerText")
            time.sleep(0.05)
        return value

    def settle(self):
        self.until("document.querySelector('main *') && !document.querySelector('[aria-busy]')")

    def open(self, address, role="admin"):
        if role != self.role:
            self.browser.get("about:blank")
            self.browser.get(f"{self.url}#token={self.console.tokens[role]}")
            self.role = role
            self.find("nav")
        self.browser.execute_async_script(
            "addEventListener('hashchange', () => arguments[1](), {once: true});"
            "import('./static/address.js').then(({go}) => go(arguments[0]))",
            f"#/{address}",
        )
        self.settle()

    def find(self, selector, text=""):
        script = "[...document.querySelectorAll(arguments[0])]"
        return self.until(f"{script}.find(e => e.innerText.includes(arguments[1]))", selector, text)

    def texts(self, selector):
        script = "return [...document.querySelectorAll(arguments[0])].map(e => e.innerText)"
        return self.run(script, selector)

    def press(self, keys):
        self.browser.switch_to.active_element.send_keys(keys)


@pytest.fixture(scope="session")
def tab(browser, console):
    browser.set_window_size(1100, 900)
    yield Page(browser, console)
    browser.get("about:blank")


@pytest.fixture
def page(tab):
    """A script's error, or anything that the security policy blocks, fails the test."""
    yield tab
    assert [each for each in tab.browser.get_log("browser") if each["source"] != "network"] == []
