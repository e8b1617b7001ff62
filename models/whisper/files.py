"""Finding a model's files: in a folder, or by name on Hugging Face."""

import hashlib
import os
import re
from importlib.util import find_spec
from pathlib import Path

from phonespot.errors import PhonespotError
from phonespot.extras import how_to_add

CONFIG, GENERATION = "config.json", "generation_config.json"
TOKENIZER, WEIGHTS = "tokenizer.json", "model.safetensors"
_FILES = (CONFIG, GENERATION, TOKENIZER, WEIGHTS)
_PACKAGES = ("huggingface_hub", "safetensors", "tokenizers")
_NAME = re.compile(r"\w[\w.-]*/\w[\w.-]*")
_MARKED_BYTES = 1 << 20
_LONGEST_CAUSE = 200


class ModelError(PhonespotError):
    pass


def first_line(error: Exception) -> str:
    return str(error).strip().partition("\n")[0][:_LONGEST_CAUSE] or type(error).__name__


def has_extra() -> bool:
    return all(map(find_spec, _PACKAGES))


def model_folder(name: str) -> Path:
    """A folder of that name comes first. Only a model that is not yet cached needs the network."""
    if not has_extra():
        raise ModelError(f"it needs an extra: {how_to_add('recheck')}")
    if os.path.isdir(name):  # noqa: PTH112 (Path.is_dir can raise)
        if lacking := [file for file in _FILES if not os.path.isfile(Path(name, file))]:  # noqa: PTH113
            raise ModelError(f"{name} is not a Whisper model: it lacks {', '.join(lacking)}")
        return Path(name)
    if not _NAME.fullmatch(name):
        raise ModelError(f"{name[:200]!r} is neither a folder nor a name like openai/whisper-base")
    return _downloaded(name)


def _downloaded(name: str) -> Path:
    from huggingface_hub import hf_hub_download, try_to_load_from_cache

    try:
        for file in _FILES:  # the large one last, and with a progress bar
            cached = try_to_load_from_cache(name, file)
            path = cached if isinstance(cached, str) else hf_hub_download(name, file)
    except Exception as error:  # the hub's, its HTTP library's or the disk's
        raise ModelError(
            f"{name} is not a folder, and cannot be downloaded ({first_line(error)})"
        ) from error
    return Path(path).parent


def mark_of(folder: Path) -> str:
    """Tells models apart, wherever they lie, without reading all of one."""
    digest = hashlib.blake2b(digest_size=6)
    with (folder / WEIGHTS).open("rb") as file:
        size = file.seek(0, os.SEEK_END)
        for quarter in range(4):
            file.seek(size * quarter // 4)
            digest.update(file.read(_MARKED_BYTES))
    return digest.hexdigest()
