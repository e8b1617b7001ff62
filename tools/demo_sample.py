"""Make the demos' synthetic speech, with Piper's LJ Speech and John voices (public domain).

pip install piper-tts huggingface-hub
python -m phonespot.tools.demo_sample
"""

from functools import cache

import numpy as np
import soundfile
import soxr
from huggingface_hub import hf_hub_download
from piper import PiperVoice

from phonespot.audio.samples import SAMPLE_RATE
from phonespot.demo import SAMPLE, SAMPLE_TEXT
from phonespot.demo_calls import CALLS, SPEAKERS, track_path
from phonespot.kernels.jit import Floats

_VOICES = "rhasspy/piper-voices"
_SPEAKERS_VOICES = ("ljspeech", "john")
# The synthesiser does not know Polish spelling.
_SPOKEN_TEXT = SAMPLE_TEXT.replace("Kowalczyk", "Kowalchick")
_PAUSE = np.zeros(round(0.4 * SAMPLE_RATE), np.float32)
_PEAK = 0.5
_COMPRESSION = 0.96  # about 16 kbit/s


@cache
def _voice(name: str) -> PiperVoice:
    file = f"en/en_US/{name}/medium/en_US-{name}-medium.onnx"
    model, settings = (hf_hub_download(_VOICES, file + suffix) for suffix in ("", ".json"))
    return PiperVoice.load(model, settings)


def _spoken(voice: str, text: str) -> Floats:
    pieces = [_PAUSE]
    for sentence in _voice(voice).synthesize(text):
        pieces += [
            soxr.resample(sentence.audio_float_array, sentence.sample_rate, SAMPLE_RATE),
            _PAUSE,
        ]
    return np.concatenate(pieces) * np.float32(_PEAK)


def write_tracks() -> None:
    for number, call in enumerate(CALLS):
        sides = [1 - turn % 2 for turn in range(len(call.turns))]
        turns = list(map(_spoken, (_SPEAKERS_VOICES[side] for side in sides), call.turns))
        for own, speaker in enumerate(SPEAKERS):
            track = np.concatenate(
                [t * (side == own) for t, side in zip(turns, sides, strict=True)]
            )
            path = track_path(number, speaker)
            soundfile.write(
                path, track, SAMPLE_RATE, "OPUS", format="OGG", compression_level=_COMPRESSION
            )


if __name__ == "__main__":
    soundfile.write(SAMPLE, _spoken("ljspeech", _SPOKEN_TEXT), SAMPLE_RATE, "ULAW")
    write_tracks()
