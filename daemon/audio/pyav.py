"""PyAV is an extra, imported when a codec first needs it."""

from phonespot.audio.samples import AudioError

INSTALL_PYAV = "pip install '.[codecs]' in the checkout"


def has_pyav() -> bool:
    try:
        import av  # noqa: F401
    except ImportError:
        return False
    return True


def require_pyav(codec: str) -> None:
    if not has_pyav():
        raise AudioError(f"{codec} needs PyAV: {INSTALL_PYAV}")
