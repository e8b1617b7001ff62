"""The checks that every request passes: its host, its origin, its token and that token's role."""

import logging
import time
from collections.abc import Awaitable, Callable
from dataclasses import dataclass
from ipaddress import ip_address, ip_network
from urllib.parse import urlsplit

from aiohttp import web

from phonespot.complaints import Complaints
from phonespot.web.access import SENDERS, Roles
from phonespot.web.replies import HttpError, reply
from phonespot.web.tokens import Token, Tokens, digest_of, new_secret

Handler = Callable[[web.Request], Awaitable[web.StreamResponse]]

_ATTEMPTS, _ATTEMPT_SECONDS, _REMEMBERED_PEERS = 10, 60, 10_000
_UNGUESSABLE_LENGTH = 32
_HEADERS = {
    "Content-Security-Policy": (
        "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; "
        "media-src 'self'; connect-src 'self'; base-uri 'none'; form-action 'none'; "
        "frame-ancestors 'none'; require-trusted-types-for 'script'"
    ),
    "Cross-Origin-Opener-Policy": "same-origin",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Search": "nosniff",
    "Cache-Control": "no-store",  # an erased call must not live on in a browser
    "Server": "phonespot",
}

logger = logging.getLogger(__name__)


@dataclass(frozen=True)
class Site:
    url: str  # at which users reach it, with no slash at the end
    names: frozenset[str]  # that it answers to. An address always passes: none can be rebound
    is_proxied: bool = False


class Attempts:
    """The wrong tokens that each peer has tried lately."""

    def __init__(self) -> None:
        self._failures: dict[str, dict[str, float]] = {}

    def are_spent(self, peer: str) -> bool:
        return len(self._recent(peer)) >= _ATTEMPTS

    def fail(self, peer: str, guess: str) -> None:
        """A client that keeps sending a revoked token is not guessing, so that counts once."""
        recent = self._recent(peer)
        self._failures.pop(self._network(peer), None)
        self._failures[self._network(peer)] = recent | {digest_of(guess): time.monotonic()}
        if len(self._failures) > _REMEMBERED_PEERS:
            del self._failures[next(iter(self._failures))]

    def _recent(self, peer: str) -> dict[str, float]:
        oldest, tried = time.monotonic() - _ATTEMPT_SECONDS, self._failures.get(self._network(peer))
        return {guess: when for guess, when in (tried or {}).items() if when > oldest}

    @staticmethod
    def _network(peer: str) -> str:
        """One IPv6 host has a whole /64 to choose from."""
        is_ipv6 = ":" in peer and "." not in peer
        return str(ip_network((peer.partition("%")[0], 64), strict=False)) if is_ipv6 else peer


