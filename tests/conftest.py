import io
import json
import os
import re
import shutil
import socket
import subprocess
import sys
import tempfile
import time
import urllib.request
from contextlib import closing
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pytest
import soundfile
import soxr
from hypothesis import settings

from phonespot.alerts.log import AlertLog
from phonespot.alerts.watch_list import WatchList
from phonespot.audio.files import open_recording
from phonespot.child_daemon import child_daemon
from phonespot.cli.main import main
from phonespot.demo import SAMPLE
from phonespot.models.pack import Pack, language_folder
from phonespot.models.whisper.files import ModelError, model_folder
from phonespot.recognition.recogniser import recognise

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")
# So that no test finds a real service.
os.environ["PHONESPOT_SERVICE_CONFIG"] = f"{os.devnull}/none/phonespot.toml"


class Outcome(NamedTuple):
    status: int
    out: str
    err: str

    @property
    def hits(self):
        return [json.loads(line) for line in self.out.splitlines()]


@pytest.fixture(scope="session")
def pack():
    return Pack(language_folder("en"))


@pytest.fixture(scope="session")
def speech():
    """The demo's synthetic speech, whose text is `phonespot.cli.commands.demo.SAMPLE_TEXT`."""
    return soundfile.read(SAMPLE, dtype="int16")[0].astype("float32")


@pytest.fixture(scope="session")
def speech_lattice(pack, speech):
    return recognise(pack, speech)


@pytest.fixture(scope="session")
def say():
    """Synthetic speech in any language, as 16-bit samples at 8 kHz."""
    if not shutil.which("espeak-ng"):
        pytest.skip("espeak-ng is not installed")

    def spoken(voice, text):
        command = ["espeak-ng", "-v", voice, "-s", "150", "--stdout", text]
        samples, rate = soundfile.read(io.BytesIO(subprocess.check_output(command)), dtype="int16")
        return soxr.resample(samples // 2, rate, 8000)

    return spoken


@pytest.fixture(scope="session")
def phonespot():
    """Runs the command in a process of its own."""

    def run(*arguments, **options):
        command = [sys.executable, "-m", "phonespot", *map(str, arguments)]
        return subprocess.run(command, capture_output=True, text=True, timeout=600, **options)

    return run


@pytest.fixture(scope="session")
def whisper_tiny():
    """Downloaded once. A machine that is offline skips the tests that need it."""
    try:
        return model_folder("openai/whisper-tiny")
    except ModelError as error:
        pytest.skip(str(error))


@pytest.fixture
def socket_folder():
    """An ipc path holds 107 bytes, which pytest's own folders can exceed."""
    with tempfile.TemporaryDirectory() as folder:
        yield Path(folder)


@pytest.fixture
def start_daemon(tmp_path, socket_folder):
    """Gives a context manager of (process, client), always on the index `tmp_path / "index"`."""
    endpoint = f"ipc://{socket_folder}/rpc"
    return lambda *arguments: child_daemon(tmp_path / "index", endpoint, *map(str, arguments))


@pytest.fixture(scope="session")
def wait_until():
    def wait(condition):
        deadline = time.monotonic() + 120
        while not (result := condition()):
            assert time.monotonic() < deadline, "it never happened"
            time.sleep(0.02)
        return result

    return wait


@pytest.fixture(scope="session")
def pcm(speech):
    return speech.astype("<i2").tobytes()


@pytest.fixture
def cli(monkeypatch, capfd):
    """Runs the command in this process, which saves loading the kernels each time."""

    def run(*arguments):
        monkeypatch.setattr(sys, "argv", ["phonespot", *map(str, arguments)])
        with pytest.raises(SystemExit) as exit_:
            main()
        return Outcome(exit_.value.code or 0, *capfd.readouterr())

    return run


@pytest.fixture
def watch_list(pack, tmp_path):
    return WatchList(tmp_path, pack.profile)


@pytest.fixture
def alerts(tmp_path):
    with closing(AlertLog(tmp_path)) as alerts:
        yield alerts


class Service:
    """A daemon as systemd would run it, with every source but the microphone."""

    def __init__(self, folder):
        self.index, self.spool, self.config = folder / "index", folder / "in", folder / "p.toml"
        self.endpoint, self.log = f"ipc://{folder}/rpc", folder / "log"
        self.spool.mkdir()
        ports = "".join(f'{key} = "127.0.0.1:0"\n' for key in ("audiosocket", "rtp", "metrics"))
        self.settings = f'spool = "in"\n{ports}'
        self.config.write_text(self.settings)
        self.supervisor = socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM)
        self.supervisor.bind(str(folder / "notify"))
        self.supervisor.settimeout(120)

    def run(self, log):
        status = os.fstat(log.fileno())
        environment = {
            "NOTIFY_SOCKET": self.supervisor.getsockname(),
            "JOURNAL_STREAM": f"{status.st_dev}:{status.st_ino}",
        }
        options = {"stderr": log, "env": os.environ | environment}
        return child_daemon(self.index, self.endpoint, "--config", str(self.config), **options)

    def address(self, name):
        found = re.search(rf"{name}: listening on (\S+):(\d+)", self.log.read_text())
        return found[1], int(found[2])

    def metric(self, name):
        direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
        with direct.open("http://{}:{}/metrics".format(*self.address("metrics"))) as reply:
            lines = [line.rpartition(" ") for line in reply.read().decode().splitlines()]
        return next(float(value) for key, _, value in lines if key == f"phonespot_{name}")


