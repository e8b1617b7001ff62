"""Reading call records: Asterisk's and FreeSWITCH's Master.csv, or a table with headings."""

import csv
import io
import re
from collections.abc import Sequence
from datetime import tzinfo
from decimal import Decimal
from itertools import islice
from pathlib import Path
from typing import NamedTuple

from phonespot.catalogue.file_names import UNIQUE_ID, UUID
from phonespot.catalogue.record_times import WrittenTime, read_times
from phonespot.errors import PhonespotError
from phonespot.limits import MAX_CALL_RECORD_BYTES, MAX_TAG_KEY, MAX_TAG_VALUE, MAX_TAGS
from phonespot.text_files import clean_text, read_text

# Their columns, with a dash for each that is of no use here.
_ASTERISK = "accountcode from to context - - - - - start answer - - billsec disposition - uniqueid"
_ASTERISK += " userfield"
_FREESWITCH = "- from to context start answer - - billsec disposition uniqueid otherid accountcode"
# The headings that mean each thing, without spaces and punctuation, the clearest first.
_HEADINGS = {
    "uniqueid": "uniqueid uuid callid calluuid callsid id",
    "otherid": "linkedid bleguuid",
    "file": "recordingfile recording recordingname recordname filename file path audio",
    "start": "start calldate starttime startstamp callstart startedat started startdate datetime "
    "timestamp startepoch date",
    "clock": "time calltime starttime",
    "answer": "answer answerstamp answertime",
    "from": "from src source calleridnumber callernumber callingnumber fromnumber ani caller "
    "callerid cli clid",
    "to": "to dst destination destinationnumber callednumber tonumber dnis callee called dialed "
    "dialled extension ext",
    "direction": "direction calldirection",
    "billsec": "billsec talktime duration",
    "context": "dcontext context",
    "disposition": "disposition hangupcause",
}
_TECHNICAL = "clid channel dstchannel lastapp lastdata end endstamp duration amaflags sequence"
_NOT_TAGS = ("-", "otherid", "file", "start", "clock", "answer", "billsec", "context")
_DIRECTIONS = {"in": "in", "inbound": "in", "incoming": "in", "local": "internal"}
_DIRECTIONS |= dict.fromkeys(("out", "outbound", "outgoing"), "out")
_INCOMING_CONTEXT = re.compile("from-(trunk|pstn|did|external)|public[.]?$", re.IGNORECASE)
_FIRST_ROWS = 30  # in which the headings, or the first record, must come
_STAMP = re.compile(r"\d{1,4}[-/.]\d\d?[-/.]\d{1,4}|\d\d?:\d\d|\d{5}[.,]\d+$")
_SHORTENED = re.compile(r"\d([.,]\d+)?E\+\d\d?", re.IGNORECASE)
_GROUPED = re.compile(r"\d{1,3}([., ']\d{3})+")
_TOTAL = re.compile(r"(grand |sub)?(total|sum)s?\b", re.IGNORECASE)
_FULL_WIDTH = {code + 0xFEE0: code for code in range(ord("!"), ord("~") + 1)}


class CallRecord(NamedTuple):
    line: int
    time: float | None
    answered: float | None
    ids: tuple[str, ...]
    file: str
    tags: dict[str, str]
    talk: float  # seconds; of a call's several records, the longest is the one that counts


class CallRecords(NamedTuple):
    records: list[CallRecord]
    warnings: list[str]


def read_call_records(path: Path, zone: tzinfo | None, landmarks: Sequence[float]) -> CallRecords:
    """`landmarks` are the times of some of the calls. They tell 2 November from 11 February."""
    text = clean_text(read_text(path, MAX_CALL_RECORD_BYTES))
    names, rows = _table(path, text)
    cells = [(line, dict(zip(names, map(_text, row), strict=False))) for line, row in rows]
    cells = [(line, row) for line, row in cells if _is_record(row)]
    if not cells:
        raise PhonespotError(f"{path} holds no call records")

    def written(*columns: str) -> list[WrittenTime]:
        return [
            WrittenTime(
                line,
                " ".join(row.get(column, "") for column in columns).strip(),
                int(epoch[1]) if (epoch := UNIQUE_ID.search(_unique_id(row))) else None,
            )
            for line, row in cells
        ]

    starts, warnings = read_times(path, written("start", "clock"), zone, landmarks)
    try:
        answers, _ = read_times(path, written("answer"), zone, [each for each in starts if each])
    except PhonespotError:
        answers = [None] * len(cells)
    records = [
        _record(line, row, start, answer)
        for (line, row), start, answer in zip(cells, starts, answers, strict=True)
    ]
    if spoilt := [line for line, row in cells if any(map(_SHORTENED.fullmatch, row.values()))]:
        warnings.append(
            f"{path}, line {spoilt[0]}: a spreadsheet has shortened numbers to the form 2.03E+09 "
            "there, so they are left out; save those columns as text"
        )
    return CallRecords(records, warnings)


