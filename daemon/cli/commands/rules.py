"""`phonespot rules`."""

from pathlib import Path
from typing import Annotated

import msgspec
import typer

from phonespot.alerts.rule_file import read_rules
from phonespot.cli import filters, options, search_options
from phonespot.cli.messages import complain, counted, printable
from phonespot.cli.reports.files import print_lines
from phonespot.cli.reports.text import alert_line
from phonespot.engine.archive import Archive
from phonespot.errors import PhonespotError
from phonespot.records.requests import TryRules
from phonespot.records.results import Trial, Trials
from phonespot.records.rules import Rule
from phonespot.text_files import as_text

rules = typer.Typer(no_args_is_help=True, help="Try, list, add and remove the rules for alerts.")

_File = Annotated[Path, typer.Argument(help="Rules in a .toml file, or else one query a line.")]


def _archive(index: Path | None, rpc: str | None, timeout: float = 120) -> Archive:
    if index and rpc:
        raise typer.BadParameter("give --index or --rpc, not both")
    (place,) = options.places_of([index] if index else None, None if rpc is None else [rpc])
    return options.archive_at(place, timeout)


def _read(file: Path) -> list[Rule]:
    if not (found := read_rules(file)):
        raise PhonespotError(f"{file} has no rules")
    return found


def _trial_lines(trial: Trial, calls: int) -> list[str]:
    rate = "" if trial.per_day is None else f", {trial.per_day:g} a day"
    share = f"{counted(trial.alerts, 'alert')} in {trial.calls} of {counted(calls, 'call')}"
    lines = [f"{printable(trial.rule)}: {share}{rate}"]
    lines += [f"  {alert_line(each)}" for each in trial.examples]
    if rest := trial.examples and trial.alerts - len(trial.examples):
        lines.append(f"  and {rest} more; see --limit")
    return lines


@rules.command("try")
def try_(
    file: _File,
    index: options.Index = None,
    rpc: options.Rpc = None,
    timeout: search_options.Timeout = 600,
    since: filters.Since = None,
    until: filters.Until = None,
    stream: filters.Stream = None,
    where: filters.Where = None,
    limit: Annotated[
        int, typer.Option(min=0, metavar="N", help="Show so many of each rule's newest alerts.")
    ] = 10,
    as_json: options.Json = False,
) -> None:
    """Show what each rule would have fired on in the archive, and how often a day."""
    chosen = filters.filters_of(since, until, stream, where, None, None)
    with _archive(index, rpc, timeout) as archive:
        result = archive.ask(TryRules(_read(file), limit, **chosen), Trials)
    for trial in result.trials:
        json = msgspec.json.encode(trial).decode()
        print_lines([json] if as_json else _trial_lines(trial, result.calls))
    for warning in result.warnings:
        complain(warning)
    for cause in result.damage:
        complain(f"the trial is partial: {cause}")
    raise typer.Exit(1 if result.damage else 0)


@rules.command("list")
def list_(
    index: options.Index = None, rpc: options.Rpc = None, as_json: options.Json = False
) -> None:
    """List the rules in force."""
    with _archive(index, rpc) as archive:
        listed = archive.rules()
    for rule in listed.rules:
        fields = msgspec.to_builtins(rule) | {"from_file": rule.name in listed.from_file}
        rest = (f"{key}={value}" for key, value in fields.items() if key != "name" and value)
        text = printable("  ".join([rule.name, *rest]))
        print_lines([msgspec.json.encode(fields).decode() if as_json else text])
    for warning in listed.warnings or ["there are no rules"] * (not listed.rules):
        complain(warning)


@rules.command()
def add(file: _File, index: options.Index = None, rpc: options.Rpc = None) -> None:
    """Keep these rules with the index. One replaces any of the same name."""
    with _archive(index, rpc) as archive:
        for warning in archive.set_rules(*_read(file)):
            complain(warning)


@rules.command()
def remove(names: list[str], index: options.Index = None, rpc: options.Rpc = None) -> None:
    """Remove rules that were added, by their names."""
    with _archive(index, rpc) as archive:
        archive.remove_rules(*map(as_text, names))
