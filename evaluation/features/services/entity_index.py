"""Reads entities' transactions through the index of mentions.

The statements are written by hand, since a decision waits for them. Each answers for many entities at once.
"""

# ruff: noqa: S608 - only our own names go into the text

import json
from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from datetime import datetime
from functools import lru_cache
from typing import Any, NamedTuple

from django.db import connection

from core.db.bulk import batched
from core.db.prepared import among, prepared_cursor
from core.storable_json import read_stored_json, write_json
from evaluation.features.equality import entity_hash, spellings
from evaluation.features.spans import MICROSECOND, SECOND, Version

ROWS_AT_ONCE = 5000
NO_LIMIT = 2**31
NAIVE_EPOCH = datetime(1970, 1, 1)  # noqa: DTZ001 - times are read without their zone, which is quicker
FIRST_SECOND, LAST_SECOND = -62_135_596_800, 253_402_300_799  # the years 1 to 9999

# Whether a decision's transaction may have other versions. A later one takes over from a current version unless that
# is final; if it does not, its claim is the weaker, and it matters only to an entity that it names itself.
_MAY_HAVE_OTHERS = "event_version > 1 OR NOT is_current OR is_terminal"

# By database: the ids that the mentions give for each item of a JSON array of [key id, hash, a, b].
_FOR_EACH = {
    "postgresql": "SELECT json_agg(ARRAY({}) ORDER BY n)::text"
    " FROM jsonb_array_elements(%s::jsonb) WITH ORDINALITY AS wanted(item, n)",
    "sqlite": "SELECT (SELECT json_group_array(decision_id) FROM ({})) FROM json_each(%s) AS wanted",
}
_ITEM = {"postgresql": "(wanted.item -> {})::bigint", "sqlite": "json_extract(wanted.value, '$[{}]')"}
_IN_PERIOD = {
    "postgresql": "effective_at >= to_timestamp({a}) AND effective_at < to_timestamp({b} + 1)",
    "sqlite": "effective_at BETWEEN datetime({a}, 'unixepoch') AND datetime({b}, 'unixepoch') || '.999999'",
}


class Entity(NamedTuple):
    """An entity in the index. Its key is in the form that `as_number` gives, and stands for both spellings."""

    key_id: int
    key: str


class Tables(NamedTuple):
    mentions: str
    decisions: str


class EntityIndex:
    """One organisation's index. An answer may hold a transaction too many, since features compare for themselves."""

    tables: Sequence[Tables] = (Tables("evaluation_mention", "evaluation_decision"),)

    def __init__(self, org_id: int) -> None:
        self.org_id = org_id

    def ids_between(self, wanted: Sequence[tuple[Entity, int, int]], limit: int = NO_LIMIT) -> list[list[int]]:
        """Return, for each entity and period, its decisions that took effect then. Past `limit`, some are missing."""
        in_seconds = [(entity, _second(since), _second(until)) for entity, since, until in wanted]
        return self._ids(in_seconds, f"AND {_IN_PERIOD[connection.vendor]} ORDER BY effective_at", limit)

    def ids_from(self, wanted: Sequence[tuple[Entity, int]], limit: int) -> list[list[int]]:
        """Return, for each entity and id, its decisions from that one on. Past `limit`, some are missing."""
        return self._ids([(*each, 0) for each in wanted], "AND decision_id >= {a} ORDER BY decision_id", limit)

    def newest_ids(self, entities: Sequence[Entity]) -> list[int]:
        """Return each entity's newest decision, or 0 if it has none."""
        found = self._ids([(entity, 0, 0) for entity in entities], "ORDER BY decision_id DESC", 1)
        return [max(ids, default=0) for ids in found]

    def transactions(self, ids: Collection[int]) -> Iterator[list[Version]]:
        """Yield the transactions of these decisions, each once and with all its versions that can matter."""
        incomplete: set[str] = set()
        # Newest first, so that a transaction is known to have other versions by the time that its first is met.
        for some in batched(sorted(ids, reverse=True), ROWS_AT_ONCE):
            rows = self._rows("id", some)
            incomplete.update(row[1] for row in rows if row[-1] or len(self.tables) > 1)
            for pk, name, payload, is_terminal, effective_at, observed_at, _ in rows:
                if name not in incomplete:
                    yield [version_of(pk, read_stored_json(payload), is_terminal, effective_at, observed_at)]
        yield from self.transactions_named(incomplete)

    def transactions_named(self, names: Collection[str]) -> Iterator[list[Version]]:
        """Yield each of these transactions that is stored, as its versions in order of position."""
        for some in batched(names, ROWS_AT_ONCE):
            found = defaultdict(list)
            for pk, name, payload, *claim, _ in sorted(self._rows("transaction_id", some)):
                found[name].append(version_of(pk, read_stored_json(payload), *claim))
            yield from found.values()

    def _ids(self, wanted: Sequence[tuple[Entity, int, int]], clauses: str, limit: int) -> list[list[int]]:
        owners, items = [], []
        for place, ((key_id, key), a, b) in enumerate(wanted):
            for spelling in spellings(key):
                owners.append(place)
                items.append((key_id, entity_hash(spelling), a, b))
        found: list[list[int]] = [[] for _ in wanted]
        for tables in self.tables if wanted else ():
            with prepared_cursor() as cursor:
                cursor.execute(_ids_statement(connection.vendor, tables.mentions, clauses), [limit, write_json(items)])
                texts = [text for (text,) in cursor.fetchall()]
            lists = json.loads(texts[0] if connection.vendor == "postgresql" else f"[{','.join(texts)}]")
            for place, ids in zip(owners, lists, strict=True):
                found[place] += ids
        return found

    def _rows(self, column: str, values: Sequence[Any]) -> list[tuple[Any, ...]]:
        # Adding to it keeps a planner that has no statistics from going through the organisation's whole ledger.
        org = "org_id + 0" if column == "id" else "org_id"
        columns, (condition, parameter), rows = ", ".join(version_columns()), among(column, values), []
        for tables in self.tables:
            with prepared_cursor() as cursor:
                cursor.execute(
                    f"SELECT {columns} FROM {tables.decisions} WHERE {org} = %s AND {condition}",
                    [self.org_id, parameter],
                )
                rows += cursor.fetchall()
        return rows


def version_columns() -> tuple[str, ...]:
    """Return the SQL for a decision's id, transaction, payload, claim, and whether it may have other versions."""
    zone = " AT TIME ZONE 'UTC'" if connection.vendor == "postgresql" else ""
    times = f"effective_at{zone}", f"observed_at{zone}"
    return "id", "transaction_id", "payload", "is_terminal", *times, f"({_MAY_HAVE_OTHERS})"


def version_of(
    pk: int, payload: dict[str, Any], is_terminal: bool, effective_at: datetime, observed_at: datetime
) -> Version:
    """Make a Version from the columns of `version_columns`."""
    effective, observed = (effective_at - NAIVE_EPOCH) // MICROSECOND, (observed_at - NAIVE_EPOCH) // MICROSECOND
    return Version(is_terminal, effective, observed, pk, payload)


@lru_cache
def _ids_statement(vendor: str, table: str, clauses: str) -> str:
    key_id, value_hash, a, b = (_ITEM[vendor].format(place) for place in range(4))
    one = f"SELECT decision_id FROM {table} WHERE entity_key_id = {key_id} AND value_hash = {value_hash}"
    return _FOR_EACH[vendor].format(f"{one} {clauses.format(a=a, b=b)} LIMIT %s")


def _second(moment: int) -> int:
    return min(max(moment // SECOND, FIRST_SECOND), LAST_SECOND)
