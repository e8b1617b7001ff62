"""Which reader a file gets. Its content decides; the extension counts only without a header."""

import io
import re
from contextlib import closing, suppress
from typing import BinaryIO

from phonespot.audio import mp3, wav_repair
from phonespot.audio.file_view import FileView
from phonespot.audio.headerless import BY_EXTENSION, Encoding, begins_gsm_frame, encoding_of
from phonespot.audio.joined import JoinedReader, parts_of
from phonespot.audio.pyav import INSTALL_PYAV, has_pyav, require_pyav
from phonespot.audio.reader import Reader, UnknownFormatError
from phonespot.audio.samples import AudioError
from phonespot.audio.scale import Rescaled
from phonespot.audio.size_repair import with_true_size
from phonespot.audio.sndfile_reader import SndfileReader

HEADERLESS_EXTENSIONS = frozenset(BY_EXTENSION)
AUDIO_EXTENSIONS = (
    HEADERLESS_EXTENSIONS
    | {".wav", ".wave", ".wav16", ".wav49", ".bwf", ".w64", ".rf64", ".sph", ".nist", ".flac"}
    | {".aif", ".aiff", ".aifc", ".au", ".snd", ".caf", ".mp2", ".mp3", ".ogg", ".oga", ".opus"}
    | {".spx", ".m4a", ".m4b", ".aac", ".ac3", ".3ga", ".amr", ".awb", ".mka", ".weba", ".wma"}
    | {".mp4", ".m4v", ".mov", ".3gp", ".3g2", ".webm", ".mkv", ".wmv", ".asf", ".avi", ".flv"}
)

# Marks too long for headerless audio to begin with by chance.
_HEADER = re.compile(
    rb"RIF[FX]|RF64|riff|NIST_1A|fLaC|OggS|\.snd|FORM|caff|....ftyp|#!AMR|ID3[\2-\4]\0"
    rb"|\x1a\x45\xdf\xa3|\x30\x26\xb2\x75",
    re.DOTALL,
)
_PYAV_MARKS = {
    b"#!AMR": "AMR",
    b"\x1a\x45\xdf\xa3": "Matroska or WebM",
    b"\x30\x26\xb2\x75": "WMA",
    b"\xff\xf1": "AAC",
    b"\xff\xf9": "AAC",
}
_SPHERE_HEADER_BYTES = 1024
_SPHERE_PACKING = re.compile(rb"sample_coding -s\d+ (\w+)\S*,embedded-([a-z]+)")
_UNPACK_SPHERE = "unpack it with `sph2pipe -f wav`"


def open_reader(
    file: BinaryIO, extension: str, stated: Encoding | None = None
) -> tuple[Reader, str | None]:
    """Also gives any doubt about the encoding. Errors have the cause alone, without a name."""
    whole = FileView(file, 0, file.seek(0, io.SEEK_END))
    if whole.size == 0:
        raise AudioError("the file is empty")
    head = whole.read(12)
    if whole.error:
        raise AudioError(whole.error)
    named = stated or BY_EXTENSION.get(extension.lower())
    try:
        if named and not has_header(whole):
            return _open_headerless(whole, named, is_stated=stated is not None)
        if mp3.is_mp3(head) or head.startswith(b"OggS"):
            return _open_joinable(file, whole, head), None
        return _open_parts(whole)
    except UnknownFormatError as error:
        cause = str(error).rstrip(".")
        raise AudioError(f"not audio in a known format, or damaged ({cause})") from error


def has_header(view: FileView) -> bool:
    return bool(_HEADER.match(view.read_at(0, 12))) or mp3.has_frames(view)


def _open_headerless(view: FileView, named: Encoding, is_stated: bool) -> tuple[Reader, str | None]:
    found, is_clear = encoding_of(view, named)
    encoding, doubt = named if is_stated else found, None
    if is_stated and is_clear and found != named and named.name != "s32le" and named.channels <= 2:
        doubt = f"read as {named}, as stated, but it looks like {found}"
    elif not (is_stated or is_clear):
        doubt = f"its encoding is unclear, and it was read as {found}; state it with --encoding"
    if encoding.name == "gsm" and not begins_gsm_frame(view.read_at(0, 1)[0]):
        raise UnknownFormatError("it does not begin with a GSM frame")
    if encoding.name in ("g722", "g729"):
        return _open_with_pyav(view, f".{encoding.name}", encoding.name), doubt
    return _open_with_sndfile(view, encoding), doubt


def _open_parts(whole: FileView) -> tuple[Reader, str | None]:
    first, *others = parts_of(whole)
    readers, doubt = [_open_by_content(first)], None
    for number, part in enumerate(others, 2):
        try:
            readers.append(_open_by_content(part))
        except AudioError as error:
            doubt = f"it is several files joined, and part {number} was left out: {error}"
    return JoinedReader(readers) if readers[1:] else readers[0], doubt


def _open_by_content(part: FileView) -> Reader:
    head, layout = part.read_at(0, _SPHERE_HEADER_BYTES), wav_repair.read_layout(part)
    view = wav_repair.repaired(part, layout) if layout else with_true_size(part)
    if head[4:8] == b"ftyp":
        return _open_with_pyav(view, "M4A")
    if head.startswith(b"NIST_1A") and (packing := _SPHERE_PACKING.search(head)):
        return _open_packed_sphere(view, packing[1].decode(), packing[2].decode())
    for mark, name in _PYAV_MARKS.items():
        if head.startswith(mark):
            return _open_with_pyav(view, name)
    try:
        return _open_with_sndfile(view)
    except UnknownFormatError as error:
        if not has_pyav():
            cause = str(error).rstrip(".")
            raise UnknownFormatError(f"{cause}; for rarer codecs, {INSTALL_PYAV}") from error
        with suppress(UnknownFormatError):
            return _open_with_pyav(view)
        raise


def _open_packed_sphere(view: FileView, coding: str, packing: str) -> Reader:
    """FFmpeg reads shorten's PCM, but not its µ-law."""
    cause = f"this SPHERE file holds {coding} compressed with {packing}"
    if (coding, packing) == ("pcm", "shorten"):
        if not has_pyav():
            raise AudioError(f"{cause}, which needs PyAV: {INSTALL_PYAV}, or {_UNPACK_SPHERE}")
        with (
            suppress(UnknownFormatError),
            closing((reader := _open_with_pyav(view)).read()) as blocks,
        ):
            if next(blocks, None) is not None and not reader.damage:
                return reader
    raise AudioError(f"{cause}, which phonespot cannot read; {_UNPACK_SPHERE}")


def _open_with_sndfile(view: FileView, raw: Encoding | None = None) -> Reader:
    reader = SndfileReader(view, raw)
    return Rescaled(reader) if reader.is_wide else reader


def _open_joinable(file: BinaryIO, whole: FileView, head: bytes) -> Reader:
    """MP3 and Ogg files can be joined end to end, and only FFmpeg reads on past a joint."""
    if has_pyav():
        with suppress(UnknownFormatError):
            return _open_with_pyav(whole)
    if mp3.is_mp3(head) and not mp3.states_length(whole):
        reader = SndfileReader(mp3.OversizedView(file, whole.size))
        reader.seconds = None
        return reader
    return SndfileReader(whole, joinable=True)


def _open_with_pyav(
    view: FileView, codec: str = "this format", demuxer: str | None = None
) -> Reader:
    require_pyav(codec)
    from phonespot.audio.pyav_reader import PyavReader

    reader = PyavReader(view, demuxer)
    return Rescaled(reader) if reader.is_wide else reader