def _table(path: Path, text: str) -> tuple[list[str], list[tuple[int, list[str]]]]:
    """The name of each column, and the numbered rows after any title and headings."""
    for separator in ",;\t|":
        reader = csv.reader(io.StringIO(text, newline=None), delimiter=separator,
                            skipinitialspace=True)  # fmt: skip
        try:
            for row in islice(reader, _FIRST_ROWS):
                headed, first = _headed(row), (reader.line_num, row)
                if names := headed or _unheaded(row):
                    rest = [(reader.line_num, each) for each in reader if each != row or not headed]
                    return names, rest if headed else [first, *rest]
        except csv.Error as error:
            raise PhonespotError(f"{path}, line {reader.line_num}: {error}") from error
    raise PhonespotError(
        f"{path} is neither Asterisk's nor FreeSWITCH's Master.csv; a table needs headings "
        "with one of `uniqueid`, `file` or `start`"
    )


def _headed(row: list[str]) -> list[str] | None:
    plain = [re.sub(r"\(.*\)|[\W_]", "", cell.lower()) for cell in row]
    if any(map(_STAMP.search, row)) or sum(map(bool, plain)) < 2:
        return None
    keys = [re.sub(r"\W+", "_", cell.lower()).strip("_")[:MAX_TAG_KEY] for cell in row]
    names = ["-" if key in ("", *_TECHNICAL.split()) else f"+{key}" for key in keys]
    if "startdate" in plain or "date" in plain:  # then a "start time" is the time of day
        plain = ["time" if heading == "starttime" else heading for heading in plain]
    free = dict(reversed([(heading, column) for column, heading in enumerate(plain)]))
    for name, headings in _HEADINGS.items():
        if heading := next((each for each in headings.split() if each in free), None):
            names[free.pop(heading)] = name
    if "start" not in names:
        names = ["start" if name == "clock" else name for name in names]
    return names if {"uniqueid", "file", "start"} & set(names) else None


def _unheaded(row: list[str]) -> list[str] | None:
    """A spreadsheet may have put empty columns in front."""
    for layout in (_ASTERISK.split(), _FREESWITCH.split()):
        for skipped in range(3):
            cells = dict(enumerate(row[skipped:]))
            start, end = (cells.get(layout.index("start") + n, "") for n in (0, 2))
            is_own = layout[0] != "-" or UUID.search(cells.get(layout.index("uniqueid"), ""))
            has_length = cells.get(layout.index("billsec"), "").strip()[:1].isdecimal()
            if _STAMP.search(start) and _STAMP.search(end) and is_own and has_length:
                return ["-"] * skipped + layout
    return None


def _is_record(row: dict[str, str]) -> bool:
    """Not a row of totals, units or ruling."""
    if (
        "start" in row
        and not re.search(r"\d", row["start"])
        and any(map(_TOTAL.match, row.values()))
    ):
        return False
    keys = row.get("start", "") + row.get("uniqueid", "")
    return bool(re.search(r"\d", keys) or re.search(r"\w", row.get("file", "")))


def _text(cell: str) -> str:
    """As it was before a spreadsheet took it for a number, or marked it as text."""
    text = re.sub(r'^="(.*)"$|^\'(?=[+\d])', r"\1", " ".join(cell.split())).translate(_FULL_WIDTH)
    if _SHORTENED.fullmatch(text):
        number = Decimal(text.replace(",", "."))
        if int(number.as_tuple().exponent) <= 0:  # no digit is lost
            return f"{number:f}"
    return text


def _unique_id(row: dict[str, str]) -> str:
    """A spreadsheet takes Asterisk's for a number, and writes it as its country does."""
    grouped = re.fullmatch(r"(1(?:[., ']?\d{3}){3})[.,](\d+)", text := row.get("uniqueid", ""))
    return f"{re.sub(r'[^0-9]', '', grouped[1])}.{grouped[2]}" if grouped else text


def _record(line: int, row: dict[str, str], time: float | None, answer: float | None) -> CallRecord:
    row = {name: cell for name, cell in row.items() if cell and not _SHORTENED.fullmatch(cell)}
    tags = {name[1:]: cell for name, cell in row.items() if name[0] == "+"}
    tags |= {name: cell for name, cell in row.items() if name[0] != "+" and name not in _NOT_TAGS}
    if "uniqueid" in tags:
        tags["uniqueid"] = _unique_id(row)
    for side in tags.keys() & {"from", "to"}:
        number = re.sub(r".*<(.+)>$", r"\1", tags[side])  # "Ann Lee" <2025550111>
        is_number = re.fullmatch(r"\+?[\d ().,'-]+", number)
        tags[side] = re.sub(r"[.,]00?$|[^\d+]", "", number) if is_number else number
    if direction := tags.get("direction", "").lower().rstrip("."):
        tags["direction"] = _DIRECTIONS.get(direction, direction)
    elif _INCOMING_CONTEXT.match(row.get("context", "")):
        tags["direction"] = "in"
    # Some room is left for the tags that names and users give.
    kept = {key: tags[key][:MAX_TAG_VALUE] for key in list(tags)[-MAX_TAGS // 2 :] if tags[key]}
    ids = tuple(filter(None, (tags.get("uniqueid"), row.get("otherid"))))
    talk = _seconds(row.get("billsec", ""))
    return CallRecord(line, time, answer, ids, row.get("file", ""), kept, talk)


def _seconds(text: str) -> int:
    """Of 75, 1:15 or 1,250. If a column's 1.250 is a fraction, its lengths still compare."""
    whole = re.sub(r"\D", "", text) if _GROUPED.fullmatch(text) else re.split("[.,]", text)[0]
    parts = re.findall(r"\d{1,9}", whole)[::-1][:3]
    return sum(int(part) * 60**place for place, part in enumerate(parts))
