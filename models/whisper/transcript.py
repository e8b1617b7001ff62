"""What Whisper heard. These are stored, and reading them needs no model."""

import msgspec

UNSPACED = ("zh", "ja", "th")


class Word(msgspec.Struct, array_like=True):
    text: str  # with the space before it and the punctuation after
    tokens: list[int]
    start: (
        float  # roughly: the seconds at which the decoder looked for its first token and its last
    )
    end: float
    log_prob: float


class Transcript(msgspec.Struct, array_like=True):
    words: list[Word]
    no_speech: float  # a probability
