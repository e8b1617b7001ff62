"""The one place that decodes the text files that users hand us."""

import codecs
import os
import re
import sys
import tomllib
import unicodedata
from contextlib import nullcontext
from pathlib import Path
from typing import Any

from phonespot.errors import PhonespotError

_MOST_BYTES = 256 << 20
# UTF-32's marks begin with UTF-16's, so they come first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
# Other scripts are long runs of high bytes, and Turkish ğ, ı and ş would become ð, ý and þ.
_OTHER_CODE_PAGE = re.compile(rb"[\xa1-\xff]{4}|[\xc0-\xff]{3}|[\xd0\xdd\xde\xf0\xfd\xfe]")
_DOS_END_OF_FILE = "\x1a"
_INVISIBLE = dict.fromkeys(map(ord, "\u00ad\u061c\u200b\u200e\u200f\u2060"))  # pasted with text
_SEPARATOR_HINT = re.compile(r"sep=.?")  # Excel's, on the first line
_COMMENT = re.compile(r'"?#+(\s|$)')  # but #1 is a query
_NOT_A_SEPARATOR = re.compile(r'"[^"]*"|\d,\d')
_AFTER_A_SCHEME = re.compile(r"(://|whsec_).*")  # may be a secret
_BEFORE_A_VALUE = re.compile(r"^[\w\xa0 \t.-]+=[\xa0 \t]*", re.MULTILINE)  # as pasted from a page
_QUOTED_CELL = re.compile(r'"((?:[^"]|"")*)"')


def _decoded(data: bytes, path: Path) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return data.decode(encoding)
    if data.count(0) > len(data) // 4:  # Latin letters in UTF-16 are half zeros
        is_little_endian = data[1::2].count(0) > data[::2].count(0)
        return data.decode("utf-16-le" if is_little_endian else "utf-16-be")
    try:
        return data.decode("utf-8")
    except UnicodeDecodeError as error:
        # Windows-1252 looks like UTF-8 only by rare chance, as in CAFÉ’S.
        lenient = data.decode(errors="replace")
        broken = lenient.count("\ufffd")
        if sum(not character.isascii() for character in lenient) - broken > broken:
            line = data.count(b"\n", 0, error.start) + 1
            raise PhonespotError(
                f"{path}, line {line} is not UTF-8 as the rest is; retype it, and save as UTF-8"
            ) from error
        if _OTHER_CODE_PAGE.search(data):
            raise PhonespotError(
                f"{path} seems to be in a national encoding, such as GBK or Windows-1256; "
                "save it as UTF-8"
            ) from error
        return data.decode("cp1252")


def printable(text: str) -> str:
    """Names and queries may hold line breaks or terminal escapes; show those as text."""
    return "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in text)


def as_text(name: str | bytes | os.PathLike[str]) -> str:
    """A path or an argument, with bytes that are not UTF-8 spelled out. Streams are named so."""
    return os.fsencode(name).decode(errors="backslashreplace")


def read_text(path: Path, most_bytes: int = _MOST_BYTES) -> str:
    """UTF-8, UTF-16, UTF-32 or Windows-1252. The path "-" is standard input."""
    try:
        with nullcontext(sys.stdin.buffer) if str(path) == "-" else path.open("rb") as file:
            is_too_long = path.is_file() and path.stat().st_size > most_bytes
            if is_too_long or len(data := file.read(most_bytes + 1)) > most_bytes:
                raise PhonespotError(f"{path} has over {most_bytes >> 20} MiB; split it up")
        text = _decoded(data, path)
    except OSError as error:
        raise PhonespotError(f"{path}: {error.strerror}") from error
    except UnicodeDecodeError:
        text = "\0"
    if "\0" in text:
        raise PhonespotError(f"{path} is not plain text; save it as UTF-8 text")
    return text.replace("\ufeff", "").removesuffix(_DOS_END_OF_FILE)


def read_toml(path: Path) -> dict[str, Any]:
    text = read_text(path).replace("\r\n", "\n").replace("\r", "\n")
    text = _BEFORE_A_VALUE.sub(lambda match: match[0].replace("\xa0", " "), text)
    try:
        return tomllib.loads(text)
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        # tomllib gives a line's number, but not its key.
        number = str(error).rpartition("(at line ")[2].partition(",")[0]
        line = text.rstrip().split("\n")[-1]
        if number.isdecimal():
            line = text.split("\n")[int(number) - 1]
        line = _AFTER_A_SCHEME.sub(r"\1...", line.strip())
        raise PhonespotError(f"{path} is not TOML: {error}: {line[:100]}") from error


def clean_text(text: str) -> str:
    return unicodedata.normalize("NFC", text.translate(_INVISIBLE))


def read_rows(path: Path, keep_columns: bool = False) -> list[tuple[int, str]]:
    """The numbered lines of a list, without comments, or a spreadsheet's empty rows and cells.

    With `keep_columns`, the empty cells that begin a row stay.
    """
    text = clean_text(read_text(path))
    rows = []
    for number, line in enumerate(text.splitlines(), 1):
        cells = re.sub(r"[^\S\t]", " ", line).rstrip(" \t,;")
        row = cells.lstrip(" \t,;")
        is_remark = _COMMENT.match(row) or (number == 1 and _SEPARATOR_HINT.fullmatch(row))
        if row.strip(' \t,;"') and not is_remark:
            rows.append((number, cells if keep_columns else row))
    return rows


def cell_text(cell: str) -> str:
    """Without a spreadsheet's quotes, and with single spaces."""
    quoted = _QUOTED_CELL.fullmatch(cell.strip())
    return " ".join((quoted[1].replace('""', '"') if quoted else cell).split())


def read_queries(path: Path) -> list[str]:
    """One a line, as typed in an editor or saved from one column of a spreadsheet."""
    rows = read_rows(path)
    separator = "[\t,;]" if path.suffix.lower() == ".csv" else "\t"
    split = [(n, row) for n, row in rows if re.search(separator, _NOT_A_SEPARATOR.sub("", row))]
    if len(split) > max(1, len(rows) / 2):
        number, row = split[0]
        raise PhonespotError(
            f"{path}, line {number}: {row[:60]!r} has several columns; keep only the queries"
        )
    return [cell_text(row) for _, row in rows]
