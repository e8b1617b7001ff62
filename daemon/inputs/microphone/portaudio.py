"""PyAudio is an extra, imported when a microphone is first wanted."""

import ctypes
from contextlib import suppress
from functools import cache
from typing import Any

from phonespot.audio.samples import AudioError
from phonespot.extras import how_to_add

# While PortAudio looks for devices, ALSA and JACK print a line for each one that is not there.
_ERROR_HOOKS = (
    ("libasound.so.2", "snd_lib_error_set_handler"),
    ("libjack.so.0", "jack_set_error_function"),
)
_IGNORE = ctypes.CFUNCTYPE(None)(lambda: None)


def open_portaudio() -> Any:
    """A `pyaudio.PyAudio`, to be terminated. Only a new one sees a device plugged in since."""
    try:
        import pyaudio
    except ImportError as error:
        raise AudioError(
            f"a microphone needs PyAudio: apt install portaudio19-dev, then {how_to_add('mic')}"
        ) from error
    _quieten_probing()
    try:
        return pyaudio.PyAudio()
    except OSError as error:
        raise AudioError(f"cannot start PortAudio: {error}") from error


@cache
def _quieten_probing() -> None:
    for library, hook in _ERROR_HOOKS:
        with suppress(OSError, AttributeError):
            getattr(ctypes.CDLL(library), hook)(_IGNORE)
