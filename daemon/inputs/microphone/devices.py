"""The capture devices, and which of them the user means."""

import re
from dataclasses import dataclass
from typing import Any

from phonespot.audio.samples import AudioError
from phonespot.inputs.microphone.portaudio import open_portaudio

_CARD_NUMBER = re.compile(r"(?<=\(hw:)\d+")  # changes when a device is plugged in again


@dataclass(frozen=True)
class Device:
    index: int  # may change between boots; the name does not
    name: str
    channels: int
    rate: int  # the one that it prefers
    is_default: bool


def list_devices() -> list[Device]:
    portaudio = open_portaudio()
    try:
        return capture_devices(portaudio)
    finally:
        portaudio.terminate()


def capture_devices(portaudio: Any) -> list[Device]:
    try:
        default = portaudio.get_default_input_device_info()["index"]
    except OSError:
        default = None
    described = map(portaudio.get_device_info_by_index, range(portaudio.get_device_count()))
    return [
        Device(
            index=each["index"],
            name=str(each["name"]),
            channels=each["maxInputChannels"],
            rate=round(each["defaultSampleRate"]),
            is_default=each["index"] == default,
        )
        for each in described
        if each["maxInputChannels"] > 0
    ]


def choose_device(devices: list[Device], wanted: str | None) -> Device:
    """The default device, or the one that `wanted` gives by number, name or part of its name."""
    if not wanted:
        matches = [each for each in devices if each.is_default]
    elif wanted.isdecimal():
        matches = [each for each in devices if each.index == int(wanted)]
    else:
        matches = [each for each in devices if each.name == wanted] or [
            each for each in devices if _comparable(wanted) in _comparable(each.name)
        ]
    if len(matches) > 1:
        names = ", ".join(repr(each.name) for each in matches)
        raise AudioError(f"microphone {wanted!r} could be any of {names}: give more of its name")
    if not matches:
        missing = f"microphone {wanted!r}" if wanted else "default microphone"
        raise AudioError(f"no {missing} is present and free: see `phonespot devices`")
    return matches[0]


def _comparable(name: str) -> str:
    return _CARD_NUMBER.sub("", name).casefold()
