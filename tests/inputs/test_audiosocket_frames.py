import struct
from itertools import pairwise

from hypothesis import given, settings
from hypothesis import strategies as st

from phonespot.inputs.audiosocket.frames import FrameParser

seeded = settings(derandomize=True, database=None, deadline=None, max_examples=60)


def encode(frames):
    return b"".join(struct.pack(">BH", kind, len(payload)) + payload for kind, payload in frames)


def pushed(parser, data):
    frames = []
    for kind, payloads, count in parser.push(data):
        size = len(payloads) // count
        frames += [(kind, payloads[n * size : (n + 1) * size]) for n in range(count)]
    return frames


ANY = st.tuples(st.integers(0, 255), st.binary(max_size=400))
# Their headers differ in at most a byte or two, which their payloads hold too.
ALIKE = st.sampled_from([(1, b"\1\0"), (1, b"\0\2"), (0, b"\1\0"), (1, b""), (1, bytes(258))])


@seeded
@given(st.lists(ANY) | st.lists(ALIKE, min_size=10), st.data())
def test_frames_survive_any_cut(frames, data):
    wire = encode(frames)
    cuts = [0, *sorted(data.draw(st.lists(st.integers(0, len(wire))))), len(wire)]
    parser = FrameParser()
    assert [frame for a, b in pairwise(cuts) for frame in pushed(parser, wire[a:b])] == frames
    assert parser.held_bytes == 0


@seeded
@given(st.lists(st.sampled_from([0, 0, 0, 1, 2, 16, 255])).map(bytes))
def test_any_bytes_are_frames_and_a_remainder(wire):
    parser = FrameParser()
    parsed = encode(pushed(parser, wire))
    assert wire.startswith(parsed)
    assert parser.held_bytes == len(wire) - len(parsed)


def test_the_longest_frame():
    frames = [(0x18, bytes(65535))]
    assert pushed(FrameParser(), encode(frames)) == frames


def test_frames_with_one_header_come_as_a_run():
    wire = encode([(16, b"ab"), (16, b"cd"), (3, b"12"), *[(16, b"ef")] * 70])
    runs = [(16, b"abcd", 2), (3, b"12", 1), (16, b"ef" * 64, 64), (16, b"ef" * 6, 6)]
    assert FrameParser().push(wire) == runs
