"""The JSON of a reply, whatever carries it."""

import logging
from concurrent.futures import Future
from typing import Any

import msgspec

from phonespot.errors import PhonespotError
from phonespot.records.results import Events

logger = logging.getLogger(__name__)


def encode_reply(
    outcome: Future[Any], identifier: msgspec.Raw | None, events_endpoint: str = ""
) -> tuple[str, bytes]:
    """The error's code or "ok", and the reply. There is one whatever went wrong."""
    echo = {} if identifier is None else {"id": identifier}
    error = outcome.exception()
    if error is None:
        try:
            record = outcome.result()
            if isinstance(record, Events):
                record = msgspec.structs.replace(record, endpoint=events_endpoint)
            fields = {} if record is None else msgspec.to_builtins(record)
            return "ok", msgspec.json.encode({"ok": True, **fields, **echo})
        except Exception as failure:
            error = failure
    if isinstance(error, PhonespotError):
        # A path need not be UTF-8.
        code, message = error.code, str(error).encode(errors="backslashreplace").decode()
    else:
        logger.error("a request failed", exc_info=error)
        code = "internal"
        message = f"the daemon failed with {type(error).__name__}; its log has the details"
    described = {"code": code, "message": message}
    if isinstance(error, PhonespotError) and error.detail:
        described["detail"] = error.detail
    return code, msgspec.json.encode({"ok": False, "error": described, **echo})
