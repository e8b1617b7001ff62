"""An open call."""

import time
from dataclasses import dataclass, field

from phonespot.engine.live.lane import Lane
from phonespot.engine.live.packs import LivePack
from phonespot.index.part import new_call_id


@dataclass(eq=False)
class LiveCall:
    name: str
    live_pack: LivePack
    id: str = field(default_factory=new_call_id)
    started: float = field(default_factory=time.time)
    lanes: dict[int, Lane] = field(default_factory=dict)  # by channel, once it has audio
