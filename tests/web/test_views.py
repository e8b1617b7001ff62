"""Each view, in a real browser against a real daemon."""

import csv
import io
from datetime import datetime
from pathlib import Path
from urllib.parse import quote

import numpy as np
import pytest
import soundfile

pytestmark = pytest.mark.usefixtures("calls")
ENTER, AUDIO = "\n", "document.querySelector('audio')"
MARKUP = "=<img src=x>&amp;"


def hits_of(console, query, **fields):
    return console.ask("search", query=query, **fields)["hits"]


def exported(page, folder, wait_until):
    behaviour = {"behavior": "allow", "downloadPath": str(folder)}
    page.browser.execute_cdp_cmd("Browser.setDownloadBehavior", behaviour)
    page.find(".export").click()
    file = wait_until(lambda: next((f for f in folder.glob("*.csv") if f.stat().st_size), None))
    return list(csv.DictReader(file.read_text("utf-8-sig").splitlines()))


def test_the_address_holds_the_search(page, console):
    page.open("search")
    page.press("refund" + ENTER)
    everyone, callers = hits_of(console, "refund"), hits_of(console, "refund", speaker="caller")
    assert 0 < len(callers) < len(everyone)
    page.find("h2", f"{len(everyone)} hits")
    page.find(".words:not(:has(.quiet)) mark", "refund")
    page.find("option", "caller").click()
    page.find("button", "Search").click()
    page.find("h2", f"{len(callers)} hits")
    page.browser.refresh()
    page.find("h2", f"{len(callers)} hits")
    page.browser.back()
    page.find("h2", f"{len(everyone)} hits")

    days = [datetime.fromisoformat(hit["time"]).astimezone().date() for hit in everyone]
    assert len(page.texts(".bars a")) == len(set(days)) > 1
    page.find(".bars a").click()
    page.find("h2", f"{days.count(min(days))} hit")
    assert page.find("[name=to]").get_attribute("value") == str(min(days))


def test_a_hit_plays_from_just_before_it(page, console):
    hit = hits_of(console, "refund")[1]
    page.open("search?q=refund")
    page.press("jjp")
    page.until(f"{AUDIO}.currentTime > 0 && {AUDIO}.played.start(0) === 0")
    clip = console.send("GET", page.run(f"return {AUDIO}.src").replace(page.url, "/")).body
    heard = soundfile.read(io.BytesIO(clip), dtype="int16")[0]
    recorded = soundfile.read(hit["stream"], dtype="int16")[0].sum(axis=1)
    first, end = (round(8000 * time) for time in (hit["start"] - 2, hit["end"] + 2))
    assert np.array_equal(heard, recorded[max(0, first) : end])

    page.press("o")
    page.find(".stretch.found")
    page.find("option", "1.5×").click()
    page.run(f"window.times = []; {AUDIO}.ontimeupdate = (e) => times.push(e.target.currentTime)")
    page.find(".transport .play").click()
    times = page.until("times.at(-1) > times[0] && times")
    assert first / 8000 - 0.01 <= min(times) < hit["start"] - 1
    assert page.run(f"return {AUDIO}.playbackRate") == 1.5
    assert page.texts(".lane > bdi") == ["caller", "agent"]
    page.browser.back()
    page.find(".hit:nth-child(2):focus")


def test_verdicts_by_keyboard_come_back_and_are_exported(page, console, tmp_path, wait_until):
    page.open("search?q=refund", "viewer")
    page.press("jrw")
    page.find(".wrong[aria-pressed=true]")
    page.browser.refresh()
    page.find(".hit")
    assert page.texts(".verdict [aria-pressed=true]") == ["Right", "Wrong"]
    rows = exported(page, tmp_path, wait_until)
    assert [row["verdict"] for row in rows[:3]] == ["right", "wrong", ""]
    assert {each["by"] for each in console.ask("verdicts")["verdicts"]} == {"the viewer"}
    page.find(".hit a").click()
    page.find(".track")
    assert page.texts(".erase") == []


def test_mistakes_near_misses_and_pronunciation(page, console):
    page.open(f"search?q={quote('card AND (lost')}")
    page.find("section .error", "never closed")
    page.open("search?q=cat")
    page.find(".note", "too short")
    almost = ("refunds", "refine", "discounts", "parcels", "recent", "refund")
    candidates = (hit for query in almost for hit in hits_of(console, query, all=True))
    query = next(hit["query"] for hit in candidates if hit["score"] > 0.01 and not hit["decision"])
    page.open(f"search?q={query}")
    page.find(".misses summary").click()
    page.find(".misses .hit", "Near miss")

    page.open("search?q=zebra+crossing")
    page.find(".empty", "No hits")
    page.find("summary", "Pronunciation").click()
    page.find("[name=sound]").send_keys("direct debit" + ENTER)
    page.find("h2", "1 hit in")
    page.find(".saying .chip", "d ɛ b")


