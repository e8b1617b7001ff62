"""`phonespot console`."""

import os
import tempfile
import threading
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from phonespot.cli import options
from phonespot.cli.messages import printable
from phonespot.cli.service import enter_default_folder
from phonespot.errors import PhonespotError

if TYPE_CHECKING:
    from phonespot.server.daemon import Daemon


def console(
    index: options.Index = None,
    http: Annotated[
        str, typer.Option(metavar="HOST:PORT", help="On loopback. Port 0 is any that is free.")
    ] = "127.0.0.1:0",
    lang: options.Language = "en",
    demo: Annotated[
        bool, typer.Option("--demo", help="Open a few synthetic calls, in place of an index.")
    ] = False,
    browser: Annotated[bool, typer.Option(help="Open it in the browser.")] = True,
) -> None:
    """Search, hear and review an index's calls in a browser, with no daemon."""
    import webbrowser
    from urllib.parse import quote

    from phonespot.index.folder import BusyError
    from phonespot.server import daemon
    from phonespot.server.journal import start_log
    from phonespot.server.settings import Settings
    from phonespot.web.tokens import VARIABLE, new_secret

    if demo and index:
        raise typer.BadParameter("give --demo or --index, not both")
    is_given = bool(os.environ.get(VARIABLE, "").strip())
    secret = os.environ[VARIABLE] = os.environ[VARIABLE] if is_given else new_secret()

    def invite(running: "Daemon") -> None:
        assert running.web
        if demo:
            from phonespot.demo_calls import add_calls

            add_calls(running.engine, Path(scratch))
            print("These calls are synthetic speech. Try refund, @caller cancel, or direct debit.")
        url = f"{running.web.site.url}/"
        link = url if is_given else f"{url}#token={quote(secret)}"
        print(f"The console is at {link}\nCtrl-C stops it.", flush=True)
        if browser and _has_desktop():
            invitation = f"{url}#token={running.web.tokens.invite()}"
            threading.Thread(target=webbrowser.open, args=[invitation], daemon=True).start()

    start_log(printable)
    given = None if demo else index or enter_default_folder()
    with tempfile.TemporaryDirectory(prefix="phonespot-") as scratch:
        # Through this socket, `phonespot index` can add to the folder meanwhile.
        rpc = f"ipc://{Path(scratch, 'rpc')}"
        settings = Settings(given or Path(scratch, "index"), rpc, lang=lang, http=http)
        try:
            daemon.serve(settings, options.pack_for(lang), lambda: settings, invite)
        except BusyError as busy:
            raise PhonespotError(f"{busy}. A daemon serves the console with --http") from busy


def _has_desktop() -> bool:
    """Without one, a text browser would take over the terminal."""
    return any(os.environ.get(name) for name in ("DISPLAY", "WAYLAND_DISPLAY", "BROWSER"))
