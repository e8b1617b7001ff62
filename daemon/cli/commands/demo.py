"""`phonespot demo`."""

import tempfile
from pathlib import Path

from phonespot.child_daemon import child_daemon
from phonespot.cli.reports.text import hit_line
from phonespot.demo import SAMPLE, SAMPLE_TEXT

_QUERIES = ("Margaret", "parcel", "refund", "tracking page", "$25", "elephant")
_PIECE_SAMPLES = 160  # 20 ms, as a phone line delivers it


def demo() -> None:
    """Start a daemon, stream a sample of synthetic speech to it, and search it."""
    import soundfile

    samples, rate = soundfile.read(SAMPLE, dtype="int16")
    print(f"The sample is {len(samples) / rate:.0f} s of synthetic speech:\n\n  {SAMPLE_TEXT}\n")
    print("Starting a daemon.", flush=True)
    with (
        tempfile.TemporaryDirectory(prefix="phonespot-") as folder,
        child_daemon(Path(folder, "index"), f"ipc://{folder}/rpc") as (_, client),
    ):
        for first in range(0, len(samples), _PIECE_SAMPLES):
            client.audio(
                "demo-call", samples[first : first + _PIECE_SAMPLES].astype("<i2").tobytes()
            )
        client.end("demo-call")
        for query in _QUERIES:
            lines = [hit_line(hit) for hit in client.search(query).hits] or ["no hits"]
            print(f"\n{query}", *lines, sep="\n  ", flush=True)
