"""/api/session: signing in and out."""

import asyncio

import msgspec
from aiohttp import web

from phonespot.errors import RequestError
from phonespot.web.access import VIEWERS
from phonespot.web.guard import Guard
from phonespot.web.replies import HttpError, body_of, reply
from phonespot.web.tokens import SESSION_SECONDS

_MAX_BYTES = 4096


class SignIn(msgspec.Struct):
    token: str


class Session(msgspec.Struct):
    name: str
    role: str


class Sessions:
    def __init__(self, guard: Guard) -> None:
        self._guard = guard

    async def start(self, request: web.Request) -> web.Response:
        guard = self._guard
        try:
            given = msgspec.json.decode(await body_of(request, _MAX_BYTES), type=SignIn)
        except (msgspec.DecodeError, UnicodeDecodeError, RecursionError) as error:
            raise RequestError('to sign in, send {"token": "..."}') from error
        token = guard.sign_in(request, given.token.strip())
        if token.role not in VIEWERS:
            raise HttpError("forbidden", "that token is only for sending audio")
        cookie = await asyncio.to_thread(guard.tokens.start_session, token)
        guard.audit(request, token, "signed in")
        response = reply(Session(token.name, token.role))
        is_secure = request.secure or request.headers.get("Origin", "").startswith("https:")
        response.set_cookie(
            guard.cookie, cookie, max_age=SESSION_SECONDS, httponly=True, samesite="Strict",
            secure=is_secure,
        )  # fmt: skip
        return response

    async def show(self, request: web.Request) -> web.Response:
        token = self._guard.user(request)
        return reply(Session(token.name, token.role))

    async def end(self, request: web.Request) -> web.Response:
        guard = self._guard
        cookie = request.cookies.get(guard.cookie, "")
        await asyncio.to_thread(guard.tokens.end_session, cookie, guard.user(request))
        response = reply(None)
        response.del_cookie(guard.cookie)
        return response
