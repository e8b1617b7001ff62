"""Real PortAudio on a virtual ALSA device, behind which a private PulseAudio plays a tone.

Stopping that PulseAudio is the unplug.
"""

import os
import shutil
import subprocess
import time

import numpy as np
import pytest

from phonespot.audio.samples import AudioError
from phonespot.inputs.microphone import capture
from phonespot.inputs.microphone.devices import list_devices
from phonespot.inputs.microphone.source import MicrophoneSource

pyaudio = pytest.importorskip("pyaudio")
pytestmark = pytest.mark.skipif(not shutil.which("pulseaudio"), reason="needs pulseaudio")

TONE_HZ = 440


class VirtualMicrophone:
    def __init__(self, folder, wait_until):
        self._wait_until = wait_until
        self._socket = folder / "socket"
        self._environment = {"PATH": os.environ["PATH"], "HOME": str(folder)}
        self._environment["XDG_RUNTIME_DIR"] = str(folder)
        self.server = f"unix:{self._socket}"

    def plug_in(self):
        self._socket.unlink(missing_ok=True)
        modules = [
            f"module-sine-source frequency={TONE_HZ} rate=48000",
            f"module-native-protocol-unix socket={self._socket} auth-anonymous=1",
        ]
        options = ["-n", "--exit-idle-time=-1", "--use-pid-file=no", "--disable-shm"]
        self._process = subprocess.Popen(
            ["pulseaudio", *options, *(f"--load={module}" for module in modules)],
            env=self._environment,
            stderr=subprocess.DEVNULL,
        )
        self._wait_until(self._socket.exists)

    def unplug(self):
        self._process.kill()
        self._process.wait()


@pytest.fixture(scope="module")
def microphone(tmp_path_factory, wait_until):
    folder = tmp_path_factory.mktemp("mic")
    microphone = VirtualMicrophone(folder, wait_until)
    # The only ALSA configuration, so that no real device or sound server is touched.
    device = f'{{ type pulse; server "{microphone.server}" }}'
    # PortAudio 19.6 fails an assertion unless there is a device that it cannot open.
    absent = "pcm.absent { type absent }\n"
    (folder / "alsa.conf").write_text(f"pcm.virtual_mic {device}\npcm.default {device}\n{absent}")
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("ALSA_CONFIG_PATH", str(folder / "alsa.conf"))
        patch.setenv("PULSE_SERVER", microphone.server)
        patch.setenv("JACK_DEFAULT_SERVER", "absent")
        patch.setenv("HOME", str(folder))
        microphone.plug_in()
        yield microphone
        microphone.unplug()


def pitch(samples):
    return np.abs(np.fft.rfft(samples, 8000)).argmax()


def test_the_device_is_listed_quietly(microphone, capfd):
    (device,) = [each for each in list_devices() if each.name == "virtual_mic"]
    assert device.channels >= 1 and device.rate >= 8000
    assert capfd.readouterr().err == ""


def test_an_unknown_device_fails_at_the_start(microphone, sink):
    with pytest.raises(AudioError, match="'webcam'"):
        MicrophoneSource(sink, "webcam").start()


def test_capture_goes_on_after_an_unplug(microphone, sink, wait_until):
    with MicrophoneSource(sink, "virtual", retry_seconds=0.1) as source:
        wait_until(lambda: source.counters().samples > 4000)
        microphone.unplug()
        wait_until(lambda: sink.ended)
        before = source.counters().samples
        microphone.plug_in()
        wait_until(lambda: source.counters().samples > before + 4000)
    assert source.counters().reopens == 1
    assert [pitch(sink.audio(stream)) for stream in sink.ended] == [TONE_HZ, TONE_HZ]


def test_a_format_that_the_device_accepts_is_found(microphone, sink, wait_until, monkeypatch):
    real_open = pyaudio.PyAudio.open

    def fussy_open(self, **options):  # a virtual device accepts everything
        if (options["rate"], options["channels"]) != (16000, 2):
            raise OSError(-9997, "Invalid sample rate")
        return real_open(self, **options)

    monkeypatch.setattr(pyaudio.PyAudio, "open", fussy_open)
    with MicrophoneSource(sink) as source:
        wait_until(lambda: source.counters().samples > 4000)
    assert pitch(sink.audio()) == TONE_HZ


def test_an_overflow_is_counted_and_filled(microphone, sink, wait_until, monkeypatch):
    monkeypatch.setattr(capture, "_QUEUED_BLOCKS", 2)
    on_audio, feed, seconds = capture.Capture._on_audio, sink.feed, []

    def note_length(self, data, count, *rest):
        result = on_audio(self, data, count, *rest)
        seconds.append(count / self.rate)
        return result

    def stall(stream, samples):
        wait_until(lambda: sum(seconds) > 0.6)
        return feed(stream, samples)

    monkeypatch.setattr(capture.Capture, "_on_audio", note_length)
    sink.feed = stall
    with MicrophoneSource(sink) as source:
        wait_until(lambda: source.counters().samples > 8000)
    assert source.counters().overflows >= 1
    assert np.count_nonzero(sink.audio().round() == 0) > 1600
    (gaps,) = sink.gaps.values()
    assert sum(end - start for start, end in gaps) > 1600


def test_an_overflow_in_the_driver_is_filled_by_the_clock(
    microphone, sink, wait_until, monkeypatch
):
    on_audio, calls = capture.Capture._on_audio, []

    def overflow_once(self, data, count, times, status):  # a virtual device never reports one
        calls.append(count)
        if len(calls) == 2:
            time.sleep(0.3)
            status = pyaudio.paInputOverflow
        return on_audio(self, data, count, times, status)

    monkeypatch.setattr(capture.Capture, "_on_audio", overflow_once)
    with MicrophoneSource(sink) as source:
        wait_until(lambda: source.counters().samples > 4000)
    assert source.counters().overflows >= 1
    assert not sink.audio()[600:2200].round().any() and sink.audio()[:400].any()


def test_a_long_capture_is_cut_into_streams(microphone, sink, wait_until, monkeypatch):
    monkeypatch.setattr("phonespot.inputs.microphone.source._PAUSE_WAIT_SECONDS", 0.1)
    with MicrophoneSource(sink, stream_seconds=0.2) as source:
        wait_until(lambda: len(sink.ended) >= 2)
    assert 2400 <= len(sink.audio(sink.ended[0])) <= 2800  # a steady tone has no pause
    assert source.counters().open_streams == 0
