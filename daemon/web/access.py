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
    "samples": (VIEWERS, "The audio or the peaks of a span"),
    "pronounce": (VIEWERS, "The phones that a query is searched for by"),
    "facets": (VIEWERS, "The speakers and tags that calls have"),
    "verdict": (VIEWERS, "Mark a hit right or wrong"),
    "verdicts": (VIEWERS, "The verdicts given, and each rule's counts"),
    "status": (VIEWERS, "What the index holds"),
    "events": (VIEWERS, "Alerts that were raised"),
    "watched": (VIEWERS, "The watched queries"),
    "rules": (VIEWERS, "The rules that raise alerts"),
    "try_rules": (VIEWERS, "What rules would have raised on past calls"),
    "set_rules": (ADMINS, "Add rules, or replace them by name"),
    "remove_rules": (ADMINS, "Remove rules"),
    "watch": (ADMINS, "Watch live calls for queries"),
    "unwatch": (ADMINS, "Stop watching for queries"),
    "tag": (ADMINS, "Tag calls, or name their speakers"),
    "forget": (ADMINS, "Erase calls"),
    "audio": (SENDERS, "Add audio to a live call"),
    "end": (SENDERS, "End a live call"),
}
# These name paths on the box, or give them out. The last would let a viewer store places.
HIDDEN_FIELDS = frozenset({"paths", "details", "sources", "listener"})
