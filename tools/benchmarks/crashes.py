"""Kill a busy daemon with SIGKILL again and again, and check its stores after each kill.

    python -m phonespot.tools.benchmarks.crashes [--kills 200] [--seed 0]

Each daemon is the real one, forked from this warmed process, and takes over the last one's index.
Its logs are tiny and its upkeep is hurried, so that it seals, merges and expires every second.
A kill comes at a random moment after a chosen activity starts; what was under way is recorded.
"""

import argparse
import logging
import mmap
import os
import random
import shutil
import signal
import sys
import tempfile
import threading
import time
from collections import Counter, defaultdict
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import soundfile

from phonespot.audio.samples import SAMPLE_RATE
from phonespot.demo import SAMPLE
from phonespot.engine import engine
from phonespot.engine.live.stream import LiveStream
from phonespot.engine.stores import Stores
from phonespot.engine.upkeep import Repeating
from phonespot.engine.warm_up import warm_up
from phonespot.index import retention
from phonespot.index.manifest import Manifest, read_manifest, spare_damage
from phonespot.index.part import Extent, Part, Stream
from phonespot.index.snapshot import read_index
from phonespot.index.store import Store
from phonespot.index.writer import IndexWriter
from phonespot.kernels.lattice.lattice_layout import DEGREE, STEPS
from phonespot.local import Index
from phonespot.models import DEFAULT_LANGUAGE
from phonespot.models.pack import Pack, language_folder
from phonespot.recognition.lattice import Lattice
from phonespot.recognition.recogniser import recognise
from phonespot.rpc.client import Client, DaemonError
from phonespot.server import daemon
from phonespot.server.settings import Settings

ACTIVITIES = ("ingest", "sealing", "merging", "expiry", "erasing", "recovery")
_MAX_SIZE = 1500 << 10  # a merge may make 8% of this, which must hold four sealed segments
_LOG_BYTES = 500
_HURRY = 10
_STREAMS_AT_ONCE = 3
_PIECE = SAMPLE_RATE // 2
_ALLOWED_LOSS_SECONDS = 5
_PATIENCE_SECONDS = 120


class Clip(NamedTuple):
    audio: bytes
    lattice: Lattice


