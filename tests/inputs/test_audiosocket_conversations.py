"""Announced calls, with a made-up clock."""

import time
from uuid import UUID

import numpy as np
import pytest

from phonespot.inputs.audiosocket.announcement import answer
from phonespot.inputs.audiosocket.call import AudioSocketCall, CallNames
from phonespot.inputs.audiosocket.conversations import Conversations
from phonespot.inputs.audiosocket.frames import frame_bytes

REQUEST = (
    b"GET /call?uniqueid=17.4&missed=0&direction=in&from=%2B44%20%26&& HTTP/1.1\r\nA: b\r\n\r\n"
)
NAME = "asterisk-17.4"


@pytest.fixture
def conversations(intake):
    return Conversations(intake, 2)


@pytest.fixture
def announce(conversations, intake):
    def run(request=REQUEST, now=0):
        head, _, body = answer(request, conversations, intake, now).decode().partition("\r\n\r\n")
        return body or head[9:12]

    return run


@pytest.fixture
def join(conversations, intake):
    def run(uuid, now):
        call = AudioSocketCall(intake, CallNames(), conversations)
        return call.receive(frame_bytes(1, UUID(uuid).bytes), now, True) and call

    return run


def say(call, value, until, is_latest=True):
    """A second of one value."""
    return call.receive(frame_bytes(0x10, np.full(8000, value, "<i2").tobytes()), until, is_latest)


def seconds(sink, channel):
    return sink.audio((NAME, channel))[4000::8000].tolist()


def test_both_sides_keep_one_clock_through_a_hold_and_a_transfer(sink, announce, join):
    stem = announce()
    caller, agent = join(f"{stem}0", 0), join(f"{stem}1", 2)
    say(caller, 1, 1), say(caller, 2, 2.2), say(agent, 7, 3), say(caller, 3, 5)
    agent.end(3)
    say(join(f"{stem}1", 5), 8, 6)
    assert (seconds(sink, 0), seconds(sink, 1)) == ([1, 2, 0, 0, 3], [0, 0, 7, 0, 0, 8])
    details = sink.details[NAME]
    assert details.tags == {"uniqueid": "17.4", "direction": "in", "from": "+44 &"}
    assert details.speakers == ["caller", "agent"] and not sink.gaps


def test_audio_that_waited_for_us_is_not_moved(sink, announce, join):
    caller = join(f"{announce()}0", 0)
    say(caller, 1, 1), say(caller, 2, 4, False), say(caller, 3, 4, False), say(caller, 4, 4)
    assert seconds(sink, 0) == [1, 2, 3, 4]


def test_a_last_word_is_followed_by_silence_and_the_call_ends_after_its_legs(
    sink, announce, join, conversations
):
    caller = join(f"{announce()}0", 0)
    say(caller, 1, 1)
    conversations.tick(4)
    assert seconds(sink, 0) == [1, 0, 0]
    caller.end(4)
    conversations.tick(4.5)
    assert not sink.ended
    conversations.tick(6)
    assert sink.ended == [(NAME, 0), (NAME, 1)]


def test_what_was_missed_is_a_gap(sink, announce, join):
    stem = announce(REQUEST.replace(b"missed=0", b"missed=3"))
    first = join(f"{stem}0", 0)
    say(first, 1, 1)
    assert announce(now=3) == stem
    say(join(f"{stem}0", 3), 2, 4)
    assert not say(first, 9, 4)
    assert seconds(sink, 0) == [0, 0, 0, 1, 0, 0, 2]
    assert sink.gaps[NAME, 0] == [(0, 24000), (32000, 48000)]
    assert sink.details[NAME].time < time.time() - 3


def test_refusals(announce, join):
    stem = announce()
    assert not join(f"{stem}2", 0) and not join(f"{stem[:-8]}000000000", 0)
    assert announce(REQUEST[:-1]) == ""
    assert announce(b"GET / HTTP/1.1\r\n\r\n") == announce(b"G" * 9000) == "400"
    assert len(announce(REQUEST.replace(b"17.4", b"b"))) == 35
    assert announce(REQUEST.replace(b"17.4", b"c")) == "503"


def test_fuzzed_announcements(announce, conversations, mutations, sink):
    sink.feed, outcomes = lambda *_: 0, set()
    for request in mutations(REQUEST.replace(b"missed=0", b"missed=&"), 1000):
        outcomes.add(len(announce(request)))
        conversations.close()
    assert outcomes == {0, 3, 35}
