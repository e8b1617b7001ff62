"""The page of results, in a real browser."""

import pytest

QUERY = "tracking page &amp; OR $25"
PLAYER = "document.querySelector('audio')"


@pytest.fixture
def hits(browser, find, tmp_path):
    outcome = find(QUERY, "hippopotamus", "<i>x</i>", "--html", tmp_path / "hits.html")
    browser.get((tmp_path / "hits.html").as_uri())
    return outcome.hits


def select(browser, selector):
    return browser.find_elements("css selector", selector)


def wait_for(browser, condition):
    from selenium.webdriver.support.wait import WebDriverWait

    WebDriverWait(browser, 60, 0.05).until(lambda _: browser.execute_script(f"return {condition}"))


def test_queries_and_names_stay_text_and_nothing_is_fetched(browser, hits, archive):
    assert [each.text for each in select(browser, "h2 bdi")] == [QUERY, "hippopotamus"]
    assert "<i>x</i>" in select(browser, ".note")[0].text
    streams = [hit["stream"].replace("\n", "\\n") for hit in hits]
    assert [each.text for each in select(browser, ".stream")] == streams
    assert select(browser, "img, i, [src], [href]") == []
    assert browser.title == "phonespot results"
    assert browser.get_log("browser") == []

    live = sum(hit["stream"] == archive.live for hit in hits)
    assert ["not stored" in each.text for each in select(browser, ".silent")] == [True] * live
    assert len(select(browser, "button + svg path")) == len(hits) - live > 0


def test_a_button_plays_its_own_clip_to_the_end(browser, hits, archive):
    first, second = select(browser, "button")[:2]
    hit = [hit for hit in hits if hit["stream"] != archive.live][1]
    first.click()
    second.click()
    assert first.get_attribute("aria-pressed") == "false"
    wait_for(browser, f"{PLAYER}.ended && !document.querySelector('[aria-pressed=true]')")
    played = browser.execute_script(f"return {PLAYER}.played.end(0)")
    assert played == pytest.approx(hit["end"] - hit["start"] + 1, abs=0.01)
    assert browser.execute_script(f"return {PLAYER}.src") == second.get_attribute("data-audio")
