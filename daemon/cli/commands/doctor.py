"""`phonespot doctor`."""

import json
from pathlib import Path
from typing import Annotated

import typer

from phonespot.cli import options
from phonespot.cli.messages import printable
from phonespot.cli.service import SERVICE_USER, become, service_settings
from phonespot.errors import PhonespotError


def doctor(
    config: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="The daemon's settings.", show_default="the service's"),
    ] = None,
    user: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="Check as this user.", show_default="the service's"),
    ] = None,
    index: options.Index = None,
    rpc: options.Rpc = None,
    as_json: options.Json = False,
) -> None:
    """Check the set-up, and show what each source has received or refused."""
    from phonespot.server.checkup import Finding, check_up
    from phonespot.server.settings import load_settings

    if not (config or index or rpc) and service_settings().parent.exists():
        config = service_settings()
    is_service = config == service_settings()
    if user or is_service:
        become(user or SERVICE_USER)
    try:
        findings = list(check_up(load_settings(config, {"index": index, "rpc": rpc}), is_service))
    except PhonespotError as error:
        findings = [Finding("fail", "settings", str(error))]
    for each in findings:
        line = f"{each.verdict:<5}{each.subject:<12}{printable(each.text)}"
        print(json.dumps(each._asdict()) if as_json else line)
    raise typer.Exit(any(each.verdict == "fail" for each in findings))
