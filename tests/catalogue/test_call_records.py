from datetime import UTC
from pathlib import Path

import pytest

from phonespot.catalogue.call_records import read_call_records
from phonespot.catalogue.file_names import Naming
from phonespot.catalogue.pairing import Unpaired, pair_records
from phonespot.errors import PhonespotError

MORNING = 1_793_610_901  # 2026-11-02T09:15:01Z
FREEPBX = "in-2025550100-2025550111-20261102-091501-1793610901.40.wav"
UUID = "5f0c6d1e-8a3b-4c57-9e21-7b1d0a6c4f88"


def asterisk(to="201", talk=51, unique_id="1793610901.40", start="2026-11-02 09:15:01"):
    head = f'"","2025550111","{to}","from-trunk","""Lee, Ann"" <2025550111>","a","b","Dial","b,30"'
    return f'{head},"{start}","","{start}",51,{talk},"ANSWERED","DOCUMENTATION","{unique_id}",""\n'


@pytest.fixture
def pair(tmp_path):
    def paired(text, *names, zone=UTC, encoding="utf-8"):
        (tmp_path / "cdr.csv").write_text(text, encoding)
        calls = {n: Unpaired(n, Naming(UTC).details(Path("/nowhere", n))) for n in names}
        return pair_records(tmp_path / "cdr.csv", calls, zone)

    return paired


@pytest.mark.parametrize(
    ("text", "name"),
    [
        (asterisk(), FREEPBX),
        (asterisk("203", 0) + asterisk() + asterisk("202", 0), FREEPBX),  # a ring group
        (asterisk().replace(',"1793610901.40",""', ""), FREEPBX),  # with no ids logged
        (
            '"Ann","2025550111","201","public","2026-11-02 09:15:01","2026-11-02 09:15:03",'
            f'"2026-11-02 09:15:52","51","49","NORMAL_CLEARING","{UUID}","","","PCMU","PCMU"',
            f"{UUID}.wav",
        ),
        (
            "Calls of November\n\nDate;Time;Caller;Extension;Recording\n"
            "02.11.2026;09:15:01;(202) 555-0111;201;C:\\calls\\a.mp3\n;;;;\n",
            "calls/a.wav",
        ),
        ("calldate\tsrc\tdst\tuniqueid\n2/11/26 9:15\t2025550111\t201\t1793610901,4\n", FREEPBX),
        ("Start time,From,To\n11/2/2026 9:15:01 AM,Ann <2025550111>,201\n", FREEPBX),
        ("start,from,to,file\n46328.385428241,2025550111.0,201,a.wav\n", "a-in.wav"),
        ("date,time,from,to\n46328,09:15:01,2.025550111E+09,２０１\nTotal,,,1\n", FREEPBX),
    ],
)
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_each_form_gives_the_same_call(pair, text, name, encoding):
    details, warnings = pair(text, name, encoding=encoding)
    assert (details[name].time, details[name].time_from, warnings) == (MORNING, "record", [])
    assert {"from": "2025550111", "to": "201"}.items() <= details[name].tags.items()
    assert details[name].tags.get("uniqueid", UUID) in (UUID, "1793610901.40")


def test_other_columns_are_tags(pair):
    details, _ = pair("File,Agent Name,Direction\na.wav,Zoë,Inbound\n", "a.wav")
    assert details["a.wav"].tags == {"agent_name": "Zoë", "direction": "in"}


def test_an_id_shows_the_zone(pair):
    details, _ = pair(asterisk(start="2026-11-02 14:45:01"), FREEPBX, zone=None)
    assert details[FREEPBX].time == MORNING


def test_what_is_not_paired_is_reported(pair):
    details, warnings = pair(asterisk(unique_id="1793610901.41") + asterisk(), FREEPBX, "b.wav")
    assert list(details) == [FREEPBX]
    assert "1 of the 2 records" in warnings[0] and warnings[0].endswith("line 1")
    assert "1 of the 2 calls" in warnings[1] and warnings[1].endswith("b.wav")


def test_calls_of_one_moment_are_told_apart_by_number_or_not_at_all(pair):
    text = "start,from\n2026-11-02 09:15:01,111\n2026-11-02 09:15:02,222\n"
    details, _ = pair(text, "20261102-091501_222.wav", "20261102-091501.wav")
    assert {name: each.tags["from"] for name, each in details.items()} == {
        "20261102-091501_222.wav": "222"
    }


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "neither Asterisk's nor"),
        ("name,age\nAnn,30\n", "needs headings"),
        ("file,start\n", "no call records"),
        ("file,start\na.wav,02/11/2026 09:15\n", "line 2: .* may begin with the day or"),
        ("file,start\na.wav,13/11/2026 09:15\nb.wav,11/13/2026 09:15\n", "day first and"),
    ],
)
def test_refusals(pair, text, cause):
    with pytest.raises(PhonespotError, match=cause):
        pair(text, "a.wav")


def test_cells_that_cannot_be_trusted_are_left_out_aloud(pair):
    details, warnings = pair("file,start,from\na.wav,yesterday,2.03E+09\n", "a.wav")
    assert (details["a.wav"].time, details["a.wav"].tags) == (None, {})
    assert "'yesterday' is not a date" in warnings[0] and "shortened numbers" in warnings[1]


def test_totals_grouped_digits_and_full_width_text(tmp_path):
    rows = [
        "start;uniqueid;direction;duration",
        "2026-11-02 09:15:01;１７９３６１０９０１．４０;ＩＮＢＯＵＮＤ;1 250",
        "2026-11-02 09:16:01;1793610961.41;Outbound.;1.250",
        "2026-11-02 09:17:01;1793611021.42;in;51,5",
        "2026-11-02 09:18:01;1793611081.43;in;1:15",
        "Total;7174443965.66;;2626",
    ]
    (tmp_path / "calls.csv").write_text("\n".join(rows))
    records = read_call_records(tmp_path / "calls.csv", None, []).records
    assert [(each.ids[0], each.tags["direction"], each.talk) for each in records] == [
        ("1793610901.40", "in", 1250),
        ("1793610961.41", "out", 1250),
        ("1793611021.42", "in", 51),
        ("1793611081.43", "in", 75),
    ]
