"""`phonespot doctor`."""

import json
import os
import pwd
from pathlib import Path
from typing import Annotated

import typer

from phonespot.cli import options
from phonespot.cli.messages import printable
from phonespot.errors import PhonespotError

_SERVICE_CONFIG = Path("/etc/phonespot/phonespot.toml")
_SERVICE_USER = "phonespot"


def _become(name: str) -> None:
    try:
        user = pwd.getpwnam(name)
        if user.pw_uid != os.geteuid():
            os.initgroups(name, user.pw_gid)
            os.setgid(user.pw_gid)
            os.setuid(user.pw_uid)
            os.environ["HOME"] = user.pw_dir
    except KeyError as error:
        raise PhonespotError(f"there is no user {name!r}; name the daemon's with --user") from error
    except PermissionError as error:
        raise PhonespotError(f"only root can check as {name!r}; use sudo") from error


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

    if not (config or index or rpc) and _SERVICE_CONFIG.parent.exists():
        config = _SERVICE_CONFIG
    is_service = config == _SERVICE_CONFIG
    if user or is_service:
        _become(user or _SERVICE_USER)
    try:
        findings = list(check_up(load_settings(config, {"index": index, "rpc": rpc}), is_service))
    except PhonespotError as error:
        findings = [Finding("fail", "settings", str(error))]
    for each in findings:
        line = f"{each.verdict:<5}{each.subject:<12}{printable(each.text)}"
        print(json.dumps(each._asdict()) if as_json else line)
    raise typer.Exit(any(each.verdict == "fail" for each in findings))