def test_the_recheck_improves_a_list_that_is_on_show(page, console, whisper_tiny):
    assert console.ask("status")["can_recheck"]
    page.open("search?q=direct+debit")
    assert "rechecked" not in page.find(".hit .score").text
    page.find("a", "Recheck").click()
    page.find(".hit .score", "rechecked")
    page.find(".recheck", "is over")


def test_a_selected_stretch_finds_others(page, console):
    from selenium.webdriver import ActionChains

    hit = hits_of(console, "may be recorded")[0]
    page.open(f"call?id={hit['call']}&q=may+be+recorded")
    mark = page.find(".stretch.found")
    width = mark.size["width"]
    drag = ActionChains(page.browser, 0).move_to_element_with_offset(mark, -width // 2, 0)
    drag.click_and_hold().move_by_offset(width, 0).release().perform()
    page.find("a", "Find others").click()
    page.find(".like")
    page.until("new Set([...document.querySelectorAll('.hit a')].map(a => a.innerText)).size > 1")


def test_a_recording_that_has_gone_is_explained(page, console):
    recording = Path(hits_of(console, "direct debit")[0]["stream"])
    aside = recording.rename(recording.with_name("aside"))
    try:
        page.open("search?q=direct+debit")
        page.press("jp")
        page.find("#toast", "cannot be played")
        page.press("o")
        page.find(".deck .error", "cannot be played")
    finally:
        aside.rename(recording)


def test_calls_that_did_not_say_it_with_the_unsure_apart(page, console, pcm, tmp_path, wait_until):
    console.client.audio(MARKUP, pcm[:64000], speaker="agent", tags={"<b>": MARKUP})
    page.open("calls")
    page.find("[name=not]").send_keys("@agent may be recorded" + ENTER)
    page.find("h2", "3 calls")
    assert MARKUP in page.texts(".unsure .call > a") and len(page.texts(".call")) == 3
    row = exported(page, tmp_path, wait_until)[0]
    assert (row["stream"], row["<b>"], row["unsure"]) == (f"'{MARKUP}", f"'{MARKUP}", "true")
    page.open("status")
    page.find(".topics", "1 call is going on")
    page.find(".topics", "RTP: no call has come yet")
    console.client.end(MARKUP)

    page.open("calls")
    page.find(".call a", MARKUP).click()
    page.find(".facts", MARKUP)
    assert page.texts("main img") == []
    for answer, left in (("Cancel", 1), ("Erase", 0)):
        page.find(".erase").click()
        page.find("dialog button", answer).click()
        page.find(".facts" if left else ".call")
        assert len(console.ask("calls", stream=MARKUP)["calls"]) == left
    page.browser.back()
    page.open("call?id=gone")
    page.find(".empty", "not here")


def test_a_rule_is_tried_raises_a_live_alert_and_gets_its_precision(page, console, pcm):
    page.open("rules")
    page.find(".empty", "No rules yet")
    page.find("a", "Add a rule").click()
    page.find("[name=name]").send_keys(MARKUP)
    page.find("[name=words]").send_keys("refund AND" + ENTER)
    page.find(".error", "yntax error")
    page.find("[name=words]").clear()
    page.find("[name=words]").send_keys("direct debit")
    page.find("button", "Try on past calls").click()
    page.find(".trial", "raised 1 alert")
    page.find("button", "Save").click()
    page.find(".rule-row a", "Change").click()
    page.find("[name=words]").clear()
    page.find("[name=words]").send_keys("Birmingham" + ENTER)
    page.find(".rule-row", "Not reviewed")

    page.open("alerts")
    page.find(".live.on")
    console.client.audio("line 1", pcm)
    console.client.end("line 1")
    page.find(".hit .rule", MARKUP)
    page.press("jpr")
    page.until(f"{AUDIO}.currentTime > 0")
    page.find(".right[aria-pressed=true]")
    (alert,) = console.ask("events", limit=1)["events"]
    assert alert["verdict"] == "right"
    page.open(alert["link"].removeprefix(f"{console.url}/#/"))
    page.find(".right[aria-pressed=true]")

    page.open("rules")
    page.find(".rule-row", "100% right")
    page.find(".rule-row button", "Remove").click()
    page.find("dialog button", "Remove").click()
    page.find(".empty", "No rules yet")
    console.ask("forget", stream="line 1")


def test_no_view_is_wider_than_a_phone(page, calls):
    metrics = {"width": 360, "height": 700, "deviceScaleFactor": 1, "mobile": False}
    page.browser.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", metrics)
    try:
        call = f"call?id={calls[0].call}&q=refund"
        for address in ("search?q=refund", "calls", call, "alerts", "rules?new=1", "status"):
            page.open(address)
            assert page.run("return document.documentElement.scrollWidth") <= 360, address
    finally:
        page.browser.execute_cdp_cmd("Emulation.clearDeviceMetricsOverride", {})


def test_a_view_waits_out_a_restart(page, console):
    page.open("search")
    console.stop()
    try:
        page.press("refund" + ENTER)
        page.find("#offline:not([hidden])")
    finally:
        console.start()
    page.find(".hit")
    page.find("#offline[hidden]")
