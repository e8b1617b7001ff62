"""What Whisper hears in a few seconds of audio, and how likely it finds other words there."""

from collections.abc import Sequence
from functools import cached_property
from pathlib import Path

import msgspec
import numpy as np
from tokenizers import Tokenizer

from phonespot.kernels.jit import Doubles, Floats
from phonespot.models.whisper.files import GENERATION, TOKENIZER, ModelError, first_line
from phonespot.models.whisper.network import (
    FRAME_MULTIPLE,
    FRAMES_PER_STEP,
    Memory,
    Network,
    TokenTree,
)
from phonespot.models.whisper.spectrum import FRAMES_PER_SECOND, log_mel, widened
from phonespot.models.whisper.transcript import UNSPACED, Transcript, Word

_RATE = 8000
# The model knows 30 s. It takes less, if silence shows it where the speech ends.
_PADDING_SECONDS, _FEWEST_SECONDS = 1, 5
_STEPS_PER_SECOND = FRAMES_PER_SECOND / FRAMES_PER_STEP
_MOST_TOKENS_PER_SECOND = 9
# So many tokens again, with its gaze hardly further on, and it is going round in circles.
_LOOP_TOKENS, _LOOP_SECONDS = 6, 0.6


class _Generation(msgspec.Struct):
    suppress_tokens: list[int] = []
    begin_suppress_tokens: list[int] = []
    alignment_heads: list[tuple[int, int]] = []  # those that look at the word being said
    lang_to_id: dict[str, int] = {}  # empty if it knows only English


def _log_softmax(logits: Floats) -> Floats:
    logits -= logits.max(axis=1, keepdims=True)
    logits -= np.log(np.exp(logits).sum(axis=1, keepdims=True))
    return logits


def _own_gazes(gazes: Sequence[Floats]) -> list[Floats]:
    """In one window of four, all tokens look hardest at one step, such as the speech's first."""
    shared = np.sum(gazes, axis=0) / (len(gazes) + 1)
    return [gaze - shared for gaze in gazes]


def token_times(gazes: Sequence[Floats]) -> list[float]:
    """Seconds that never go back, with the most gaze on them: any one token's may stray."""
    gazes = _own_gazes(gazes)
    totals, steps = list(gazes[:1]), list[int]()
    for gaze in gazes[1:]:
        totals.append(np.maximum.accumulate(totals[-1]) + gaze)
    for total in totals[::-1]:
        steps.append(int(total[: steps[-1] + 1 if steps else None].argmax()))
    return [step / _STEPS_PER_SECOND for step in steps[::-1]]


def _is_looping(tokens: list[int], gazes: list[Floats]) -> bool:
    last = len(tokens) - _LOOP_TOKENS
    same = [n for n in range(last) if tokens[n : n + _LOOP_TOKENS] == tokens[last:]]
    if not same:
        return False
    gazes = _own_gazes(gazes)
    then, now = (np.argmax(gazes[n : n + _LOOP_TOKENS], axis=1) for n in (same[-1], last))
    return bool(np.median(now - then) < _LOOP_SECONDS * _STEPS_PER_SECOND)


