"""Reviewers' verdicts, and what they say of each rule."""

from collections import Counter
from contextlib import suppress

from msgspec.structs import replace

from phonespot.catalogue import verdicts as table
from phonespot.engine.stores import Stores
from phonespot.errors import StorageError
from phonespot.records.requests import GetEvents, GetVerdicts, SetVerdict
from phonespot.records.results import Events, Reviewed, Verdicts


def give(stores: Stores, request: SetVerdict) -> None:
    database = stores.recovered().database
    table.give(database, request)
    database.sync()


def verdicts(stores: Stores, request: GetVerdicts) -> Verdicts:
    database = stores.recovered().database
    given = table.stored(database, request)
    alerts = table.judged(database, stores.alerts.of_calls({each.call for each in given}))
    counts = Counter((alert.rule, alert.verdict) for alert in alerts if alert.verdict)
    rules = sorted({rule for rule, _ in counts})
    reviewed = [Reviewed(rule, counts[rule, "right"], counts[rule, "wrong"]) for rule in rules]
    return Verdicts(given[: request.limit], reviewed)


def events(stores: Stores, request: GetEvents) -> Events:
    """With their verdicts. A catalogue that cannot be read must not hold alerts back."""
    reply = stores.alerts.events(request)
    with suppress(StorageError):
        if reply.events and (database := stores.catalogue.database).exists():
            return replace(reply, events=table.judged(database, reply.events))
    return reply