@dataclass
class Call:
    clip: Clip
    sent: list[float] = field(default_factory=list)  # when each piece was, on the index's clock
    is_answered: bool = False
    is_erased: bool | None = False  # None if it was asked for, and not answered

    def seconds(self, pieces: int) -> float:
        return min(pieces * _PIECE, len(self.clip.audio) // 2) / SAMPLE_RATE


class Probe:
    """Shares with the forked daemon which activities are under way, and how long each last took."""

    def __init__(self) -> None:
        shared = np.frombuffer(mmap.mmap(-1, 16 * len(ACTIVITIES)), np.float64)
        self.under_way, self.seconds = shared.reshape(2, -1)
        self.seconds[:] = 0.005

    def attach(self, target: str, skipped: int, pipe: int) -> None:
        """In the daemon: write to the pipe at each start of `target` after the skipped ones."""
        starts = Counter[str]()

        def watch(owner: type, method: str, name: str, when: Callable[..., bool]) -> None:
            original, slot = getattr(owner, method), ACTIVITIES.index(name)

            def watched(*arguments: Any) -> Any:
                if not when(*arguments):
                    return original(*arguments)
                began = time.monotonic()
                starts[name] += 1
                self.under_way[slot] += 1
                if name == target and starts[name] > skipped:
                    os.write(pipe, b"!")
                try:
                    return original(*arguments)
                finally:
                    self.under_way[slot] -= 1
                    self.seconds[slot] = time.monotonic() - began

            setattr(owner, method, watched)

        def expires(store: Store, manifest: Manifest, *_: object) -> bool:
            return store.retention.survivors(manifest.segments, 0) != manifest.segments

        watch(LiveStream, "pass_on", "ingest", lambda *_: True)
        watch(Store, "seal", "sealing", lambda store: store.log is not None)
        watch(IndexWriter, "_rewrite", "merging", lambda *_: True)
        watch(Store, "commit", "expiry", expires)
        watch(Stores, "erase", "erasing", lambda *_: True)
        watch(Stores, "__init__", "recovery", lambda *_: True)


def _hurried(name: str, task: Callable[[], object], seconds: float, **options: float) -> Repeating:
    return Repeating(name, task, seconds / _HURRY, **options)


def _clips(pack: Pack, chance: random.Random) -> list[Clip]:
    speech = soundfile.read(SAMPLE, dtype="int16")[0]
    cuts = [
        np.roll(speech, chance.randrange(len(speech)))[: seconds * SAMPLE_RATE + 123]
        for seconds in (2, 3, 5, 8, 12, 16)
    ]
    return [Clip(c.astype("<i2").tobytes(), recognise(pack, c.astype(np.float32))) for c in cuts]


def _matches(part: Part, whole: Lattice) -> bool:
    starts = np.append(0, whole.nodes[:, STEPS].cumsum())
    node = int(np.searchsorted(starts, part.extent.first_step))
    arc, lattice = int(whole.nodes[:node, DEGREE].sum()), part.lattice
    return np.array_equal(
        whole.nodes[node : node + len(lattice.nodes)], lattice.nodes
    ) and np.array_equal(whole.arcs[arc : arc + len(lattice.arcs)], lattice.arcs)


def _require(condition: bool, fault: str) -> None:
    if not condition:
        sys.exit(f"FAILED: {fault}")


class Trial:
    def __init__(self, folder: Path, seed: int) -> None:
        self._chance, self._probe = random.Random(seed), Probe()
        self._settings = Settings(folder / "index", f"ipc://{folder}/rpc", max_size=_MAX_SIZE)
        self._pack = Pack(language_folder(DEFAULT_LANGUAGE))
        warm_up(self._pack)
        self._clips = _clips(self._pack, self._chance)
        self.calls: dict[str, Call] = {}
        self.interrupted = Counter[str]()
        self.checked: set[str] = set()  # the streams that were seen in the index at least once
        self.worst_loss = 0.0
        with IndexWriter(self._settings.index) as writer:  # full, so that expiry starts at once
            while writer.snapshot().bytes < _MAX_SIZE:
                streams = [Stream(writer.new_serial(), "filler") for _ in range(3)]
                lattice = self._clips[-1].lattice
                writer.add(self._pack.profile, [Part(Extent(s, 0, 0, 1), lattice) for s in streams])
                writer.seal()

    def kill_during(self, target: str) -> None:
        skipped = {"ingest": self._chance.randrange(100), "recovery": 0}
        reading, writing = os.pipe()
        self._probe.under_way[:] = 0
        if not (child := os.fork()):
            self._be_daemon(target, skipped.get(target, self._chance.randrange(2)), writing)
        os.close(writing)
        share, slot = self._chance.random(), ACTIVITIES.index(target)

        def kill() -> None:
            os.read(reading, 1)
            time.sleep(share * self._probe.seconds[slot])
            os.kill(child, signal.SIGKILL)

        killer = threading.Thread(target=kill)
        killer.start()
        self._talk(killer.is_alive, erases=target == "erasing")
        killer.join()
        status = os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
        os.close(reading)
        _require(status == -signal.SIGKILL, f"a daemon ended by itself, with status {status}")
        active = zip(ACTIVITIES, self._probe.under_way, strict=True)
        self.interrupted.update(name for name, count in active if count)

    def _be_daemon(self, target: str, skipped: int, pipe: int) -> None:
        try:
            signal.alarm(_PATIENCE_SECONDS)
            self._probe.attach(target, skipped, pipe)
            retention._LARGEST_LOG = _LOG_BYTES
            vars(engine).update(Repeating=_hurried)
            vars(daemon).update(warm_up=lambda *_, **__: None)
            daemon.serve(self._settings, self._pack, lambda: self._settings)
        except BaseException:
            logging.exception("the daemon failed")
        finally:
            os._exit(1)

    def _talk(self, is_alive: Callable[[], bool], erases: bool) -> None:
        socket, clock = Path(self._settings.rpc[6:]), read_manifest(self._settings.index)[0].clock
        while is_alive() and not socket.exists():
            time.sleep(0.002)
        names: list[str] = []
        with Client(self._settings.rpc, timeout=_PATIENCE_SECONDS) as client:
            while is_alive():
                while len(names) < _STREAMS_AT_ONCE:
                    names.append(f"call-{len(self.calls)}")
                    self.calls[names[-1]] = Call(self._chance.choice(self._clips))
                call = self.calls[name := self._chance.choice(names)]
                piece = call.clip.audio[2 * _PIECE * len(call.sent) :][: 2 * _PIECE]
                try:
                    if piece:
                        call.sent.append(clock.now().seconds)
                        client.audio(name, piece, speaker="caller", tags={"name": name})
                    else:
                        client.end(name)
                        call.is_answered = True
                        names.remove(name)
                        if erases:
                            call.is_erased = None
                            client.forget(where={"name": name})
                            call.is_erased = True
                except DaemonError as error:
                    _require(error.code == "unreachable", str(error))
                    break

    def check(self) -> None:
        index, step = self._settings.index, self._pack.profile.step_seconds
        Path(self._settings.rpc[6:]).unlink(missing_ok=True)
        damage = read_index(index, check_all=True).damage or spare_damage(index)
        _require(not damage, f"{damage}")
        found, snapshot = defaultdict(list), read_index(index)
        for segment in snapshot.segments:
            for part in map(segment.part, range(len(segment.parts))):
                found[part.extent.stream.name].append(part)
        expired = read_manifest(index)[0].expired or 0
        for name, call in self.calls.items():
            # What was sent up to the time of the last expiry may rightly be gone.
            excused = sum(when <= expired for when in call.sent)
            parts = sorted(found[name], key=lambda part: (part.end_step, part.extent.first_step))
            _require(not (parts and call.is_erased), f"{name} was erased, and is back")
            parts = [part for part in parts if part.extent.stream.serial not in snapshot.removed]
            if not parts and (excused == len(call.sent) or call.is_erased is not False):
                continue
            end = parts[0].extent.first_step + parts[0].extent.lead_steps if parts else 0
            _require(end * step <= call.seconds(excused), f"the start of {name} is missing")
            for part in parts:
                _require(_matches(part, call.clip.lattice), f"{name} holds the wrong lattice")
                first = part.extent.first_step + part.extent.lead_steps
                _require(first == end, f"{name} has a gap or a repeat at step {end}")
                end = part.end_step
            if call.is_answered:
                _require(end == call.clip.lattice.steps, f"{name} was answered, but is not whole")
            else:
                loss = call.seconds(len(call.sent)) - max(end * step, call.seconds(excused))
                _require(loss <= _ALLOWED_LOSS_SECONDS, f"{name} lost {loss:.1f} s")
                self.worst_loss = max(self.worst_loss, loss)
            self.checked.add(name)
        self._check_catalogue()

    def _check_catalogue(self) -> None:
        """On a copy, so that the next daemon still has the recovery to do."""
        with tempfile.TemporaryDirectory() as scratch:
            copy = Path(shutil.copytree(self._settings.index, Path(scratch, "index")))
            Stores(copy).close()
            held = {channel.call: channel for channel in read_index(copy).channels()}
            calls = Index(copy).calls().calls
        _require({call.call for call in calls} == held.keys(), "the stores hold different calls")
        for call in calls:
            channel = held[call.call]
            is_whole = channel.has_ended and not channel.held[0]
            _require(not call.open, f"{call.stream} is still open")
            _require(
                abs(call.seconds - channel.held[1]) < 0.02, f"{call.stream} has another length"
            )
            _require(is_whole != bool(call.gaps), f"{call.stream} has the gaps {call.gaps}")
            if call.stream in self.calls:
                told = {"name": call.stream}, ["caller"]
                _require((call.tags, call.speakers) == told, f"{call.stream} has lost its details")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("--kills", type=int, default=200)
    parser.add_argument("--seed", type=int, default=0)
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        trial = Trial(Path(folder), arguments.seed)
        for number in range(arguments.kills):
            trial.kill_during(ACTIVITIES[number % len(ACTIVITIES)])
            trial.check()
    whole = sum(trial.calls[name].is_answered for name in trial.checked)
    during = ", ".join(f"{name} {trial.interrupted[name]}" for name in ACTIVITIES)
    print("| measure | result |\n| --- | --- |")
    print(f"| kills after which the stores were sound, and agreed | {arguments.kills} |")
    print(f"| kills during each activity (several can be under way) | {during} |")
    print(f"| streams whose `end` was answered, all whole | {whole} |")
    print(f"| streams that were open at a kill | {len(trial.checked) - whole} |")
    print(f"| most that one of those lost | {trial.worst_loss:.2f} s |")


if __name__ == "__main__":
    main()
