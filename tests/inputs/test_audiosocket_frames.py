import struct
from itertools import pairwise

from hypothesis import given, settings
from hypothesis import strategies as st

from phonespot.inputs.audiosocket.frames import FrameParser

seeded = settings(derandomize=True, database=None, deadline=None, max_examples=60)


def encode(frames):
    return b"".join(struct.pack(">BH", kind, len(payload)) + payload for kind, payload in frames)


@seeded
@given(st.lists(st.tuples(st.integers(0, 255), st.binary(max_size=400))), st.data())
def test_frames_survive_any_cut(frames, data):
    wire = encode(frames)
    cuts = [0, *sorted(data.draw(st.lists(st.integers(0, len(wire))))), len(wire)]
    parser = FrameParser()
    assert [frame for a, b in pairwise(cuts) for frame in parser.push(wire[a:b])] == frames
    assert parser.held_bytes == 0


@seeded
@given(st.lists(st.sampled_from([0, 0, 0, 1, 2, 16, 255])).map(bytes))
def test_any_bytes_are_frames_and_a_remainder(wire):
    parser = FrameParser()
    parsed = encode(parser.push(wire))
    assert wire.startswith(parsed)
    assert parser.held_bytes == len(wire) - len(parsed)


def test_the_longest_frame():
    frames = [(0x18, bytes(65535))]
    assert FrameParser().push(encode(frames)) == frames
