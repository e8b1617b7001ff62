"""What a search needs to know about the pack that made a lattice.

Every segment stores its profile, so an index outlives the model that wrote it. Fields may be added,
with defaults; none may change its meaning.
"""

import msgspec

from phonespot.models.own_spellings import remember


class EditCosts(msgspec.Struct, frozen=True):
    """In lattice cost units, one byte each, by label: the blank is label 0."""

    substitution: bytes  # (heard, said)
    insertion: bytes  # heard, when nothing was said
    deletion: bytes  # said, when nothing was heard
    word_edge_weight: float


class StringCosts(msgspec.Struct, frozen=True):
    """The edits of a best phone string. Costs as in `EditCosts`, each table by (heard, said)."""

    substitution: bytes  # a blank heard is a deletion
    extra: bytes  # one more phone heard for the same one said; a blank said is any


class Profile(msgspec.Struct, frozen=True):
    name: str  # differs whenever anything else here, or the network, does
    language: str
    phones: tuple[str, ...]  # IPA, from label 1
    step_seconds: float
    # From the steps at which a word's first and last phones fire to where it starts and ends.
    start_shift: float
    end_shift: float
    edits: EditCosts
    calibration: dict[str, float]  # logistic weights, by the name of a match's feature
    strings: StringCosts | None = None
    scales: dict[str, dict[str, float]] = {}  # like `calibration`, for each of the other methods
    rescoring: dict[str, float] = {}  # likewise, for the first release's bigram; no longer read
    spelling: dict[str, str] = {}  # files by name, for a language whose table does not ship
    rivals: dict[str, float] = {}  # the weights of the final score, where there is a word model
    codes: dict[str, float] = {}  # likewise, for numbers and codes

    def __post_init__(self) -> None:
        if self.spelling:
            remember(self.language, self.spelling)

    def labels(self, phones: tuple[str, ...]) -> list[int]:
        return [self.phones.index(phone) + 1 for phone in phones]

    def is_consistent(self) -> bool:
        labels, edits = len(self.phones) + 1, self.edits
        sizes = len(edits.substitution), len(edits.insertion), len(edits.deletion)
        if self.strings and {len(self.strings.substitution), len(self.strings.extra)} != {
            labels**2
        }:
            return False
        return labels <= 256 and self.step_seconds > 0 and sizes == (labels**2, labels, labels)
