"""PyAV is an extra, imported when a codec first needs it."""

from phonespot.audio.samples import AudioError
from phonespot.extras import how_to_add

INSTALL_PYAV = how_to_add("codecs")


def has_pyav() -> bool:
    try:
        import av  # noqa: F401
    except ImportError:
        return False
    return True


def require_pyav(codec: str) -> None:
    if not has_pyav():
        raise AudioError(f"{codec} needs PyAV: {INSTALL_PYAV}")
