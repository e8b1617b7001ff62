"""From nothing to a first search."""

import os
import re
import signal
import subprocess
import sys

from phonespot.demo import SAMPLE

ENTER = "\n"


def test_signing_in_to_an_empty_index_and_dropping_in_a_recording(page, console, tmp_path):
    page.open("search")
    page.find("button", "Sign out").click()
    page.find("[name=token]").send_keys("wrong" + ENTER)
    page.find(".error", "not known")
    page.find("[name=token]").clear()
    page.find("[name=token]").send_keys(console.tokens["admin"] + ENTER)
    page.find(".empty", "no calls yet")
    assert console.tokens["admin"] not in page.run("return document.cookie + location.href")

    (junk := tmp_path / "notes.wav").write_text("no audio here" * 9)
    page.find("[type=file]").send_keys(f"{junk}\n{SAMPLE}")
    page.find(".uploads", "notes.wav: not audio")
    page.find(".uploads", "demo.wav: added")
    page.find("button", "Done").click()
    page.find(".empty", "in 1 call")
    page.press("Birmingham" + ENTER)
    page.find(".hit", "demo.wav")
    console.ask("forget", stream="demo.wav")


def test_the_command_opens_the_demo_with_no_daemon(page):
    command = [sys.executable, "-m", "phonespot", "console", "--demo", "--no-browser"]
    environment = {name: value for name, value in os.environ.items() if "PHONESPOT" not in name}
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True, env=environment) as process:
        try:
            assert "synthetic" in process.stdout.readline()
            page.role = None
            page.browser.get(re.search(r"http\S+", process.stdout.readline())[0])
            page.find("a", "@agent sorry").click()
            page.find(".hit", "agent")
            assert "token" not in page.browser.current_url
        finally:
            page.browser.get("about:blank")
            process.send_signal(signal.SIGINT)
    assert process.returncode == 0
