"""The live tail: what the log holds, kept in memory so that it can be searched at once."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass

from msgspec.structs import replace

from phonespot.index.log import Addition, Entry, Removal
from phonespot.index.part import Extent, Part
from phonespot.index.segment import Segment
from phonespot.kernels.lattice.lattice_layout import STEPS
from phonespot.models.profile import Profile
from phonespot.recognition.lattice import Lattice

# A phrase that spans two segments is found if no more than this of it lies in the first.
_LEAD_SECONDS = 10


@dataclass
class _GrowingPart:
    profile: str
    extent: Extent
    end_step: int
    nodes: bytearray
    arcs: bytearray
    is_abandoned: bool = False

    def extend(self, entry: Addition) -> None:
        extent = entry.extent
        # A damaged frame of the log leaves a gap, which must not shift the times after it.
        if extent.first_step > self.end_step:
            gap = Lattice.silence(extent.first_step - self.end_step)
            self.nodes += gap.nodes.tobytes()
            self.arcs += gap.arcs.tobytes()
        self.nodes += entry.nodes
        self.arcs += entry.arcs
        self.end_step = extent.first_step + sum(entry.nodes[STEPS::3])
        self.extent = replace(self.extent, duration=extent.duration)

    @property
    def has_news(self) -> bool:
        extent = self.extent
        return extent.duration is not None or self.end_step > extent.first_step + extent.lead_steps

    @property
    def is_open(self) -> bool:
        return self.extent.duration is None and not self.is_abandoned

    def frozen(self) -> Part:
        return Part(self.extent, Lattice.from_bytes(bytes(self.nodes), bytes(self.arcs)))


class Tail:
    def __init__(self, entries: Iterable[Entry] = ()) -> None:
        self.removed: set[int] = set()
        self.next_serial = 0
        self._parts: dict[int, _GrowingPart] = {}
        self._segments: list[Segment] | None = None
        self.apply(entries)

    def apply(self, entries: Iterable[Entry]) -> None:
        self._segments = None
        for entry in entries:
            if isinstance(entry, Removal):
                self.removed.update(entry.serials)
                for serial in entry.serials:
                    self._parts.pop(serial, None)
                continue
            extent, serial = entry.extent, entry.extent.stream.serial
            if serial not in self._parts:
                self.next_serial, empty = (
                    max(self.next_serial, serial + 1),
                    (bytearray(), bytearray()),
                )
                self._parts[serial] = _GrowingPart(entry.profile, extent, extent.first_step, *empty)
            self._parts[serial].extend(entry)

    @property
    def has_news(self) -> bool:
        """Whether it holds anything but the leads that the last seal left in it."""
        return bool(self.removed) or any(part.has_news for part in self._parts.values())

    @property
    def open_streams(self) -> int:
        return sum(part.is_open for part in self._parts.values())

    def abandon(self) -> None:
        """No more will come of the streams that are open now."""
        for part in self._parts.values():
            part.is_abandoned = True

    def parts_by_profile(self) -> dict[str, list[Part]]:
        parts = defaultdict(list)
        for part in self._parts.values():
            if part.has_news:
                parts[part.profile].append(part.frozen())
        return parts

    def segments(self, profiles: Mapping[str, Profile]) -> list[Segment]:
        if self._segments is None:
            groups = self.parts_by_profile().items()
            self._segments = [Segment.of(profiles[name], parts, False) for name, parts in groups]
        return self._segments

    def leads(self, profiles: Mapping[str, Profile]) -> list[Entry]:
        """The last seconds of each open stream, with which the next log starts."""
        leads: list[Entry] = []
        for part in self._parts.values():
            if part.is_open:
                steps = round(_LEAD_SECONDS / profiles[part.profile].step_seconds)
                lead = part.frozen().lattice.ending(steps)
                extent = Extent(part.extent.stream, part.end_step - lead.steps, lead.steps)
                leads.append(Addition.of(part.profile, Part(extent, lead)))
        return leads
