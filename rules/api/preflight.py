"""What the routes share that try their change on recent decisions first."""

from core.api import Data, Envelope, Serializer, fields
from rules.services.preflight import PreflightRun


class ForceQuery(Serializer):
    force = fields.Boolean(default=False, help_text="Make the change even if preflight would block it")


class Preflight(Serializer):
    checked = fields.Integer()
    would_fail = fields.Integer()
    error = fields.Text(allow_null=True)


class Tried(Serializer):
    preflight = Preflight(allow_null=True)
    warnings = fields.List(fields.Text(), allow_null=True)


class TriedEnvelope(Tried, Envelope):
    pass


def tried(run: PreflightRun) -> Data:
    """Return the fields of `Tried`."""
    return {"preflight": run.result, "warnings": run.result.warnings}
