"""Make the demo's sample of synthetic speech, with Piper's LJ Speech voice (public domain).

pip install piper-tts huggingface-hub
python -m phonespot.tools.demo_sample
"""

import numpy as np
import soundfile
import soxr
from huggingface_hub import hf_hub_download
from piper import PiperVoice

from phonespot.audio.samples import SAMPLE_RATE
from phonespot.demo import SAMPLE, SAMPLE_TEXT

_VOICES = "rhasspy/piper-voices"
_VOICE = "en/en_US/ljspeech/medium/en_US-ljspeech-medium.onnx"
# The synthesiser does not know Polish spelling.
_SPOKEN_TEXT = SAMPLE_TEXT.replace("Kowalczyk", "Kowalchick")
_PAUSE_SECONDS = 0.4
_PEAK = 0.5


def main() -> None:
    model, settings = (hf_hub_download(_VOICES, _VOICE + suffix) for suffix in ("", ".json"))
    pause = np.zeros(round(_PAUSE_SECONDS * SAMPLE_RATE), np.float32)
    pieces = [pause]
    for sentence in PiperVoice.load(model, settings).synthesize(_SPOKEN_TEXT):
        pieces += [
            soxr.resample(sentence.audio_float_array, sentence.sample_rate, SAMPLE_RATE),
            pause,
        ]
    soundfile.write(SAMPLE, np.concatenate(pieces) * _PEAK, SAMPLE_RATE, "ULAW")


if __name__ == "__main__":
    main()
