"""Reads links from the index of mentions. Every read has a limit, and goes along the index's primary key."""

import json
from collections.abc import Sequence
from datetime import UTC, datetime
from functools import lru_cache
from typing import NamedTuple

from django.db import connection

from core.db.prepared import prepared_cursor
from core.storable_json import write_json
from core.times import EPOCH
from evaluation.features.services.entity_index import EntityIndex
from evaluation.features.spans import MICROSECOND, microseconds

EARLIEST, LATEST = (microseconds(moment.replace(tzinfo=UTC)) for moment in (datetime.min, datetime.max))  # noqa: DTZ901

Link = tuple[int, int]  # the version's effective time, and its decision's id

# By database: for each item of a JSON array of searches, a JSON array of links.
_LINKS = {
    "postgresql": """
        SELECT (
            SELECT json_agg(ARRAY[(extract(epoch FROM effective_at) * 1000000)::bigint, decision_id])::text FROM (
                SELECT effective_at, decision_id FROM {table}
                WHERE entity_key_id = (item -> 0)::bigint AND value_hash = (item -> 1)::bigint
                    AND effective_at BETWEEN (item ->> 2)::timestamptz AND (item ->> 3)::timestamptz
                ORDER BY effective_at DESC, decision_id DESC LIMIT %s
            ) links
        ) FROM jsonb_array_elements(%s::jsonb) WITH ORDINALITY AS wanted(item, n) ORDER BY n
    """,
    "sqlite": """
        SELECT (
            SELECT json_group_array(json_array(
                strftime('%%s', substr(effective_at, 1, 19)) * 1000000 + substr(effective_at, 21), decision_id
            )) FROM (
                SELECT effective_at, decision_id FROM {table}
                WHERE entity_key_id = json_extract(value, '$[0]') AND value_hash = json_extract(value, '$[1]')
                    AND effective_at BETWEEN json_extract(value, '$[2]') AND json_extract(value, '$[3]')
                ORDER BY effective_at DESC, decision_id DESC LIMIT %s
            )
        ) FROM json_each(%s) AS wanted
    """,
}


class LinkSearch(NamedTuple):
    """One value of one graph field, and the effective times that are wanted, both included."""

    key_id: int
    value_hash: int
    since: int = EARLIEST
    until: int = LATEST


def newest_links(index: EntityIndex, searches: Sequence[LinkSearch], limit: int) -> list[list[Link]]:
    """Return each search's newest `limit` links, oldest first. A hash can collide, so check the payloads."""
    found: list[list[Link]] = [[] for _ in searches]
    if not searches:
        return found
    time = lru_cache(None)(_time_text)
    items = write_json([(key_id, value, time(since), time(until)) for key_id, value, since, until in searches])
    for tables in index.tables:
        with prepared_cursor() as cursor:
            cursor.execute(_LINKS[connection.vendor].format(table=tables.mentions), [limit, items])
            for links, (text,) in zip(found, cursor.fetchall(), strict=True):
                links.extend(map(tuple, json.loads(text or "[]")))
    return [sorted(links)[-limit:] for links in found]


def links_within(index: EntityIndex, searches: Sequence[LinkSearch], most: int) -> list[tuple[list[Link], bool]]:
    """Return each search's newest links, and whether those are all. It stops once it has more than `most` in total.

    The searches share what is left of that number, so that no query can read much more than it.
    """
    found: list[tuple[list[Link], bool]] = [([], False)] * len(searches)
    unfinished, limit = list(range(len(searches))), 0
    while unfinished and (left := most - sum(len(links) for links, _ in found)) >= 0:
        limit += max(limit, left // len(unfinished) + 1)
        for place, links in zip(unfinished, newest_links(index, [searches[n] for n in unfinished], limit), strict=True):
            found[place] = links, len(links) < limit
        unfinished = [place for place in unfinished if not found[place][1]]
    return found


def _time_text(moment: int) -> str:
    return str(connection.ops.adapt_datetimefield_value(EPOCH + min(max(moment, EARLIEST), LATEST) * MICROSECOND))
