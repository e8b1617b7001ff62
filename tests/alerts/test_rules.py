"""Rules on speech: live, spooled, and tried on the archive."""

import os
from contextlib import closing

import numpy as np
import pytest
import soundfile

from phonespot import Index, PhonespotError, Rule
from phonespot.alerts.log import AlertLog
from phonespot.alerts.rule_file import read_rules
from phonespot.catalogue import changes
from phonespot.engine.backlog.adding import Adding
from phonespot.engine.backlog.offers import Wishes
from phonespot.engine.engine import Engine
from phonespot.engine.rechecking import Rechecker
from phonespot.index.retention import Retention
from phonespot.index.writer import IndexWriter
from phonespot.inputs.spool.indexer import SpoolIndexer
from phonespot.records.calls import Details
from phonespot.records.requests import AddAudio, EndCall, Search, TryRules
from phonespot.search.priors import log_odds

RULES = """
[[rule]]
name = "parcels"
query = "@caller (parcel OR elephant)"
where = { to = 201 }
once = true

[[rule]]
name = "no greeting"
missing = "@agent tracking page"
within = "5s"

[[rule]]
name = "no refund offered"
missing = "refund"

[[rule]]
name = "other queue"
query = "parcel"
where = { to = "3*" }
"""
FIRED = [("no greeting", "agent", True), ("parcels", "caller", False)]
CALL = Details(speakers=["caller", "agent"], tags={"to": "201"})


@pytest.fixture
def rules_file(tmp_path):
    (tmp_path / "rules.toml").write_text(RULES)
    return tmp_path / "rules.toml"


@pytest.fixture
def engine(tmp_path, pack, rules_file):
    with closing(Engine(tmp_path / "index", pack=pack)) as engine:
        engine.watch_list.set_rules(read_rules(rules_file))
        yield engine


@pytest.fixture
def stereo(speech):
    return np.column_stack([speech, 0 * speech]).astype("int16")


def summary(events):
    return sorted((e.rule, e.speaker, e.missing) for e in events)


def test_a_trial_shows_what_fired_live(tmp_path, rules_file, stereo, cli):
    folder = tmp_path / "index"
    assert cli("rules", "add", rules_file, "--index", folder) == (0, "", "")
    with Index(folder) as index:
        for name, time in [("one", "2026-03-01T09:00Z"), ("two", "2026-03-05T09:00Z")]:
            with index.stream(name, speakers=CALL.speakers, tags=CALL.tags, time=time) as call:
                call.write(stereo)
        live = index.events(0).events
    assert summary(live) == sorted(2 * FIRED) and all(e.live and e.tags == CALL.tags for e in live)
    assert all(e.missing or "parcel" in e.context.split()[1:] for e in live)

    trials = cli("rules", "try", rules_file, "--index", folder, "--json").hits
    assert [(t["alerts"], t["calls"], t["per_day"]) for t in trials] == [
        *[(2, 2, 0.5)] * 2,
        *[(0, 0, 0)] * 2,
    ]
    tried = [(e["rule"], e["call"], e["time"], e["end"]) for t in trials for e in t["examples"]]
    assert sorted(tried) == sorted((e.rule, e.call, e.time, e.end) for e in live)
    text = cli("rules", "try", rules_file, "--index", folder, "--since", "2026-03-02").out
    assert "parcels: 1 alert in 1 of 1 call, 1 a day" in text and "NOT SAID" in text

    assert cli("rules", "remove", "parcels", "--index", folder).status == 0
    assert "no rule named" in cli("rules", "remove", "parcels", "--index", folder).err
    assert len(cli("rules", "list", "--index", folder, "--json").hits) == 3
    assert "alerts    4" in cli("status", "--index", folder).out


@pytest.mark.parametrize(("lost_at", "fires"), [(3, False), (6, True)])
def test_a_missing_rule_fires_during_the_call_unless_audio_was_lost(lost_at, fires, engine):
    _, agent = engine.live().open_call("call", 2, CALL)
    agent.feed(np.zeros(lost_at * 8000, np.float32))
    agent.lose(800)
    agent.feed(np.zeros(5 * 8000, np.float32))
    assert engine.live().catch_up(120)
    assert summary(engine.alerts.after(0).events) == FIRED[:fires]
    engine.stop()
    assert engine.alerts.after(None).seq == fires


def test_a_call_that_we_cut_off_lacks_nothing(engine):
    for channel in engine.live().open_call("call", 2, CALL):
        channel.feed(np.zeros(8000, np.float32))
    engine.stop()
    assert engine.alerts.after(0).events == []