@pytest.fixture(scope="session")
def service():
    with tempfile.TemporaryDirectory() as folder:
        service = Service(Path(folder))
        with service.supervisor, service.log.open("w") as log, service.run(log) as running:
            service.process, service.client = running
            yield service
        assert service.process.returncode == 0 and "Traceback" not in service.log.read_text()


@pytest.fixture(scope="session")
def sweep():
    """Two seconds of a rising tone in 16-bit steps. Any shift in time spoils a comparison."""

    def make(rate=8000):
        t = np.arange(2 * rate) / rate
        tone = 8000 * np.sin(2 * np.pi * (200 * t + 200 * t**2)) * np.sin(np.pi * t / 2)
        return tone.round().astype(np.int16)

    return make


@pytest.fixture
def sweep_wav(tmp_path, sweep):
    path = tmp_path / "sweep.wav"
    soundfile.write(path, sweep(), 8000)
    return path


@pytest.fixture(scope="session")
def read():
    def read_all(path):
        with open_recording(path) as recording:
            return np.concatenate(list(recording.blocks()), axis=1)

    return read_all


@pytest.fixture(scope="session")
def compare():
    """By how many samples `heard` lags `said`, and their correlation at that lag."""

    def lag_and_likeness(heard, said):
        heard, said = heard.astype(float), said.astype(float)
        size = len(heard) + len(said)
        products = np.fft.irfft(np.fft.rfft(heard, size) * np.fft.rfft(said, size).conj(), size)
        best = int(products.argmax())
        likeness = products[best] / np.linalg.norm(heard) / np.linalg.norm(said)
        return best if best < len(heard) else best - size, likeness

    return lag_and_likeness


@pytest.fixture(scope="session")
def browser():
    webdriver = pytest.importorskip("selenium.webdriver")
    chromium, driver = shutil.which("chromium"), shutil.which("chromedriver")
    if not (chromium and driver):
        pytest.skip("needs Chromium and its driver")
    flags = (
        "--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking "
        "--disable-component-update --disable-sync --disable-dev-shm-usage --mute-audio "
        "--no-proxy-server"
    )
    options = webdriver.ChromeOptions()
    options.binary_location = chromium
    for flag in flags.split() + ["--no-sandbox"] * (os.geteuid() == 0):
        options.add_argument(flag)
    options.add_argument("--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1")
    with webdriver.Chrome(options, webdriver.ChromeService(driver)) as browser:
        yield browser


def _tool(name, *options):
    if shutil.which(name) is None:
        pytest.skip(f"{name} is not installed")

    def run(*arguments):
        command = [name, *options, *map(str, arguments)]
        return subprocess.run(command, check=True, stdout=subprocess.PIPE, timeout=120).stdout

    return run


@pytest.fixture(scope="session")
def ffmpeg():
    return _tool("ffmpeg", "-nostdin", "-v", "error")


@pytest.fixture(scope="session")
def sox():
    return _tool("sox", "-D")
