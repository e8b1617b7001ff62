"""A pack: one folder of data that holds all that phonespot knows about a language."""

from functools import cached_property
from pathlib import Path
from typing import Any
from zipfile import BadZipFile

import msgspec
import numpy as np
from msgspec.structs import replace
from numpy.typing import NDArray

from phonespot.models import PACKS, TABLE_FILE
from phonespot.models.features import FeatureExtractor, FeatureSettings
from phonespot.models.network import Framing, Network, NetworkShape
from phonespot.models.own_spellings import own_language, remembered_folder, spelling_files
from phonespot.models.profile import Profile
from phonespot.models.pronunciation import Pronouncer, PronunciationError

FORMAT = 1
MANIFEST_FILE = "pack.json"
WEIGHTS_FILE = "weights.npz"


class PackError(ValueError):
    """A pack that is missing or cannot be read."""


class PackManifest(msgspec.Struct, frozen=True):
    format: int
    provenance: str
    licence: str
    features: FeatureSettings
    network: NetworkShape
    beam: float  # nats
    profile: Profile
    experimental: bool = False  # measured behind Whisper tiny
    encoder: str = ""  # a folder among the shipped packs, with the weights that this one lacks


def read_manifest(path: Path) -> PackManifest:
    try:
        manifest = msgspec.json.decode(path.read_bytes(), type=PackManifest)
    except (OSError, msgspec.DecodeError) as error:
        raise PackError(f"{path} is not a pack's manifest: {error}") from error
    if manifest.format > FORMAT:
        raise PackError(f"{path.parent} was made for a later phonespot; upgrade to use it")
    return manifest


def read_arrays(*folders: Path) -> dict[str, NDArray[Any]]:
    """The weights in the folders. A later folder's replace an earlier one's."""
    arrays: dict[str, NDArray[Any]] = {}
    for path in (folder / WEIGHTS_FILE for folder in folders):
        try:
            with np.load(path) as weights:
                arrays.update(weights)
        except (OSError, ValueError, EOFError, BadZipFile) as error:
            raise PackError(f"{path} does not hold a pack's weights: {error}") from error
    return arrays


class Pack:
    """The network is loaded when first used."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.manifest = read_manifest(folder / MANIFEST_FILE)
        self.profile = self.with_spelling(self.manifest.profile)
        self.framing = Framing.of(self.manifest.network, self.manifest.features)

    def with_spelling(self, profile: Profile) -> Profile:
        """The profile as an index needs it: with the pack's table, unless that is a shipped one."""
        table, shipped = self.folder / TABLE_FILE, PACKS / profile.language / TABLE_FILE
        if table == shipped or not table.exists():
            return profile
        try:
            files = spelling_files(table)
        except (OSError, ValueError) as error:
            raise PackError(f"{table}: {error}") from error
        if shipped.exists() and spelling_files(shipped) == files:
            return profile
        language = own_language(profile.language, files)
        name = profile.name + language.removeprefix(profile.language)
        return replace(profile, name=name, language=language, spelling=files)

    def arrays(self) -> dict[str, NDArray[Any]]:
        shared = [PACKS / self.manifest.encoder] if self.manifest.encoder else []
        return read_arrays(*shared, self.folder)

    @cached_property
    def features(self) -> FeatureExtractor:
        return FeatureExtractor(self.manifest.features)

    @cached_property
    def network(self) -> Network:
        return Network(self.manifest.network, self.arrays())


def language_folder(language: str) -> Path:
    """Where a language's data lies: in its shipped pack, or as a pack or an index brought it."""
    if own := remembered_folder(language):
        return own
    shipped = sorted(path.parent.name for path in PACKS.glob(f"*/{MANIFEST_FILE}"))
    if language not in shipped:
        raise PackError(f"there is no pack for language {language!r}; choose {', '.join(shipped)}")
    return PACKS / language


def shipped_pack(language: str) -> Pack:
    if remembered_folder(language):
        raise PackError(f"only its own pack hears {language}; start `serve` with that as --lang")
    return Pack(language_folder(language))


def open_pack(name: str) -> Pack:
    """A shipped language's pack, or else the one in a folder. Never pass it a client's text."""
    if (PACKS / Path(name).name / MANIFEST_FILE).exists() and "/" not in name:
        return Pack(PACKS / name)
    if not name or not ("/" in name or Path(name).is_dir()):
        return shipped_pack(name)
    pack = Pack(Path(name).expanduser().absolute())
    _check_folder(pack)
    return pack


def _check_folder(pack: Pack) -> None:
    """Its table may have been edited, and its files copied in part."""
    try:
        phones = Pronouncer(language_folder(pack.profile.language)).phones
    except PronunciationError as error:
        own = str(remembered_folder(pack.profile.language))
        raise PackError(str(error).replace(own, str(pack.folder))) from error
    if unheard := [phone for phone in phones if phone not in pack.profile.phones]:
        raise PackError(
            f"{pack.folder} cannot hear {' '.join(unheard)}, which its table now lists; "
            "make the pack again with `phonespot adapt`"
        )
    pack.arrays()