def test_spooled_recordings_raise_alerts_that_expire_with_them(
    engine, tmp_path, stereo, wait_until
):
    (spool := tmp_path / "spool").mkdir()
    soundfile.write(spool / "2026-03-14T09:00:00Z.wav", stereo, 8000)
    with closing(SpoolIndexer(spool, engine, Wishes(CALL), settle_seconds=0.01)) as indexer:
        wait_until(lambda: indexer.indexed)
    events = engine.alerts.after(0).events
    assert summary(events) == FIRED
    assert all(not e.live and e.time.startswith("2026-03-14T09:00:0") for e in events)
    engine.stores.writer.seal()
    engine.stores.writer.retain(Retention(keep=1e-3))
    wait_until(lambda: not engine.alerts.after(0).events)


def test_one_side_of_a_call_does_not_speak_for_both(engine, tmp_path, stereo):
    paths = [tmp_path / "call-in.wav", tmp_path / "call-out.wav"]
    for path, side in zip(paths, stereo.T, strict=True):
        soundfile.write(path, side, 8000)
    list(Adding(engine, engine.pack, Wishes(), raises_alerts=True).add(paths))
    assert engine.alerts.after(0).events == []


@pytest.mark.parametrize(
    ("owner", "step"), [(IndexWriter, "add"), (changes, "close_file"), (AlertLog, "release")]
)
def test_a_crash_neither_loses_nor_repeats_a_recordings_alerts(
    owner, step, tmp_path, pack, rules_file, stereo
):
    def spool(dies=False):
        with closing(Engine(tmp_path / "index", pack=pack)) as engine:
            engine.watch_list.set_file(read_rules(rules_file))
            if dies:
                setattr(owner, step, lambda *_: os._exit(9))
            list(Adding(engine, pack, Wishes(CALL), raises_alerts=True).add([tmp_path / "a.wav"]))
            return engine.alerts.after(0).events

    soundfile.write(tmp_path / "a.wav", stereo, 8000)
    if not (child := os.fork()):
        try:
            spool(dies=True)
        finally:
            os._exit(0)
    assert os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]) == 9
    assert summary(spool()) == FIRED


def test_alerts_whose_call_expired_before_a_crash_go_at_the_next_start(tmp_path, alert, pack):
    Engine(tmp_path, pack=pack).close()
    with closing(AlertLog(tmp_path)) as log:
        log.add(alert())
    with closing(Engine(tmp_path, pack=pack)) as engine:
        assert engine.alerts.after(0).events == []


def test_a_short_word_gets_a_warning_and_a_bad_rule_its_name(engine):
    (warning,) = engine.watch_list.set_rules([Rule("fees", "fee OR overdraft")]).warnings
    assert "too short to be reliable: 'fee';" in warning
    assert engine.watch_list.rules().warnings == [warning]
    for rules, cause in [
        ([Rule("open", "(a OR b")], "rule 'open': syntax error"),
        ([Rule("russian", "a OR банк")], "rule 'russian': .*Cyrillic"),
        ([Rule("twice", "refund"), Rule("twice", "parcel")], "two rules are named 'twice'"),
    ]:
        with pytest.raises(PhonespotError, match=cause):
            engine.watch_list.set_rules(rules)
    assert len(engine.watch_list.rules().rules) == 5


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ('[[rule]]\nname = "a"\nquerry = "b"', "rule 1: there is no key `querry`; did you mean"),
        ('[[rule]]\nquery = "b"', "rule 1: .*`name`"),
        ('[[rule]]\nname = "a"', "either `query` or `missing`"),
        ('[[rule]]\nname = "a"\nquery = "b"\nwithin = "3s"', "goes with `missing`"),
        ('[[rule]]\nname = "a"\nmissing = "b"\nwithin = "soon"', "not a duration"),
        ('[[rule]]\nname = "a"\nquery = "b"\nthreshold = 70', "`threshold`"),
        ('[[rule]]\nname = "a"\nquery = "b"\nthreshold = nan', "`threshold`"),
        ('[[rule]]\nname = "a"\nquery = "b"\neager = true\nrecheck = true', "cannot wait"),
        ('[rule]\nname = "a"\nquery = "b"', r"begins with \[\[rule\]\]"),
        ('[[rules]]\nname = "a"', "`rules` is not expected"),
        ("refund", "is not TOML"),
    ],
)
def test_a_bad_file_is_explained(text, cause, rules_file):
    rules_file.write_text(text)
    with pytest.raises(PhonespotError, match=cause):
        read_rules(rules_file)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_file_from_windows_reads_the_same(encoding, rules_file):
    expected = read_rules(rules_file)
    rules_file.write_bytes(RULES.replace("\n", "\r\n").replace("no g", "no\xa0g").encode(encoding))
    assert read_rules(rules_file) == expected


