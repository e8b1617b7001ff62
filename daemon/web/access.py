"""What HTTP offers, and to whom. An op that is not listed here is not served."""

from phonespot.web.tokens import Role

Roles = frozenset[Role]
ADMINS: Roles = frozenset({"admin"})
VIEWERS: Roles = ADMINS | {"viewer"}
SENDERS: Roles = ADMINS | {"audio"}

# Each op's roles, and its line in the schema.
OPS: dict[str, tuple[Roles, str]] = {
    "search": (VIEWERS, "Find where something was said"),
    "calls": (VIEWERS, "List or count calls"),
    "excerpt": (VIEWERS, "The lattice of a span"),
    "status": (VIEWERS, "What the index holds"),
    "events": (VIEWERS, "Alerts that were raised"),
    "watched": (VIEWERS, "The watched queries"),
    "watch": (ADMINS, "Watch live calls for queries"),
    "unwatch": (ADMINS, "Stop watching for queries"),
    "tag": (ADMINS, "Tag calls, or name their speakers"),
    "forget": (ADMINS, "Erase calls"),
    "audio": (SENDERS, "Add audio to a live call"),
    "end": (SENDERS, "End a live call"),
}
# These name paths on the box, or give them out.
HIDDEN_FIELDS = frozenset({"paths", "details", "sources"})
