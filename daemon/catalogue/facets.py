"""What calls can be filtered by."""

from sqlite3 import Connection

from phonespot.catalogue.database import Database
from phonespot.records.results import Facets

_MOST = 50


def facets(database: Database) -> Facets:
    with database.reading() as reader:
        tags = {
            key: _distinct(reader, "value", "tags WHERE key = ? AND", key)
            for key in _distinct(reader, "key", "tags WHERE")[:_MOST]
        }
        speakers = _distinct(reader, "speaker", "channels WHERE")[:_MOST]
    return Facets(speakers, {key: each if len(each) <= _MOST else [] for key, each in tags.items()})


def _distinct(reader: Connection, column: str, rows: str, *values: str) -> list[str]:
    """Each is one step in an index, where SELECT DISTINCT would read all of it."""
    query, found = f"SELECT min({column}) FROM {rows} {column} > ?", [""]
    while len(found) <= _MOST + 1:
        if (following := reader.execute(query, [*values, found[-1]]).fetchone()[0]) is None:
            break
        found.append(following)
    return found[1:]
