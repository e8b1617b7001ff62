"""SIPp holds many SIPREC calls at once. Are their hits those of the same audio in a file?

python -m phonespot.tools.benchmarks.siprec STEREO_FILE QUERY... [--calls N] [--seconds S] [--tcp]

SIPp does all the signalling and sends the caller's RTP. It can send only one audio stream in a
call, so it logs the port of the agent's, and that is sent from here.
"""

import re
import socket
import subprocess
import tempfile
import time
from collections.abc import Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import Annotated, NamedTuple

import numpy as np
import psutil
import soundfile
import typer
from numpy.typing import NDArray

from phonespot.audio.files import open_recording
from phonespot.audio.g711 import ULAW_VALUES
from phonespot.audio.samples import SAMPLE_RATE, whole_samples
from phonespot.child_daemon import child_daemon
from phonespot.inputs.intake import PARTIES
from phonespot.inputs.playback import FRAME_SAMPLES, ulaw
from phonespot.inputs.rtp.packet import Packet, packet_bytes
from phonespot.records.results import Hit, SourceState
from phonespot.rpc.client import Client

_HOST = "127.0.0.1"
_CALLS_PER_SECOND = 25
_FRAME_SECONDS = FRAME_SAMPLES / SAMPLE_RATE
_LINGER_SECONDS = 2  # before the BYE, for a sender that has fallen behind
_SAME_PLACE_SECONDS = 1.0
_THRESHOLD = 0.5  # the default rule depends on how much the index holds


class Outcome(NamedTuple):
    calls: int  # that came out with both speakers and their own number
    at_once: int
    expected: int  # the file's hits, times the calls
    found: int  # of those, under the same speaker and at the same place
    others: int
    median_shift: float  # seconds
    lost_packets: int
    calls_with_gaps: int


def _sip(client: Client) -> SourceState:
    return next(each for each in client.status().sources if each.source == "sip")


