"""A phonetic search engine for telephone speech.

The names exported here are the whole public Python API. Submodules are internal.
"""

from phonespot import old_cpu as _old_cpu  # noqa: F401  (before anything imports NumPy)
from phonespot.errors import PhonespotError
from phonespot.local import Index
from phonespot.records.calls import Call, Calls
from phonespot.records.results import Event, Events, Hit, SearchResult, Status
from phonespot.records.rules import Rule
from phonespot.rpc.client import Client, DaemonError

__all__ = [
    "Call",
    "Calls",
    "Client",
    "DaemonError",
    "Event",
    "Events",
    "Hit",
    "Index",
    "PhonespotError",
    "Rule",
    "SearchResult",
    "Status",
]
