"""Speech synthesisers. Each says a text in a random voice and style."""

import json
import re
import subprocess
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.random import Generator

from phonespot.kernels.jit import Floats
from phonespot.tools.training.english_accents import with_random_accent

if TYPE_CHECKING:
    from piper import PiperVoice

# The espeak-ng variants that imitate a person rather than a robot.
_VARIANTS = (
    "m1 m2 m3 m4 m5 m6 m7 m8 f1 f2 f3 f4 f5 klatt klatt2 klatt3 klatt4 Alex Alicia Andrea Andy "
    "Annie Denis Gene Hugo Lee Mario Michael adam anika antonio aunty belinda benjamin david "
    "edward grandma iven john linda max michel miguel pablo paul pedro quincy steph travis victor"
)
_PICO_VOICES = {"de": "de-DE", "en": "en-GB", "es": "es-ES", "fr": "fr-FR", "it": "it-IT"}
_PICO_RATE = 16000
_FLITE_VOICES = ("awb", "awb", "rms", "slt")  # the first is Scottish, the rest American
# All three are of public-domain recordings. The last is several times as slow.
_PIPER_VOICES = {"en_US-ljspeech-medium": 0.46, "en_US-john-medium": 0.5, "en_GB-cori-high": 0.04}
_CASE_ENDING = re.compile("[\u064c-\u0650](?=\u0651?(?:[^\\w\u064b-\u0652]|$))")


class Said(NamedTuple):
    voice: str
    samples: Floats
    rate: float


@cache
def _vowel_marker() -> Callable[[str], str]:
    from piper.tashkeel import TashkeelDiacritizer

    marker: Callable[[str], str] = TashkeelDiacritizer()
    return marker


def with_short_vowels(rng: Generator, text: str) -> str:
    """espeak-ng leaves out most vowels that Arabic does not mark. Many speakers drop endings."""
    marked = _vowel_marker()(text)
    return _CASE_ENDING.sub("", marked) if rng.random() < 0.5 else marked


def _wav_from(command: list[str], text: str = "") -> tuple[Floats, int]:
    wav = subprocess.run(command, input=text.encode(), capture_output=True, check=True).stdout
    # A header written to a pipe cannot give the length, so only its rate is read.
    return np.frombuffer(wav[44:], "<i2").astype(np.float32), int.from_bytes(wav[24:28], "little")


def espeak(rng: Generator, language: str, text: str) -> Said:
    """Formant synthesis: many voices, none of them natural."""
    variant = str(rng.choice(_VARIANTS.split()))
    accent = "es-419" if language == "es" and rng.random() < 0.5 else language
    style = ["-s", str(rng.integers(135, 200)), "-p", str(rng.integers(25, 75))]
    command = ["espeak-ng", "-v", f"{accent}+{variant}", *style, "--stdin", "--stdout"]
    spoken = with_short_vowels(rng, text) if language == "ar" else text
    return Said(variant, *_wav_from(command, spoken))


def flite(rng: Generator, _language: str, text: str) -> Said:
    """Statistical synthesis: flat, but with the sounds of real people."""
    voice, scale = str(rng.choice(_FLITE_VOICES)), rng.uniform(0.88, 1.15)
    pace = f"duration_stretch={rng.uniform(0.75, 1.05) * scale:.2f}"
    command = ["flite", "-voice", voice, "--setf", pace, "-t", text, "-o", "/dev/stdout"]
    samples, rate = _wav_from(command)
    return Said(voice, samples, round(rate * scale, -2))


def pico(rng: Generator, language: str, text: str) -> Said:
    """Each language has one woman's voice. Played slower, its formants are a man's."""
    from py_nanotts import NanoTTS

    scale = rng.uniform(0.8, 1.05)
    speed, pitch = rng.uniform(0.85, 1.2) / scale, rng.uniform(0.7, 1.2)
    raw = NanoTTS().speak(text, _PICO_VOICES[language], speed, pitch, volume=0.6)
    return Said("pico", np.frombuffer(raw, "<i2").astype(np.float32), round(_PICO_RATE * scale, -2))


@cache
def _piper_voice(name: str) -> "PiperVoice":
    import onnxruntime
    from huggingface_hub import hf_hub_download
    from piper import PiperConfig, PiperVoice

    path = f"en/{name.replace('-', '/')}/{name}.onnx"
    model, config = (hf_hub_download("rhasspy/piper-voices", path + end) for end in ("", ".json"))
    options = onnxruntime.SessionOptions()
    options.intra_op_num_threads = 1
    settings = PiperConfig.from_dict(json.loads(Path(config).read_bytes()))
    return PiperVoice(onnxruntime.InferenceSession(model, options), settings)


def piper(rng: Generator, _language: str, text: str) -> Said:
    """Neural synthesis. Its few voices are each played faster or slower, as other people."""
    from piper import SynthesisConfig

    name = str(rng.choice(list(_PIPER_VOICES), p=list(_PIPER_VOICES.values())))
    voice, scale = _piper_voice(name), rng.uniform(0.88, 1.12)
    phonemes = with_random_accent(rng, " ".join(map("".join, voice.phonemize(text))))
    style = SynthesisConfig(
        length_scale=rng.uniform(0.7, 1) * scale,
        noise_scale=rng.uniform(0.5, 0.9),
        noise_w_scale=rng.uniform(0.6, 1.1),
    )
    samples = np.asarray(voice.phoneme_ids_to_audio(voice.phonemes_to_ids(list(phonemes)), style))
    return Said(name, samples * np.float32(20000), round(voice.config.sample_rate * scale, -2))


class Engine(NamedTuple):
    say: Callable[[Generator, str, str], Said]
    languages: tuple[str, ...] = ()  # none for an engine that knows nearly all


ENGINES = {
    "espeak": Engine(espeak),
    "flite": Engine(flite, ("en",)),
    "pico": Engine(pico, tuple(_PICO_VOICES)),
    "piper": Engine(piper, ("en",)),
}
