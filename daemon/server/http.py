"""From the settings to a socket for the console, which is not opened to the network by accident."""

import logging
import os
import re
import socket
import ssl
from collections.abc import Callable
from importlib.util import find_spec
from ipaddress import ip_address
from typing import TYPE_CHECKING
from urllib.parse import urlsplit

from phonespot.engine.backlog.offers import Wishes
from phonespot.engine.dispatcher import Dispatcher
from phonespot.engine.engine import Engine
from phonespot.extras import how_to_add
from phonespot.inputs.network import Address, listen
from phonespot.records.health import Health
from phonespot.server.settings import Settings, SettingsError
from phonespot.web.tokens import VARIABLE, Tokens

if TYPE_CHECKING:
    from phonespot.web.server import WebServer

_WEAK_LENGTH = 16
_URL = re.compile(r"https?://([\w.-]+|\[[0-9a-fA-F:]+\])(:[0-9]{1,5})?(/[\w./~-]*)?", re.ASCII)

logger = logging.getLogger(__name__)


class HttpSocket:
    """Made before the index is opened, so that a wrong setting is reported at once."""

    def __init__(self, settings: Settings) -> None:
        if not find_spec("aiohttp"):
            raise SettingsError(f"the console needs the extra `web`: {how_to_add('web')}")
        self._settings, self.tls = settings, _tls(settings)
        if settings.http_url and not _URL.fullmatch(settings.http_url):
            raise SettingsError(
                f"`http-url`: {settings.http_url!r} is not an address such as https://calls.example"
            )
        wanted = Address.parse(settings.http or "")
        if not (self.tls or settings.http_proxied or _is_loopback(wanted.host)):
            raise SettingsError(
                f"the console gives out recorded calls, so on {wanted} it needs `tls-cert` and "
                "`tls-key`, or `http-proxied` if a proxy in front of it does the TLS"
            )
        self.listener = listen(wanted, socket.SOCK_STREAM)
        self.address = Address(wanted.host, self.listener.getsockname()[1])

    def close(self) -> None:
        self.listener.close()

    def server(
        self, engine: Engine, dispatcher: Dispatcher, wishes: Wishes, health: Callable[[], Health]
    ) -> "WebServer":
        from phonespot.web.guard import Site
        from phonespot.web.server import Served, WebServer

        settings, own_name = self._settings, socket.gethostname().lower()
        host = own_name if self.address.host in ("0.0.0.0", "::") else self.address.host
        scheme = "https" if self.tls else "http"
        url = (settings.http_url or f"{scheme}://{Address(host, self.address.port)}").rstrip("/")
        names = frozenset({"localhost", host.lower(), urlsplit(url).hostname or host})
        site = Site(url, names, settings.http_proxied)
        return WebServer(site, _tokens(settings), Served(engine, dispatcher, wishes, health))


def _tokens(settings: Settings) -> Tokens:
    secret = os.environ.get(VARIABLE, "").strip()
    if 0 < len(secret) < _WEAK_LENGTH:
        logger.warning("http: $%s is short enough to be guessed", VARIABLE)
    tokens = Tokens(settings.index, secret)
    tokens.make_first()
    if not secret and (path := tokens.first_token_path.absolute()).exists():
        logger.info("http: sign in with the token in %s; delete that file once you have it", path)
    elif not secret:
        logger.info("http: `phonespot token add NAME --index %s` makes a token", settings.index)
    return tokens


def _is_loopback(host: str) -> bool:
    try:
        return all(ip_address(each[4][0]).is_loopback for each in socket.getaddrinfo(host, None))
    except (OSError, UnicodeError):
        return True  # listening on it will fail, and say why


def _tls(settings: Settings) -> ssl.SSLContext | None:
    if settings.tls_cert is None:
        return None
    context = ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
    try:
        context.load_cert_chain(settings.tls_cert, settings.tls_key, password="")
    except OSError as error:
        is_content = isinstance(error, ssl.SSLError)
        cause = "not a PEM certificate and its unencrypted key" if is_content else error.strerror
        files = f"{settings.tls_cert} and {settings.tls_key}"
        raise SettingsError(f"cannot use {files} for TLS: {cause}") from error
    return context
