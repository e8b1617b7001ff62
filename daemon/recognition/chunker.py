"""Cuts a stream into the chunks that the network hears, and the pauses that it skips."""

from typing import NamedTuple

import numpy as np

from phonespot.audio.samples import Samples, silence
from phonespot.kernels.acoustic.pauses import PauseRule, mark_speech
from phonespot.models.network import Framing

_RULE = PauseRule()
_BACKGROUND_STEPS = 75
# Weak sounds start and end words, and the network may name a phone a little after it has ended.
_STEPS_BEFORE = 4
_STEPS_AFTER = 6
_STEPS_AFTER_LAG = 3  # a network that has heard what follows is seldom late
GRACE_STEPS = 4  # after the end of the stream


class Chunk(NamedTuple):
    steps: int
    samples: Samples | None  # with the framing's lead; a pause has none


class Chunker:
    """A chunk starts at the first step near speech, so a pause is skipped to the step."""

    def __init__(self, framing: Framing, skips_pauses: bool = True) -> None:
        self._framing, self._skips_pauses = framing, skips_pauses
        self._pieces, self._length = [silence(framing.lead)], framing.lead
        self._levels = np.zeros(1 + _BACKGROUND_STEPS, np.float32)
        self._lag_steps = framing.lag // framing.step
        self._held_steps = 0  # whose outputs the network has yet to give
        self._steps_after = max(_STEPS_AFTER, _STEPS_AFTER_LAG + self._lag_steps)
        # Which steps are speech, from before those that wait.
        self._marks = bytes(self._steps_after)

    @property
    def samples_wanted(self) -> int:
        return self._framing.lead + self._framing.chunk - self._length

    def cut(self, samples: Samples) -> list[Chunk]:
        self._pieces.append(np.array(samples, np.float32))
        self._length += len(samples)
        if self.samples_wanted > 0:
            return []
        (step, chunk, lead, _), after = self._framing, self._steps_after
        samples = np.concatenate(self._pieces)
        marks, steps, done, chunks = self._marked(samples), chunk // step, 0, list[Chunk]()
        while (waiting := len(marks) - after - done) >= steps:
            speech = marks.find(1, done)
            pause = (waiting if speech < 0 else speech - after - done) - _STEPS_BEFORE
            if pause > 0:
                chunks.append(Chunk(pause, None))
            else:
                chunks.append(Chunk(steps, samples[done * step :][: lead + chunk]))
                self._held_steps = self._lag_steps
            done += chunks[-1].steps
        self._pieces, self._marks = [samples[done * step :].copy()], marks[done:]
        self._length = len(self._pieces[0])
        return chunks

    def finish(self) -> list[Chunk]:
        step, _, lead, _ = self._framing
        steps, chunks = -(-(self._length - lead) // step) + GRACE_STEPS, []
        while steps + self._held_steps > 0:
            for each in self.cut(silence(self.samples_wanted)):
                chunks.append(each._replace(steps=min(each.steps, steps + self._held_steps)))
                steps -= each.steps
        return chunks

    def _marked(self, samples: Samples) -> bytes:
        step, _, lead, _ = self._framing
        first = lead + (len(self._marks) - self._steps_after) * step
        new = np.ones((len(samples) - first) // step, np.uint8)
        if self._skips_pauses:
            mark_speech(samples[first - 1 : first + len(new) * step], _RULE, self._levels, new)
        return self._marks + new.tobytes()
