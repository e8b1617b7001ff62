"""The synthetic two-party calls that `phonespot console --demo` opens."""

from contextlib import chdir
from datetime import datetime, timedelta
from pathlib import Path
from typing import NamedTuple

import numpy as np
import soundfile

from phonespot.engine.backlog.adding import Adding
from phonespot.engine.backlog.offers import Wishes
from phonespot.engine.engine import Engine
from phonespot.errors import PhonespotError
from phonespot.records.calls import Details
from phonespot.records.requests import SetRules
from phonespot.records.rules import Rule

RULES = (
    Rule("cancellation", "@caller (cancel OR close my account)", once=True),
    Rule("escalation", "@caller speak to a manager"),
    Rule("no disclosure", missing="@agent call may be recorded", within="10s"),
)
SPEAKERS = ("caller", "agent")
_GREETING = "Thank you for calling. This call may be recorded. How can I help?"


class DemoCall(NamedTuple):
    days_ago: int
    clock: str
    extension: str
    queue: str
    turns: tuple[str, ...]  # the agent's first


# fmt: off
CALLS = (
    DemoCall(9, "09:15", "201", "deliveries", (
        _GREETING,
        "My parcel never arrived, and I would like a refund.",
        "I am sorry about that. The refund will reach your account on Friday.",
        "Thank you very much.")),
    DemoCall(7, "14:02", "202", "billing", (
        _GREETING,
        "You have taken my direct debit twice this month.",
        "I can see both payments. I will send you a refund today.",
        "That is good news. Goodbye.")),
    DemoCall(6, "11:40", "203", "billing", (
        "Good morning, what can I do for you?",
        "The price has gone up again, so I want to cancel my subscription.",
        "Would you stay if I offered you a discount?",
        "No, thank you. Please close my account.")),
    DemoCall(4, "10:27", "201", "deliveries", (
        _GREETING,
        "The box was damaged. Can I have a refund, or a replacement?",
        "I am sorry to hear that. A replacement will leave the warehouse tomorrow.")),
    DemoCall(4, "16:48", "202", "billing", (
        "Hello, this is the billing team.",
        "I am still waiting for my refund. I would like to speak to a manager.",
        "Of course. Please hold the line.")),
    DemoCall(1, "13:05", "203", "cards", (
        _GREETING,
        "My credit card was stolen yesterday, and I need to cancel it.",
        "I have blocked the card. You will get a full refund of anything that was taken.",
        "Thank you, that is a relief.")),
)
# fmt: on


def track_path(number: int, speaker: str) -> Path:
    """Apart, since Opus would let each be heard faintly on the other's channel."""
    return Path(__file__).with_name("demo_tracks") / f"{number}-{speaker}.opus"


def write_calls(folder: Path) -> dict[Path, dict[str, str]]:
    """As a PBX would have recorded them in the last days. Gives each file's further tags."""
    files = {}
    for number, call in enumerate(CALLS):
        tracks = [soundfile.read(track_path(number, speaker)) for speaker in SPEAKERS]
        day = datetime.now() - timedelta(call.days_ago)
        began = datetime.fromisoformat(f"{day:%F}T{call.clock}")
        parties = f"{call.extension}-20255501{11 + 7 * number}"
        unique_id = f"{began.timestamp():.0f}.{number}"
        path = folder / f"exten-{parties}-{began:%Y%m%d-%H%M%S}-{unique_id}.wav"
        soundfile.write(path, np.column_stack([samples for samples, _ in tracks]), tracks[0][1])
        files[path] = {"queue": call.queue, "direction": "in", "speech": "synthetic"}
    return files


def add_calls(engine: Engine, folder: Path) -> None:
    """With the rules, and so with their alerts."""
    engine.answer(SetRules([*RULES]))
    with chdir(folder):  # so that the calls have short names
        for path, tags in write_calls(Path()).items():
            wishes = Wishes(Details(speakers=[*SPEAKERS], tags=tags))
            for report in Adding(engine, engine.pack, wishes, raises_alerts=True).add([path]):
                if report.failures:
                    raise PhonespotError(report.failures[0])