class Listener:
    def __init__(self, folder: Path) -> None:
        try:
            self._network = Network(folder)
            self._tokenizer = Tokenizer.from_file(str(folder / TOKENIZER))
            self._rules = msgspec.json.decode((folder / GENERATION).read_bytes(), type=_Generation)
            self.end = self._special("endoftext")
            self._no_speech = self._special("notimestamps") - 1  # it has had two names
            shape = self._network.shape
            later = range(shape.decoder_layers // 2, shape.decoder_layers)
            heads = [(n, head) for n in later for head in range(shape.decoder_attention_heads)]
            own = [(n, head) for n, head in self._rules.alignment_heads if n < later.stop]
            self._aligned = own or heads
            self.transcribe(self.silence, 0, "en")  # so that a misfit shows now
        except Exception as error:  # each of the libraries has its own, or none
            cause = f"{folder} is not a Whisper model that can be run ({first_line(error)})"
            raise ModelError(cause) from error

    def knows(self, language: str) -> bool:
        return language == "en" or f"<|{language}|>" in self._rules.lang_to_id

    def tokens_of(self, text: str) -> list[int]:
        tokens: list[int] = self._tokenizer.encode(text, add_special_tokens=False).ids
        return [token for token in tokens if token < self.end]

    def encode(self, samples: Floats) -> Memory:
        seconds = max(len(samples) / _RATE + _PADDING_SECONDS, _FEWEST_SECONDS)
        frames = int(np.ceil(seconds * FRAMES_PER_SECOND / FRAME_MULTIPLE)) * FRAME_MULTIPLE
        bands = self._network.shape.num_mel_bins
        return self._network.encode(log_mel(widened(samples), frames, bands))

    @cached_property
    def silence(self) -> Memory:
        """With it, the decoder is only a language model."""
        return self.encode(np.zeros(_RATE, np.float32))

    def transcribe(self, memory: Memory, seconds: float, language: str) -> Transcript:
        prompt, most = self._prompt(language), int(seconds * _MOST_TOKENS_PER_SECOND) + 1
        tree = TokenTree(self._network, memory, len(prompt) + most)
        decoded = tree.grow(prompt, range(-1, len(prompt) - 1))
        first, scores = _log_softmax(self._network.logits(decoded.states[[0, -1]]))
        scores[self._rules.begin_suppress_tokens] = -np.inf
        tokens, gazes, log_probs = list[int](), list[Floats](), list[float]()
        while len(tokens) < most:
            scores[self._rules.suppress_tokens] = -np.inf
            if (token := int(scores[: self.end + 1].argmax())) == self.end:
                break
            gaze = np.sum([decoded.gazes[block][head, -1] for block, head in self._aligned], axis=0)
            gazes.append(gaze[: int(seconds * _STEPS_PER_SECOND) + 1])
            tokens.append(token)
            log_probs.append(float(scores[token]))
            if _is_looping(tokens, gazes):
                del tokens[-_LOOP_TOKENS:]
                break
            decoded = tree.grow([token], [tree.size - 1])
            (scores,) = _log_softmax(self._network.logits(decoded.states))
        words = self._words(tokens, token_times(gazes), log_probs, language)
        return Transcript(words, round(float(np.exp(first[self._no_speech])), 4))

    def log_probabilities(
        self, memory: Memory, language: str, shared: Sequence[int], endings: Sequence[Sequence[int]]
    ) -> Doubles:
        """Of each of the `endings`, after the tokens that they all share."""
        tokens = [*self._prompt(language), *shared]
        parents, fork = list(range(-1, len(tokens) - 1)), len(tokens) - 1
        children, steps = dict[tuple[int, int], int](), list[tuple[int, int, int]]()
        for number, ending in enumerate(endings):
            node = fork
            for place, token in enumerate(ending, 1):
                steps.append((number, node - fork, token))
                if place < len(ending):
                    if children.setdefault((node, token), len(tokens)) == len(tokens):
                        tokens.append(token)
                        parents.append(node)
                    node = children[node, token]
        states = TokenTree(self._network, memory, len(tokens)).grow(tokens, parents).states
        scores = _log_softmax(self._network.logits(states[fork:]))
        owners, rows, chosen = np.array(steps).T
        return np.asarray(np.bincount(owners, scores[rows, chosen], len(endings)), np.float64)

    def _special(self, name: str) -> int:
        if (token := self._tokenizer.token_to_id(f"<|{name}|>")) is None:
            raise ModelError(f"the model has no token <|{name}|>")
        return int(token)

    def _prompt(self, language: str) -> list[int]:
        task = [language, "transcribe"] if self._rules.lang_to_id else []
        return [*map(self._special, ["startoftranscript", *task, "notimestamps"])]

    def _words(
        self, tokens: list[int], times: list[float], log_probs: list[float], language: str
    ) -> list[Word]:
        """Punctuation joins the word before it, and counts for neither its time nor its score."""
        words, first = list[Word](), 0
        for end in range(1, len(tokens) + 1):
            text = self._tokenizer.decode(tokens[first:end])
            if text.endswith("\ufffd") and end - first < 4:  # part of a character
                continue
            is_spoken, start = any(map(str.isalnum, text)), float(times[first])
            may_start = (
                language in UNSPACED
                or text[:1] == " "
                or (words[-1:] and words[-1].text[-1:] == "-")
            )
            if not words or (is_spoken and may_start):
                words.append(Word("", [], start, start, 0))
            word = words[-1]
            word.text, word.tokens = word.text + text, word.tokens + tokens[first:end]
            if is_spoken:
                word.end = max(word.end, float(times[end - 1]))
                word.log_prob = round(word.log_prob + sum(log_probs[first:end]), 3)
            first = end
        return words
