"""Exports decisions as a file, oldest first. Each batch is read by queries of its own, so no cursor stays open."""

import csv
import io
import json
from collections.abc import Iterable, Iterator
from datetime import datetime
from typing import Any

from django.db.models import QuerySet
from django.utils import timezone

from core.actor import Actor
from core.errors import InvalidValue
from core.permissions import Permission
from core.storable_json import write_json
from core.times import write_time
from evaluation.models import Decision, Marking, SkippedRule
from rules.services.revisions import revisions_named
from tabular import spreadsheet_safe

FORMATS = ("csv", "jsonl")
BATCH = 1000
# Events whose keys are themselves data would otherwise have a column for each.
MAX_FIELD_COLUMNS = 1000

COPIED = (
    *("transaction_id", "event_version", "effective_at", "observed_at"),
    *("is_terminal", "is_current", "is_imported", "policy_version", "resolved_outcome"),
)
HEADER = ("evaluation_id", "decided_at", *COPIED, "label", "rules", "stats")
# Legal inside a JSON string, but some readers of lines break at them.
LINE_BREAKS = "\x85\u2028\u2029"

Record = dict[str, Any]


def decisions_between(
    org_id: int, since: datetime | None, until: datetime | None, *, time: str = "decided_at"
) -> QuerySet[Decision]:
    """Return the decisions from `since` up to, but not including, `until`."""
    if since and until and until < since:
        raise InvalidValue("The period ends before it starts.")
    bounds = {f"{time}__gte": since, f"{time}__lt": until}
    return Decision.objects.for_org(org_id).filter(**{name: bound for name, bound in bounds.items() if bound})


def decisions_export(actor: Actor, decisions: QuerySet[Decision], *, form: str) -> Iterator[tuple[str, int]]:
    """Return the file's text in pieces, each with its number of decisions.

    Decisions made after this call are left out.
    """
    actor.require(Permission.VIEW_RULES)
    decisions = decisions.filter(org_id=actor.org_id, decided_at__lte=timezone.now())
    batches = _records(actor.org_id, decisions)
    return _as_csv(decisions, batches) if form == "csv" else _as_json_lines(batches)


def _records(org_id: int, decisions: QuerySet[Decision]) -> Iterator[list[Record]]:
    names: dict[tuple[int, int], str] = {}
    for rows in Decision.in_batches(decisions, (*COPIED, "rule_errors", "results", "stats", "payload"), BATCH):
        marked = Marking.standing(org_id).filter(decision_id__in=[row[1] for row in rows])
        labels = dict(marked.values_list("decision_id", "label__name"))
        if unnamed := {(match[0], match[1]) for row in rows for match in row[-3]} - names.keys():
            names |= {key: rule.name for key, rule in revisions_named(org_id, unnamed).items()}
        records = []
        for decided_at, pk, *copied, errors, results, stats, payload in rows:
            rules = [{"id": n, "name": names[n, rev], "revision": rev, "outcome": said} for n, rev, said, _ in results]
            record: Record = dict(zip(HEADER, (pk, decided_at, *copied, labels.get(pk), rules, stats), strict=True))
            record |= {name: write_time(record[name]) for name in ("decided_at", "effective_at", "observed_at")}
            skipped = [SkippedRule(*each)._asdict() for each in errors or ()]
            records.append(record | {"event_data": json.loads(payload), "rule_errors": skipped})
        yield records


def _as_json_lines(batches: Iterable[list[Record]]) -> Iterator[tuple[str, int]]:
    for records in batches:
        text = "".join(f"{write_json(record)}\n" for record in records)
        for character in LINE_BREAKS:
            text = text.replace(character, f"\\u{ord(character):04x}")
        yield text, len(records)


def _as_csv(decisions: QuerySet[Decision], batches: Iterable[list[Record]]) -> Iterator[tuple[str, int]]:
    columns = _field_columns(decisions)
    yield _lines([[*HEADER, *columns, "other_fields", "rule_errors"]]), 0
    for records in batches:
        yield _lines(_row(record, columns) for record in records), len(records)


def _field_columns(decisions: QuerySet[Decision]) -> list[str]:
    """Return the names of the events' fields, in the order in which they first appear.

    The header needs them before any row is written, so this is a pass of its own.
    """
    found: dict[str, None] = {}
    for rows in Decision.in_batches(decisions, ["payload"], BATCH):
        for *_, payload in rows:
            found |= dict.fromkeys(_fields(json.loads(payload)))
            if len(found) >= MAX_FIELD_COLUMNS:
                return list(found)[:MAX_FIELD_COLUMNS]
    return list(found)


def _fields(holder: dict[str, Any], path: str = "event_data") -> dict[str, Any]:
    """Flatten an event into its values, each under a unique name. An empty object counts as a value."""
    fields: dict[str, Any] = {}
    for key, value in holder.items():
        name = f"{path}[{write_json(key)}]" if "." in key or "[" in key else f"{path}.{key}"
        if value and isinstance(value, dict):
            fields |= _fields(value, name)
        else:
            fields[name] = value
    return fields


def _row(record: Record, columns: list[str]) -> list[Any]:
    fields, skipped = _fields(record.pop("event_data")), record.pop("rule_errors")
    record["rules"] = ", ".join(f"{rule['name']}: {rule['outcome']}" for rule in record["rules"])
    placed = [fields.pop(name, None) for name in columns]
    return [*record.values(), *placed, fields or None, skipped or None]


def _lines(rows: Iterable[list[Any]]) -> str:
    text = io.StringIO()
    csv.writer(text).writerows(map(_cell, row) for row in rows)
    return text.getvalue()


def _cell(value: Any) -> Any:
    return write_json(value) if isinstance(value, bool | dict | list) else spreadsheet_safe(value)
