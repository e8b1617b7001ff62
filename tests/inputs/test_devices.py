import sys

import pytest

from phonespot.audio.samples import AudioError
from phonespot.inputs.microphone.devices import Device, choose_device, list_devices

NAMES = ["HDA Intel: Analog (hw:0,0)", "USB Mic: Audio (hw:2,0)", "sysdefault", "default"]
DEVICES = [Device(n, name, 2, 48000, name == "default") for n, name in enumerate(NAMES)]


@pytest.mark.parametrize(
    ("wanted", "index"),
    [(None, 3), ("", 3), ("2", 2), ("default", 3), ("usb", 1), ("USB Mic: Audio (hw:1,0)", 1)],
)
def test_a_device_is_chosen_by_number_or_name(wanted, index):
    assert choose_device(DEVICES, wanted).index == index


@pytest.mark.parametrize(
    ("wanted", "message"),
    [("9", "phonespot devices"), ("webcam", "'webcam'"), ("fault", "any of"), ("hw:1,0", "no mic")],
)
def test_no_device_or_several_is_an_error(wanted, message):
    with pytest.raises(AudioError, match=message):
        choose_device(DEVICES, wanted)


def test_a_missing_extra_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "pyaudio", None)
    with pytest.raises(AudioError, match=r"\.\[mic\]"):
        list_devices()
