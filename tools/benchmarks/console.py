"""The console on many calls and on a long one, and live calls beside people who search.

The calls are copies of two seconds of the demo's synthetic speech, so this loads the catalogue
and the pages more than the search. It needs Chromium and its driver.

python -m phonespot.tools.benchmarks.console [--calls N]
"""

import hashlib
import json
import os
import re
import shutil
import tempfile
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from http.client import HTTPConnection
from itertools import count
from pathlib import Path
from typing import Any

import numpy as np
import soundfile
import typer
from selenium import webdriver

from phonespot.catalogue import changes
from phonespot.catalogue.database import Database
from phonespot.child_daemon import child_daemon
from phonespot.demo import SAMPLE
from phonespot.engine.backlog.hearing import Heard
from phonespot.engine.backlog.storing import laid_out
from phonespot.index.clock import Clock
from phonespot.index.manifest import FILES, Manifest, SegmentEntry, write_manifest
from phonespot.index.segment import Segment
from phonespot.index.segment_file import write_segment
from phonespot.models.pack import shipped_pack
from phonespot.recognition.lattice import Lattice
from phonespot.recognition.recogniser import recognise
from phonespot.records.calls import Details
from phonespot.records.requests import HeardFile
from phonespot.rpc.client import Client
from phonespot.tools.evaluation.markdown import table
from phonespot.web.tokens import VARIABLE, new_secret

_RATE, _LONG_SECONDS, _LONG_CALL = 8000, 7200, "f" * 16
_CALLS_PER_SEGMENT, _CALLS_PER_HIT, _SECONDS_APART = 20_000, 100, 300
_SEARCHERS, _LIVE_CALLS, _LIVE_SECONDS = 20, 10, 20
_VIEWS = {
    "search, 100 hits": "search?q=margaret",
    "calls": "calls",
    "calls with a tag": "calls?tag=to%3D207",
    "the long call": f"call?id={_LONG_CALL}",
    "the long call, with its hits": f"call?id={_LONG_CALL}&q=refund&t=7000",
    "status": "status",
}
# Gives the milliseconds to the last reply, and from there until the view has been painted.
_TIME_A_VIEW = """
const [address, done] = arguments, began = performance.now();
performance.clearResourceTimings();
const look = () => {
  if (document.querySelector("[aria-busy]")) return requestAnimationFrame(look);
  setTimeout(() => {
    const last = Math.max(...performance.getEntriesByType("resource").map((e) => e.responseEnd));
    done([last - began, performance.now() - last, document.querySelector(".error")?.innerText]);
  });
};
addEventListener("hashchange", () => requestAnimationFrame(look), { once: true });
location.hash = `#/${address}`;
"""


