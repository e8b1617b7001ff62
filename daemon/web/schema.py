"""The OpenAPI schema, generated from the records."""

from importlib.metadata import version
from typing import Any, get_args

import msgspec

from phonespot.records import calls, results
from phonespot.records.health import Health
from phonespot.records.requests import AnyRequest
from phonespot.web.access import HIDDEN_FIELDS, OPS
from phonespot.web.sessions import Session, SignIn

_REPLIES: dict[str, type] = {
    "search": results.SearchResult,
    "calls": calls.Calls,
    "excerpt": results.Excerpted,
    "samples": results.Audio,
    "pronounce": results.Pronounced,
    "facets": results.Facets,
    "verdicts": results.Verdicts,
    "status": results.Status,
    "events": results.Events,
    "watched": results.WatchedQueries,
    "rules": results.Rules,
    "try_rules": results.Trials,
    "set_rules": results.Warnings,
    "watch": results.Warnings,
    "tag": results.Changed,
    "forget": results.Changed,
}
_FRAMES = {"type": "array", "items": {"type": "string", "contentEncoding": "base64"}}
_OK = {"type": "object", "properties": {"ok": {"const": True}}, "required": ["ok"]}


class Error(msgspec.Struct):
    code: str
    message: str
    detail: str | None = None


class Failure(msgspec.Struct):
    ok: bool
    error: Error


_OTHERS = (results.Done, results.Report, Health, Session, SignIn, Failure)


def _json(schema: object) -> dict[str, Any]:
    return {"content": {"application/json": {"schema": schema}}}


def _media(kind: str) -> dict[str, Any]:
    return {"content": {kind: {}}}


def _query(**types: str) -> list[dict[str, Any]]:
    return [{"name": name, "in": "query", "schema": {"type": types[name]}} for name in types]


def openapi(cookie: str) -> dict[str, Any]:
    kinds = {kind.__struct_config__.tag: kind for kind in get_args(AnyRequest)}
    types = [*{kinds[op]: 0 for op in OPS}, *{*_REPLIES.values()}, *_OTHERS]
    references, schemas = msgspec.json.schema_components(
        types, ref_template="#/components/schemas/{name}"
    )
    reference = dict(zip(types, references, strict=True))
    failure = {"description": "An error", **_json(reference[Failure])}

    def ok(reply: type) -> dict[str, Any]:
        return _json({"allOf": [_OK, reference[reply]]})

    def operation(summary: str, content: dict[str, Any], **more: object) -> dict[str, Any]:
        responses = {"200": {"description": summary, **content}, "default": failure}
        return {"summary": summary, "responses": responses, **more}

    paths: dict[str, dict[str, Any]] = {}
    for op, (roles, summary) in OPS.items():
        own = schemas[kinds[op].__name__]
        own["properties"] = {k: v for k, v in own["properties"].items() if k not in HIDDEN_FIELDS}
        own["required"].remove("op")  # the route says it
        if op in ("audio", "search"):
            own["properties"]["frames"] = _FRAMES
        paths[f"/api/{op}"] = {
            "post": operation(
                summary,
                ok(_REPLIES.get(op, results.Done)),
                operationId=op,
                description=f"Roles: {', '.join(sorted(roles))}.",
                requestBody=_json(reference[kinds[op]]),
            )
        }
    paths["/api/events"]["get"] = operation(
        "Follow the alerts", _media("text/event-stream"), parameters=_query(after="integer")
    )
    call = {"name": "call", "in": "path", "required": True, "schema": {"type": "string"}}
    span = _query(start="number", end="number", channel="integer", mix="boolean")
    paths["/api/calls/{call}/audio"] = {
        "get": operation("A call's audio", _media("audio/wav"), parameters=[call, *span])
    }
    paths["/api/recordings"] = {
        "post": operation(
            "Add a recording",
            ok(results.Report),
            parameters=_query(name="string", speakers="string", modified="number"),
            requestBody=_media("application/octet-stream"),
        )
    }
    paths["/api/health"] = {"get": operation("How the daemon is doing", ok(Health))}
    paths["/api/session"] = {
        "post": operation(
            "Sign in", ok(Session), requestBody=_json(reference[SignIn]), security=[]
        ),
        "get": operation("Whose token this is", ok(Session)),
        "delete": operation("Sign out", ok(results.Done)),
    }
    schemes = {
        "token": {"type": "http", "scheme": "bearer"},
        "session": {"type": "apiKey", "in": "cookie", "name": cookie},
    }
    return {
        "openapi": "3.1.0",
        "info": {"title": "phonespot", "version": version("phonespot")},
        "security": [{name: []} for name in schemes],
        "paths": paths,
        "components": {"schemas": schemas, "securitySchemes": schemes},
    }
