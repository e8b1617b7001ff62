"""The manual must name whatever a user can type or send, and its links must lead somewhere."""

import re
from dataclasses import fields
from pathlib import Path
from typing import get_args

import pytest
import typer

from phonespot.cli.main import app
from phonespot.records.requests import AnyRequest
from phonespot.server.settings import Settings

ROOT = Path(__file__).parents[1]
PAGES = {path: path.read_text("utf-8") for path in [*ROOT.glob("*.md"), *ROOT.glob("docs/**/*.md")]}
MANUAL = "\n".join(PAGES.values())
SETTINGS = {field.name.replace("_", "-") for field in fields(Settings)}


def commands(group=None, words=()):
    group = group or typer.main.get_command(app)
    yield words, group
    for name, command in getattr(group, "commands", {}).items():
        yield from commands(command, (*words, name))


def test_every_command_and_flag_is_in_the_manual():
    missing = {words for words, _ in commands() if not re.search(rf"\b{' '.join(words)}\b", MANUAL)}
    flags = {flag for _, each in commands() for option in each.params for flag in option.opts}
    # A flag of `serve` is described as the setting of its name.
    known = {*re.findall(r"--[a-z-]+", MANUAL), *(f"--{name}" for name in SETTINGS), "--version"}
    assert missing | {flag for flag in flags - known if flag.startswith("--")} == set()


def test_every_setting_and_op_is_in_the_manual():
    ops = {request.__struct_config__.tag for request in get_args(AnyRequest)}
    assert SETTINGS - set(re.findall(r"`([a-z-]+)`", PAGES[ROOT / "docs/service.md"])) == set()
    assert {op for op in ops if f'"op": "{op}"' not in MANUAL and f"`{op}`" not in MANUAL} == set()


def test_links_lead_somewhere():
    def anchors(text):
        headings = re.findall(r"(?m)^#+ (.*)", text)
        return {"", *(re.sub(r"[^\w -]", "", each.lower()).replace(" ", "-") for each in headings)}

    broken = []
    for page, text in PAGES.items():
        for name, anchor in re.findall(r"\]\((?!\w+:)([^)#]*)#?([^)]*)\)", text):
            target = (page.parent / name).resolve() if name else page
            if not target.exists() or anchor not in anchors(PAGES.get(target, "")):
                broken.append(f"{page.name}: {name}#{anchor}")
    assert broken == []


@pytest.mark.parametrize("words", [(), ("search",), ("rules",), ("rules", "try")])
def test_help_shows_no_value_for_a_flag(cli, words):
    outcome = cli(*words, "--help")
    assert "--help" in outcome.out and "<bool>" not in outcome.out
