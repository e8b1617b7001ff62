"""A phonetic search engine for telephone speech.

The names exported here are the whole public Python API. Submodules are internal.
"""

from phonespot.errors import PhonespotError
from phonespot.records.results import Event, Events, Hit, SearchResult, Status
from phonespot.rpc.client import Client, DaemonError

__all__ = [
    "Client",
    "DaemonError",
    "Event",
    "Events",
    "Hit",
    "PhonespotError",
    "SearchResult",
    "Status",
]
