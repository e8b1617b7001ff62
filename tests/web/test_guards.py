"""Who gets in, and to what."""

import json
import re
import shutil
import ssl
import subprocess
import urllib.request
from contextlib import closing

import pytest

from phonespot.engine.engine import Engine
from phonespot.server.http import HttpSocket
from phonespot.server.settings import SettingsError, load_settings
from phonespot.web.guard import Site
from phonespot.web.server import Served, WebServer
from phonespot.web.tokens import Tokens

# Written out again, so that a new route is for admins alone until this says otherwise.
PUBLIC = r"POST /api/session|GET /(static/(console.css|icon.svg|start.js|api.js|dom.js))?"
ALLOWED = {
    None: PUBLIC,
    "a-wrong-token": PUBLIC,
    "audio": PUBLIC + r"|POST /api/(audio|end)",
    "viewer": PUBLIC + r"|GET .*|DELETE /api/session"
    r"|POST /api/(search|calls|excerpt|status|events|watched|samples|pronounce|facets)"
    r"|POST /api/(verdict|verdicts|rules|try_rules)",
    "admin": ".*",
}


@pytest.fixture
def engine(tmp_path):
    with closing(Engine(tmp_path / "index")) as engine:
        yield engine


@pytest.mark.parametrize("role", ALLOWED)
def test_every_route_with_every_token(console, engine, role):
    app = WebServer(
        Site("", frozenset()), Tokens(engine.folder), Served(engine, None, None, None)
    ).app
    routes = [(route.method, route.resource.canonical) for route in app.router.routes()]
    assert len(routes) > 15
    for method, path in routes:
        status = console.send(method, path.format(call="none"), role=role).status
        if re.fullmatch(ALLOWED[role], f"{method} {path}"):
            assert status in (200, 400, 404), (method, path)
        else:
            assert status == (403 if role in console.tokens else 401), (method, path)


def test_nothing_names_or_gives_out_a_path(console):
    for op in ("known", "add", "flush", "relocate"):
        assert console.send("POST", f"/api/{op}", {}).status == 404
        assert console.send("POST", f"/api/{op}", {}, role=None).status == 401
    for op, fields in [
        ("search", {"query": "refund", "sources": True}),
        ("search", {"query": "refund", "lang": str(console.folder)}),
        ("forget", {"calls": ["a"], "paths": {"a": "a"}}),
        ("tag", {"details": {}}),
        ("status", {"op": "flush"}),
    ]:
        assert console.send("POST", f"/api/{op}", fields).code == "bad_request"


@pytest.mark.parametrize(
    ("headers", "status"),
    [
        ({"Host": "localhost:1"}, 200),
        ({"Host": "calls.example", "Origin": "https://calls.example"}, 200),
        ({"Host": "other.example"}, 403),
        ({"Host": "other.example", "Origin": "http://other.example"}, 403),
        ({"Origin": "http://127.0.0.1:1"}, 403),
        ({"Origin": "null"}, 403),
        ({"Sec_Fetch_Site": "cross-site"}, 403),
    ],
)
def test_hosts_and_origins(console, headers, status):
    reply = console.send("POST", "/api/status", **headers)
    assert reply.status == status
    assert reply.headers["Content-Security-Policy"].startswith("default-src 'none'")


def test_a_session_lasts_until_it_or_its_token_ends(console, cli):
    secret = cli("token", "add", "night shift", "--index", console.index).out.strip()
    assert re.search("viewer .* night shift", cli("token", "list", "--index", console.index).out)
    assert cli("token", "add", "night shift", "--index", console.index).status == 2
    replies = [console.send("POST", "/api/session", {"token": secret}, None) for _ in range(2)]
    assert "HttpOnly" in replies[0].headers["Set-Cookie"]
    cookies = [reply.headers["Set-Cookie"].partition(";")[0] for reply in replies]
    stored = (console.index / "tokens.json").read_text() + console.log.read_text()
    assert secret not in stored and cookies[0].partition("=")[2] not in stored

    def statuses():
        return [console.send("POST", "/api/status", role=None, Cookie=c).status for c in cookies]

    assert statuses() == [200, 200]
    console.send("DELETE", "/api/session", role=None, Cookie=cookies[0])
    assert statuses() == [401, 200]
    assert cli("token", "revoke", "night shift", "--index", console.index).status == 0
    assert statuses() == [401, 401]
    assert console.send("POST", "/api/status", role=secret).status == 401
    assert console.send("POST", "/api/session", {"token": console.tokens["audio"]}).status == 403


def test_signing_in_needs_no_disk_and_an_invitation_works_once(tmp_path):
    (tmp_path / "tokens.lock").mkdir()  # so that nothing can be written
    tokens = Tokens(tmp_path, "the secret")
    owner = tokens.invited(code := tokens.invite())
    assert owner.role == "admin" and tokens.invited(code) is None is tokens.find(code)
    cookie = tokens.start_session(owner)
    assert tokens.of_session(cookie) == owner
    tokens.end_session(cookie, owner)
    assert tokens.of_session(cookie) is None


def test_guessing_is_cut_off_without_cutting_off_others(console):
    def sign_in(token, peer="192.0.2.1"):
        return console.send("POST", "/api/session", {"token": token}, X_Forwarded_For=peer).status

    assert [sign_in("wrong") for _ in range(11)] == [401] * 10 + [429]
    assert sign_in(console.tokens["admin"]) == 429
    assert sign_in(console.tokens["admin"], "192.0.2.2") == 200
    for role, status in (("admin", 429), ("viewer", 200)):  # only a short token could be guessed
        reply = console.send("POST", "/api/status", role=role, X_Forwarded_For="192.0.2.1")
        assert reply.status == status


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ({"http": "0.0.0.0:0"}, "needs `tls-cert`"),
        ({"http": "127.0.0.1:0", "tls_cert": "c"}, "go together"),
        ({"http": "127.0.0.1:0", "tls_cert": __file__, "tls_key": __file__}, "not a PEM"),
        ({"http": "127.0.0.1:0", "http_url": "calls.example"}, "not an address"),
        ({"http_proxied": True}, "needs `http`"),
    ],
)
def test_unsafe_settings_stop_the_start(flags, message):
    with pytest.raises(SettingsError, match=message):
        HttpSocket(load_settings(None, flags))


@pytest.mark.skipif(not shutil.which("openssl"), reason="needs openssl")
def test_tls_with_the_token_that_the_daemon_makes(tmp_path, engine, monkeypatch):
    monkeypatch.delenv("PHONESPOT_TOKEN", raising=False)
    cert, key = tmp_path / "cert", tmp_path / "key"
    command = "openssl req -x509 -newkey ed25519 -nodes -subj /CN=test"
    command += " -addext subjectAltName=IP:127.0.0.1"
    subprocess.run([*command.split(), "-out", cert, "-keyout", key], check=True)
    flags = {"index": engine.folder, "http": "127.0.0.1:0", "tls_cert": cert, "tls_key": key}
    with (
        closing(HttpSocket(load_settings(None, flags))) as http,
        closing(http.server(engine, None, None, None)) as server,
    ):
        server.start(http.listener, http.tls)
        first = engine.folder / "admin-token"
        assert first.stat().st_mode & 0o077 == 0
        tls = urllib.request.HTTPSHandler(context=ssl.create_default_context(cafile=cert))
        opener = urllib.request.build_opener(urllib.request.ProxyHandler({}), tls)
        body = json.dumps({"token": first.read_text()}).encode()
        with opener.open(f"{server.site.url}/api/session", body) as reply:
            assert json.load(reply)["role"] == "admin" and "Secure" in reply.headers["Set-Cookie"]
