"""Serialises decision log records, with only the fields that the reader asked for."""

# ruff: noqa: N815 - the names are those on the wire

from collections.abc import Collection, Iterable
from typing import Any

from django.db.models import QuerySet
from drf_spectacular.utils import extend_schema_serializer

from audit.models import LogRecord
from core.api import Data, Serializer, fields

RESULT_FIELDS: dict[str, tuple[str, ...]] = {
    LogRecord.RuleKind.IDENTITY: ("decision", "params", "reason", "factsChecked"),
    LogRecord.RuleKind.LOGIC: ("outcome",),
}
# Not read from the database unless they are asked for.
BULKY = {"inputData": "input", "outputData": "output", "debugLog": "trace", "tags": "tags", "inputSchema": "reads"}


class Condition(Serializer):
    factName = fields.Text(source="fact")
    valueType = fields.Text(source="type")
    operator = fields.Text()
    value = fields.Json()


class TracedCondition(Condition):
    inputValue = fields.Json(source="seen", allow_null=True, help_text="The fact, or metres for a distance")
    evaluationResult = fields.Boolean(source="result", allow_null=True, help_text="Null for unknown")


class DebugLog(Serializer):
    conditions = TracedCondition(many=True)


@extend_schema_serializer(
    description="Each field is there unless `fields` leaves it out; `debugLog` only with `include_debug`."
)
class DecisionRecord(Serializer):
    id = fields.Text(source="gid")
    positionId = fields.Integer(source="position")
    correlationId = fields.Text(source="correlation_id")
    baseId = fields.Text(source="rule_id")
    ruleAlias = fields.Text(source="rule_name")
    name = fields.Text(source="rule_name")
    type = fields.Choice([f"{kind}-rule" for kind in LogRecord.RuleKind.values])
    status = fields.Choice(["published", "pending"])
    version = fields.Integer(source="rule_version")
    tags = fields.List(fields.Text())
    createdIn = fields.Instant(source="rule_created_at")
    lastUpdate = fields.Instant(source="rule_revised_at")
    inputSchema = fields.Object()
    outputSchema = fields.Object()
    inputData = fields.Object()
    outputData = fields.List(fields.Object())
    statusCode = fields.Integer(source="status_code")
    errorMessage = fields.Text(source="error", allow_null=True)
    executionTime = fields.Number(source="milliseconds", help_text="In milliseconds")
    solverKey = fields.Text(source="key_gid", allow_null=True)
    spaceId = fields.Text()
    userId = fields.Text(source="user_id", allow_null=True)
    timestamp = fields.Instant(source="ran_at")
    expirationDate = fields.Instant(source="expires_at")
    debugLogId = fields.Text(source="trace_gid", allow_null=True)
    debugLog = DebugLog(allow_null=True)

    def get_fields(self) -> Data:
        declared = super().get_fields()
        for field in declared.values():
            field.required = False
        return declared


_FIELDS = DecisionRecord().fields


class Selection:
    """The fields that a reader asked for."""

    def __init__(self, names: Collection[str] | None, *, with_traces: bool) -> None:
        chosen = set(_FIELDS if names is None else names)
        if "debugLogId" in chosen:
            chosen.add("debugLog")
        if not with_traces:
            chosen.discard("debugLog")
        self.fields = {name: field for name, field in _FIELDS.items() if name in chosen}
        self.is_bulky = not chosen.isdisjoint(BULKY)

    def narrow(self, records: QuerySet[LogRecord]) -> QuerySet[LogRecord]:
        return records.defer(*(column for name, column in BULKY.items() if name not in self.fields))

    def render(self, records: Iterable[LogRecord], community_id: str) -> list[Data]:
        return [self._rendered({**self._values(record), "spaceId": community_id}) for record in records]

    def _rendered(self, values: Data) -> Data:
        return {
            name: None if (value := values[str(field.source)]) is None else field.to_representation(value)
            for name, field in self.fields.items()
        }

    def _values(self, record: LogRecord) -> Data:
        steps: Any = record.steps if "debugLog" in self.fields else None
        return {
            **vars(record),
            "type": f"{record.rule_kind}-rule",
            "status": "published" if record.rule_was_active else "pending",
            "inputSchema": {name: {} for name in record.reads} if "inputSchema" in self.fields else None,
            "outputSchema": {name: {} for name in RESULT_FIELDS[record.rule_kind]},
            "inputData": record.input_data if "inputData" in self.fields else None,
            "outputData": record.results if "outputData" in self.fields else None,
            "debugLog": None if steps is None else {"conditions": steps},
        }
