"""The OpenAPI schema, generated from the records."""

from importlib.metadata import version
from typing import Any, get_args

import msgspec

from phonespot.records import calls, results
from phonespot.records.requests import AnyRequest
from phonespot.web.access import HIDDEN_FIELDS, OPS

_REPLIES: dict[str, type] = {
    "search": results.SearchResult,
    "calls": calls.Calls,
    "excerpt": results.Excerpted,
    "status": results.Status,
    "events": results.Events,
    "watched": results.WatchedQueries,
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


def _json(schema: object) -> dict[str, Any]:
    return {"content": {"application/json": {"schema": schema}}}


def _parameter(name: str, kind: str, place: str = "query") -> dict[str, Any]:
    return {"name": name, "in": place, "required": place == "path", "schema": {"type": kind}}


def openapi(cookie: str) -> dict[str, Any]:
    kinds = {kind.__struct_config__.tag: kind for kind in get_args(AnyRequest)}
    types = [*{kinds[op]: 0 for op in OPS}, *{*_REPLIES.values()}, results.Done, Failure]
    references, schemas = msgspec.json.schema_components(
        types, ref_template="#/components/schemas/{name}"
    )
    reference = dict(zip(types, references, strict=True))
    failure = {"description": "An error", **_json(reference[Failure])}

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
        reply = _json({"allOf": [_OK, reference[_REPLIES.get(op, results.Done)]]})
        paths[f"/api/{op}"] = {
            "post": operation(
                summary,
                reply,
                operationId=op,
                description=f"Roles: {', '.join(sorted(roles))}.",
                requestBody=_json(reference[kinds[op]]),
            )
        }
    paths["/api/events"]["get"] = operation(
        "Follow the alerts",
        {"content": {"text/event-stream": {}}},
        operationId="follow_events",
        parameters=[_parameter("after", "integer")],
    )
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