def test_a_rule_pasted_from_a_page_reads_the_same(rules_file):
    rules_file.write_text('[[rule]]\n\xa0name\xa0=\xa0"7"\nmissing = "b"\nthreshold = "0.7"')
    assert read_rules(rules_file) == [Rule("7", missing="b", threshold=0.7)]


def test_an_alert_has_the_prior_of_the_archive_as_a_search_has(tmp_path, pack, speech, wait_until):
    def shifts(engine):
        watching = engine.watch_list.current(pack.profile)
        searched = engine.answer(Search("parcel", tallies=True)).tallies["parcel"].shift
        return watching.priors.shift(watching.set.terms["parcel"]), searched

    def call(engine, name):
        engine.answer(AddAudio(name, "s16le", 8000), [speech.astype("<i2").tobytes()])
        engine.answer(EndCall(name))

    with closing(Engine(tmp_path, pack=pack)) as engine:
        call(engine, "before the rule")
        engine.watch_list.add(["parcel"])
        wait_until(lambda: shifts(engine)[0])
        assert shifts(engine)[0] == pytest.approx(shifts(engine)[1]) and shifts(engine)[0] > 0.3
        call(engine, "watched")
        assert shifts(engine)[0] == pytest.approx(shifts(engine)[1], abs=0.1)
        hit = max(engine.answer(Search("parcel")).hits, key=lambda each: (each.time, each.start))
        alert = engine.alerts.after(0).events[-1]
        assert log_odds(alert.score) == pytest.approx(log_odds(hit.score), abs=0.5)


RECHECKED = [
    Rule("plain", "tracking page"),
    Rule("checked", "tracking page", recheck=True),
    Rule("said", missing="tracking page", recheck=True),
    Rule("unsaid", missing="elephant", recheck=True),
    Rule("elsewhere", "parcel", where={"to": "3*"}, recheck=True),
]


@pytest.mark.parametrize("source", ["kept", "unkept", "recording"])
def test_a_rule_waits_for_the_recheck(source, tmp_path, pack, speech, whisper_tiny, wait_until):
    retention = Retention(keep_audio=60 if source == "kept" else None)
    rechecker = Rechecker(tmp_path / "index", "openai/whisper-tiny")
    with closing(Engine(tmp_path / "index", retention, pack, rechecker)) as engine:
        warnings = engine.watch_list.set_rules(RECHECKED).warnings
        assert ["--keep-audio" in each for each in warnings] == [True] * (source != "kept")
        if source == "recording":
            soundfile.write(tmp_path / "a.wav", speech.astype("int16"), 8000)
            list(Adding(engine, pack, Wishes(), raises_alerts=True).add([tmp_path / "a.wav"]))
        else:
            (channel,) = engine.live().open_call("call")
            channel.feed(np.append(speech, np.zeros(8 * 8000, np.float32)))
            wait_until(lambda: len(engine.alerts.after(0).events) == 2)  # while it goes on
            channel.end()
        wait_until(lambda: len(engine.alerts.after(0).events) == 3)
        plain, checked, unsaid = engine.alerts.after(0).events
        assert [plain.rule, checked.rule, unsaid.rule] == ["plain", "checked", "unsaid"]
        assert (plain.rechecked, checked.rechecked) == (None, source != "unkept")
        if source == "unkept":
            assert "--keep-audio" in checked.not_rechecked
            assert (checked.score, checked.context) == (plain.score, plain.context)
        else:
            (hit,) = engine.answer(Search("tracking page", recheck=True)).hits
            assert "tracking page" in checked.context.lower() and checked.context != plain.context
            assert checked.score == pytest.approx(hit.score, abs=0.01)
        trials = engine.answer(TryRules(RECHECKED)).trials
        assert [trial.alerts for trial in trials] == [1, 1, 0, 1, 0]
        assert trials[1].examples[0].rechecked == checked.rechecked


def test_the_recheck_can_stop_an_alert(tmp_path, pack, speech, whisper_tiny):
    rechecker = Rechecker(tmp_path, "openai/whisper-tiny")
    with closing(Engine(tmp_path, Retention(keep_audio=60), pack, rechecker)) as engine:

        def call(name):
            engine.answer(AddAudio(name, "s16le", 8000), [speech.astype("<i2").tobytes()])
            engine.answer(EndCall(name))

        call("first")
        before, after = (
            engine.answer(Search("cracking page", all=True, recheck=r)).hits[0].score
            for r in (False, True)
        )
        between = (before * after) ** 0.5
        rules = [Rule(str(r), "cracking page", threshold=between, recheck=r) for r in (False, True)]
        engine.watch_list.set_rules(rules)
        call("second")
        engine.watch_list.wait()
        assert [each.rule for each in engine.alerts.after(0).events] == ["False"]
