import numpy as np
import pytest

from phonespot.audio.g711 import ULAW_VALUES
from phonespot.inputs.intake import PARTIES, details_from
from phonespot.inputs.playback import ulaw
from phonespot.inputs.sound_check import judge
from phonespot.records.calls import Details

TIME = np.arange(32000) / 8000
RANDOM = np.random.default_rng(0)


@pytest.mark.parametrize(
    ("kind", "make"),
    [
        ("speech", lambda speech: speech),
        ("speech", lambda speech: ULAW_VALUES[[*ulaw(speech / 10)]]),
        ("silence", lambda speech: speech[:0]),
        ("silence", lambda speech: RANDOM.normal(8, 5, 8000)),
        ("tone", lambda speech: 5000 * np.sin(2 * np.pi * 425 * TIME) * (TIME % 1 < 0.5)),
        ("tone", lambda speech: 5000 * np.sin(2 * np.pi * np.outer([697, 1209], TIME)).sum(0)),
        ("noise", lambda speech: ULAW_VALUES[RANDOM.integers(256, size=8000)]),  # SRTP
        ("noise", lambda speech: speech.astype(np.int16).byteswap()),
        ("noise", lambda speech: np.frombuffer(ulaw(speech[:64000]), "<i2")),
    ],
)
def test_what_it_sounds_like(speech, kind, make):
    assert judge(make(speech).astype(np.float32))[0] == kind


def test_the_level_is_in_decibels_below_full_scale():
    assert judge(3276.8 * np.sin(2 * np.pi * 1000 * TIME).astype(np.float32))[1] == -23


def test_a_call_is_reported_once_enough_of_it_is_heard(intake, speech):
    (first,) = intake.open_call("first")
    first.push(speech[:16000])
    first.end()
    (second,) = intake.open_call("second")
    second.push(np.zeros(8000, np.float32))
    assert [each.sounds_like for each in intake.state().sound] == ["speech"]
    second.push(np.zeros(80000, np.float32))
    assert [each.sounds_like for each in intake.state().sound] == ["silence"]


def test_whatever_a_peer_says_of_a_call_can_be_stored():
    fields = {"a=\0": "x" * 5000, "=": "y", "b": "\ud800", "token": "secret", "speakers": "," * 99}
    details = details_from(fields | {str(n): "z" for n in range(99)})
    assert Details.checked(tags=details.tags, speakers=details.speakers) == details
    assert details.tags["b"] == "?" and "token" not in details.tags


def test_on_an_outward_call_the_agent_is_first():
    details = details_from({"direction": "outbound"}, PARTIES)
    assert (details.speakers, details.tags) == (["agent", "caller"], {"direction": "out"})
