"""Transcribe a folder with Moonshine tiny, as fast as it goes: one thread, greedy, no times.

python -m phonespot.tools.benchmarks.moonshine_peer AUDIO_FOLDER TEXTS.json

The model is the one in its makers' wheel. Their library is not used: it also detects speech and
speakers, which would count against it.
"""

import json
import sys
from importlib.metadata import distribution
from pathlib import Path
from typing import Any

import numpy as np
import onnxruntime
from numpy.typing import NDArray

from phonespot.tools.benchmarks.peer_audio import PEER_RATE, read_wideband, recordings_in

_START, _END = 1, 2
_HEADS, _HEAD_SIZE = 8, 36
_TOKENS_A_SECOND = 6.5  # its makers' limit, which ends a loop of repeats
_LONGEST = 30 * PEER_RATE  # that it was trained on
_SHORTEST = PEER_RATE // 10


def _session(path: Path) -> Any:
    options = onnxruntime.SessionOptions()
    options.intra_op_num_threads = options.inter_op_num_threads = 1
    return onnxruntime.InferenceSession(str(path), options)


def _read_tokens(data: bytes) -> list[bytes]:
    """Each follows its length, which takes a second byte from 128 on."""
    tokens, place = [], 0
    while place < len(data):
        length, place = data[place], place + 1
        if length >= 128:
            length, place = length - 128 + 128 * data[place], place + 1
        tokens.append(data[place : place + length])
        place += length
    return tokens


class Moonshine:
    def __init__(self) -> None:
        wheel = distribution("moonshine-voice")
        folder = Path(str(wheel.locate_file("moonshine_voice/assets/tiny-en")))
        self._encoder = _session(folder / "encoder_model.ort")
        self._decoder = _session(folder / "decoder_model_merged.ort")
        self._tokens = _read_tokens((folder / "tokenizer.bin").read_bytes())

    def transcribe(self, samples: NDArray[np.float32]) -> str:
        samples = np.pad(samples, (0, max(0, _SHORTEST - len(samples))))
        return " ".join(map(self._hear, np.array_split(samples, -(-len(samples) // _LONGEST))))

    def _hear(self, samples: NDArray[np.float32]) -> str:
        mask = np.ones((1, len(samples)), np.int64)
        heard = self._encoder.run(None, {"input_values": samples[None], "attention_mask": mask})[0]
        pasts = [each.name for each in self._decoder.get_inputs() if each.name.startswith("past")]
        inputs: dict[str, Any]
        inputs = {name: np.zeros((0, _HEADS, 1, _HEAD_SIZE), np.float32) for name in pasts}
        inputs |= {"encoder_hidden_states": heard, "encoder_attention_mask": mask}
        token, text = _START, b""
        for step in range(int(_TOKENS_A_SECOND * len(samples) / PEER_RATE) + 1):
            inputs |= {"input_ids": np.array([[token]]), "use_cache_branch": np.array([step > 0])}
            logits, *presents = self._decoder.run(None, inputs)
            if (token := int(logits[0, -1].argmax())) == _END:
                break
            text += self._tokens[token]
            for name, present in zip(pasts, presents, strict=True):
                if step == 0 or ".decoder." in name:
                    inputs[name] = present
        return text.decode(errors="replace").replace("▁", " ").strip()


def main(audio: Path, output: Path) -> None:
    model = Moonshine()
    texts = {str(path): model.transcribe(read_wideband(path)) for path in recordings_in(audio)}
    output.write_text(json.dumps(texts))


if __name__ == "__main__":
    main(*map(Path, sys.argv[1:]))