def _make_index(folder: Path, calls: int) -> None:
    pack, speech = shipped_pack("en"), soundfile.read(SAMPLE, dtype="int16")[0]
    repeats, path = _LONG_SECONDS * _RATE // len(speech) + 1, folder.with_name("long.wav")
    with soundfile.SoundFile(path, "w", _RATE, 2) as file:
        for _ in range(repeats):
            file.write(np.column_stack([speech, speech // 2]))
    with path.open("rb") as written:
        fingerprint = hashlib.file_digest(written, "sha256").digest()[:16]
    pieces = speech[: 2 * _RATE], speech[7 * _RATE : 9 * _RATE], speech
    with_hit, without, whole = (recognise(pack, each.astype("float32")) for each in pieces)
    seconds, now = repeats * len(speech) / _RATE, time.time()
    long = HeardFile(_LONG_CALL, path.name, bytes(path), fingerprint, seconds, Details(now))
    heard = [Heard(long, dict.fromkeys((0, 1), Lattice.joined([whole] * repeats)))]
    for n in range(calls):
        tags = {"from": f"202{n:07}", "to": str(200 + n % 20), "uniqueid": str(n)}
        details = Details(now - _SECONDS_APART * n, speakers=["caller"], tags=tags)
        short = HeardFile(f"{n:016x}", f"{n}.wav", None, None, 2, details)
        heard.append(Heard(short, {0: without if n % _CALLS_PER_HIT else with_hit}))

    folder.mkdir()
    serials, segments = count(1), list[SegmentEntry]()
    with closing(Database(folder)) as database, database.changing():
        for first in range(0, len(heard), _CALLS_PER_SEGMENT):
            parts = []
            for each in heard[first : first + _CALLS_PER_SEGMENT]:
                entry, own = laid_out(each, pack.profile, serials)
                changes.enter(database, entry)
                parts += own
            path = folder / f"{len(segments):08}.segment"
            write_segment(path, Segment.of(pack.profile, parts, with_postings=True))
            segments.append(SegmentEntry(path.name, path.stat().st_size, pack.profile.name, 0, 0))
    numbers: dict[str, Any] = {"next_serial": next(serials), "next_file": len(segments)}
    write_manifest(folder / FILES[0], Manifest(Clock.start(), tuple(segments), **numbers))


def _time_views(port: int, token: str) -> list[list[str]]:
    options, rows = webdriver.ChromeOptions(), []
    options.binary_location = shutil.which("chromium") or ""
    flags = "--headless --disable-gpu --no-proxy-server --disable-background-networking"
    for flag in flags.split() + ["--no-sandbox"] * (os.geteuid() == 0):
        options.add_argument(flag)
    options.add_argument("--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1")
    service = webdriver.ChromeService(shutil.which("chromedriver"))
    with webdriver.Chrome(options, service) as browser:
        browser.implicitly_wait(60)
        browser.set_script_timeout(300)
        browser.get(f"http://127.0.0.1:{port}/#token={token}")
        browser.find_element("css selector", ".examples")
        for name, address in _VIEWS.items():
            waited, drawn, error = browser.execute_async_script(_TIME_A_VIEW, address)
            rows.append([name, f"{waited / 1000:.2f}", error or f"{drawn / 1000:.2f}"])
    return rows


def _search_beside_live_calls(port: int, token: str, client: Client) -> str:
    is_over = threading.Event()

    def send(method: str, route: str, body: str | None = None) -> Any:
        with closing(HTTPConnection("127.0.0.1", port)) as link:
            link.request(method, f"/api/{route}", body, {"Authorization": f"Bearer {token}"})
            reply = json.load(link.getresponse())
        assert reply["ok"], reply
        return reply

    def search() -> int:
        done = 0
        while not is_over.is_set():
            done += send("POST", "search", '{"query": "margaret", "limit": 100}')["ok"]
        return done

    speech, lags = np.resize(soundfile.read(SAMPLE, dtype="int16")[0], _LIVE_SECONDS * _RATE), []
    with ThreadPoolExecutor(_SEARCHERS) as threads:
        searchers, began = [threads.submit(search) for _ in range(_SEARCHERS)], time.monotonic()
        try:
            for second, piece in enumerate(np.split(speech, _LIVE_SECONDS)):
                time.sleep(max(0, began + second - time.monotonic()))
                for call in range(_LIVE_CALLS):
                    client.audio(f"live {call}", piece)  # returns once it is recognised
                lags.append(time.monotonic() - began - second)
        finally:
            is_over.set()
    return (
        f"{_SEARCHERS} clients made {sum(each.result() for each in searchers)} searches beside "
        f"{_LIVE_CALLS} live calls of {_LIVE_SECONDS} s. Audio waited {max(lags):.1f} s at most, "
        f"and {send('GET', 'health')['dropped_seconds']} s were dropped."
    )


def main(calls: int = 100_000) -> None:
    with tempfile.TemporaryDirectory() as name:
        folder, token = Path(name).resolve(), new_secret()
        _make_index(folder / "index", calls)
        endpoint, environment = f"ipc://{folder}/rpc", os.environ | {VARIABLE: token}
        with (
            (folder / "log").open("w") as log,
            child_daemon(
                folder / "index", endpoint, "--http", "127.0.0.1:0", stderr=log, env=environment
            ) as (_, client),
        ):
            (port,) = re.findall(r"http: listening on \S+:(\d+)", (folder / "log").read_text())
            headings = ["view", "until the last reply, s", "from there to the screen, s"]
            print(table(headings, _time_views(int(port), token)), flush=True)
            print(_search_beside_live_calls(int(port), token, client))


if __name__ == "__main__":
    typer.run(main)