def _send_agents(sipp: subprocess.Popen[bytes], log: Path, audio: bytes, client: Client) -> int:
    """Until SIPp is done. Returns the most calls that were open at once."""
    frames = [audio[n : n + FRAME_SAMPLES] for n in range(0, len(audio), FRAME_SAMPLES)]
    began, sent, most, next_look = dict[int, float](), dict[int, int](), 0, 0.0
    with socket.socket(type=socket.SOCK_DGRAM) as sender:
        sender.bind((_HOST, 0))
        while sipp.poll() is None:
            now = time.monotonic()
            for line in log.read_text().split("\n")[:-1] if log.exists() else ():
                began.setdefault(int(line), now)
            for port, start in began.items():
                due = min(len(frames), int((now - start) / _FRAME_SECONDS) + 1)
                for n in range(sent.get(port, 0), due):
                    packet = Packet(0, n, n * FRAME_SAMPLES, port, frames[n])
                    sender.sendto(packet_bytes(packet), (_HOST, port))
                sent[port] = due
            if now > next_look and most < len(began) and all(n > 25 for n in sent.values()):
                most, next_look = (
                    max(most, _sip(client).counters.get("open_streams", 0) // 2),
                    now + 1,
                )
            time.sleep(_FRAME_SECONDS)
    return most


def _shifts(expected: Sequence[Hit], hits: Sequence[Hit]) -> list[float]:
    """For each expected hit that is among `hits`, how much later it is there."""
    shifts = []
    for each in expected:
        same = [h for h in hits if (h.query, h.speaker) == (each.query, each.speaker)]
        shift = min((h.start - each.start for h in same), key=abs, default=np.inf)
        shifts += [shift] * (abs(shift) < _SAME_PLACE_SECONDS)
    return shifts


def hold_calls(
    client: Client, sides: NDArray[np.int16], queries: Sequence[str], calls: int, tcp: bool = False
) -> Outcome:
    """`client` is of a daemon on loopback with --sip, and `sides` has shape (2, n)."""
    caller, agent = map(ulaw, sides)
    with tempfile.TemporaryDirectory() as name:
        folder, run = Path(name), Path(name).name
        (folder / "caller.ulaw").write_bytes(caller)
        coded = ULAW_VALUES[[[*caller], [*agent]]].astype(np.int16)
        soundfile.write(folder / "call.wav", coded.T, SAMPLE_RATE)
        client.add(folder / "call.wav", speakers=PARTIES, tags={"file": run})
        milliseconds = round(1000 * (len(caller) / SAMPLE_RATE + _LINGER_SECONDS))
        options = {
            "sf": Path(__file__).with_name("siprec.xml"),
            **dict.fromkeys(("i", "mi", "ci"), _HOST),
            **dict.fromkeys(("m", "l"), calls),
            "r": _CALLS_PER_SECOND,
            "d": milliseconds,
            "t": "t1" if tcp else "u1",
            "s": run,
            "log_file": "ports",
            "max_non_invite_retrans": 30,  # on a busy machine a BYE waits its turn
            "deadcall_wait": 0,
            "error_file": "errors",
            "timeout": milliseconds // 1000 + 120,
        }
        command = [
            "sipp",
            str(_sip(client).address),
            "-nostdin",
            "-bind_local",
            "-trace_logs",
            "-trace_err",
        ]
        command += [word for key, value in options.items() for word in (f"-{key}", str(value))]
        with subprocess.Popen(command, cwd=folder, stdout=subprocess.DEVNULL) as sipp:
            try:
                at_once = _send_agents(sipp, folder / "ports", agent, client)
            finally:
                sipp.kill()
        if sipp.returncode:
            errors = "".join(path.read_text() for path in folder.glob("errors"))
            causes = [line for line in errors.splitlines() if re.search("Abort|timeout", line)]
            raise RuntimeError(
                f"SIPp ended with status {sipp.returncode}: {causes[:5] or errors[-999:]}"
            )
    return _compare(client, queries, run, at_once)


def _compare(client: Client, queries: Sequence[str], run: str, at_once: int) -> Outcome:
    def hits(key: str) -> list[Hit]:
        searches = (
            client.search(query, where={key: run}, threshold=_THRESHOLD, limit=10_000)
            for query in queries
        )
        return [hit for result in searches for hit in result.hits]

    while (listed := client.calls(where={"to": run})).partial or any(c.open for c in listed):
        time.sleep(0.5)
    expected, live = hits("file"), hits("to")
    shifts = [s for c in listed for s in _shifts(expected, [h for h in live if h.call == c.call])]
    return Outcome(
        len({call.tags["from"] for call in listed if call.speakers == [*PARTIES]}),
        at_once,
        len(expected) * len(listed.calls),
        len(shifts),
        len(live) - len(shifts),
        round(float(np.median(shifts or [np.nan])), 2),
        _sip(client).counters.get("lost_packets", 0),
        sum(bool(call.gaps) for call in listed),
    )


def main(
    recording: Path,
    queries: list[str],
    calls: int = 100,
    seconds: Annotated[float, typer.Option(help="Of the recording's start.")] = 30,
    tcp: bool = False,
) -> None:
    with ExitStack() as stack:
        blocks = stack.enter_context(open_recording(recording)).blocks()
        sides = whole_samples(np.concatenate(list(blocks), axis=1))[:, : int(seconds * SAMPLE_RATE)]
        folder = stack.enter_context(tempfile.TemporaryDirectory())
        daemon = child_daemon(Path(folder, "index"), f"ipc://{folder}/rpc", "--sip", f"{_HOST}:0")
        process, client = stack.enter_context(daemon)
        before = sum(psutil.Process(process.pid).cpu_times()[:2])
        outcome = hold_calls(client, sides, queries, calls, tcp)
        used = sum(psutil.Process(process.pid).cpu_times()[:2]) - before
    for name, value in {**outcome._asdict(), "daemon_cpu_seconds": round(used, 1)}.items():
        print(f"{name.replace('_', ' '):<20}{value}")


if __name__ == "__main__":
    typer.run(main)