class Guard:
    def __init__(self, site: Site, tokens: Tokens) -> None:
        self.site, self.tokens = site, tokens
        # Cookies ignore ports, and one box may have two consoles.
        self.cookie = f"phonespot-{digest_of(site.url)[:8]}"
        self._attempts, self._complaints = Attempts(), Complaints(logger)

    def only(self, roles: Roles, handler: Handler) -> Handler:
        async def guarded(request: web.Request) -> web.StreamResponse:
            if (role := self.user(request).role) not in roles:
                raise HttpError("forbidden", f"a token of the role {role} may not do this")
            return await handler(request)

        return guarded

    def user(self, request: web.Request) -> Token:
        """Checked afresh each time, so that a long reply can notice a revocation."""
        if (secret := _bearer(request)) is not None:
            token = self._try(request, secret)
        else:
            token = self.tokens.of_session(request.cookies.get(self.cookie, ""))
        if token is None:
            raise HttpError("unauthorized", "sign in, or send `Authorization: Bearer TOKEN`")
        return token

    def sign_in(self, request: web.Request, secret: str) -> Token:
        self._check_attempts(request)
        if token := self.tokens.invited(secret) or self.tokens.find(secret):
            return token
        self._fail(request, new_secret())
        raise HttpError("unauthorized", "that token is not known, or has been revoked")

    def admits_audio(self, request: web.Request, secret: str | None) -> bool:
        if secret is None:
            secret = request.query.get("token") or _bearer(request)
        try:
            token = self._try(request, secret) if secret else None
        except HttpError:
            return False
        return token is not None and token.role in SENDERS

    def peer(self, request: web.Request) -> str:
        forwarded = ",".join(request.headers.getall("X-Forwarded-For", ())).rpartition(",")[2]
        if self.site.is_proxied and _is_address(forwarded.strip()):
            return forwarded.strip()
        return request.remote or ""

    def audit(self, request: web.Request, token: Token, deed: str) -> None:
        logger.info("audit: %s at %s %s", token.name, self.peer(request), deed)

    def audit_listening(
        self, request: web.Request, token: Token, call: str, start: float, end: float
    ) -> None:
        self.audit(request, token, f"listened to call {call} from {start:.1f} to {end:.1f} s")

    async def check(self, request: web.Request, handler: Handler) -> web.StreamResponse:
        """Around every route. Whatever goes wrong becomes a reply."""
        try:
            self._check_host(request)
            self._check_origin(request)
            if refusal := request.match_info.http_exception:
                self.user(request)  # a stranger learns nothing of what is here
                code = "wrong_method" if refusal.status == 405 else "not_found"
                raise HttpError(code, "there is no such route; /api/openapi.json lists them")
            return await handler(request)
        except web.HTTPException:
            raise
        except ConnectionError:  # the client has left
            return web.Response(status=400)
        except Exception as error:
            if request.writer.output_size and request.transport:
                request.transport.abort()  # half a reply must not pass for a whole one
            return reply(error)

    async def add_headers(self, request: web.Request, response: web.StreamResponse) -> None:
        response.headers.update(_HEADERS)

    def _try(self, request: web.Request, secret: str) -> Token | None:
        token = self.tokens.find(secret)
        # Someone who guesses from the same address must not cut off the phone system.
        if token is None or len(secret) < _UNGUESSABLE_LENGTH:
            self._check_attempts(request)
        if token is None:
            self._fail(request, secret)
        return token

    def _fail(self, request: web.Request, guess: str) -> None:
        self._attempts.fail(peer := self.peer(request), guess)
        self._complaints.warn("http: %s tried a wrong token", peer)

    def _check_attempts(self, request: web.Request) -> None:
        if self._attempts.are_spent(self.peer(request)):
            raise HttpError("too_many_attempts", "too many wrong tokens; try again in a minute")

    def _check_host(self, request: web.Request) -> None:
        name = _host_name(f"//{request.headers.get('Host', '')}")
        if not (name in self.site.names or _is_address(name)):
            raise HttpError("forbidden", "this host name is not known here; set it with --http-url")

    def _check_origin(self, request: web.Request) -> None:
        origin, host = request.headers.get("Origin"), request.headers.get("Host", "")
        if origin is None:
            is_foreign = request.headers.get("Sec-Fetch-Site") in ("cross-site", "same-site")
            is_foreign &= request.path != "/"  # to which links lead
        elif request.path.startswith("/ws/"):
            # No cookie counts there, and phone systems make up a scheme and a port.
            is_foreign = _host_name(origin) not in {_host_name(f"//{host}"), *self.site.names}
        else:
            own = urlsplit(self.site.url)
            is_foreign = origin not in (
                f"{request.scheme}://{host}",
                f"{own.scheme}://{own.netloc}",
            )
        if is_foreign:
            raise HttpError("forbidden", "requests from other sites are refused")


def _bearer(request: web.Request) -> str | None:
    scheme, _, secret = request.headers.get("Authorization", "").partition(" ")
    return secret.strip() if scheme.lower() == "bearer" else None


def _host_name(url: str) -> str:
    try:
        return urlsplit(url).hostname or ""
    except ValueError:
        return ""


def _is_address(name: str) -> bool:
    try:
        ip_address(name)
    except ValueError:
        return False
    return True
