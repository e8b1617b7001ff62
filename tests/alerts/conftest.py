import json
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest

from phonespot import Event


@pytest.fixture
def alert():
    def make(call="c1", start=1.0, **fields):
        hit = "refund", "line 1", 0, start, start + 0.5, 0.9, True, "ɹ i f ʌ n d", None
        return Event(*hit, call=call, seq=0, **{"rule": "refunds"} | fields)

    return make


class Receiver(ThreadingHTTPServer):
    """Notes every POST. `answer` is given the handler, and returns a status and headers."""

    def __init__(self):
        super().__init__(("127.0.0.1", 0), _Handler)
        self.address, self.posts = f"127.0.0.1:{self.server_port}", []
        self.answer = lambda _: (200, {})

    @property
    def seqs(self):
        return [json.loads(body)["seq"] for _, _, body in self.posts]


class _Handler(BaseHTTPRequestHandler):
    def do_POST(self):
        body = self.rfile.read(int(self.headers["Content-Length"]))
        self.server.posts.append((self.path, dict(self.headers), body))
        if answer := self.server.answer(self):
            self.send_response(answer[0])
            for name, value in answer[1].items():
                self.send_header(name, value)
            self.end_headers()

    def log_message(self, *_):
        pass


@pytest.fixture
def receiver():
    with Receiver() as server:
        threading.Thread(target=server.serve_forever, args=[0.01]).start()
        yield server
        server.shutdown()
