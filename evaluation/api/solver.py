"""The solver's routes, which run one rule of either kind alone."""

from contextlib import suppress
from datetime import timedelta
from typing import Any

from drf_spectacular.extensions import OpenApiSerializerExtension
from drf_spectacular.openapi import AutoSchema
from drf_spectacular.utils import Direction, OpenApiParameter, extend_schema_field
from rest_framework.exceptions import ValidationError
from rest_framework.request import Request
from rest_framework.response import Response

from accounts.api.key_views.solver import SolverView, either_slash
from accounts.services.rate_limits import rate_limit_spend
from audit.decision_log.api.query import whole_number
from audit.decision_log.services.writing import DEFAULT_LIFETIME, Call
from core.api import Access, Data, Serializer, fields, operation
from core.errors import Rejected
from evaluation.api.log_headers import CALL_HEADERS, correlate, is_on
from evaluation.services.solver import UnknownRule, rule_solve
from rules.engine.identity.conditions import MatchReason

PREFIX = "rule/solve"
MAX_INPUTS = 1000
MAX_LIFETIME_DAYS = 3650

_OBJECT = {"type": "object", "additionalProperties": {}}


def _list_of(items: Data, **limits: int) -> Data:
    return {"type": "array", "items": items, **limits}


class IdentityRuleResult(Serializer):
    decision = fields.Text()
    params = fields.Object()
    reason = fields.Choice([reason.value for reason in MatchReason])
    factsChecked = fields.List(fields.Text())  # noqa: N815 - the name on the wire


class LogicRuleResult(Serializer):
    outcome = fields.Text()


class SolverAnswer(Serializer):
    """Stands for one input's results, or a list of those for a list of inputs. `SolverAnswerSchema` describes it."""


class SolverAnswerSchema(OpenApiSerializerExtension):  # type: ignore[no-untyped-call]
    """Describes `SolverAnswer`, since a serializer cannot say "either"."""

    target_class = SolverAnswer

    def map_serializer(self, auto_schema: AutoSchema, direction: Direction) -> Data:
        # Named components: a generated client cannot have the same inline object in two places.
        kinds = [auto_schema.resolve_serializer(kind, direction).ref for kind in (IdentityRuleResult, LogicRuleResult)]
        results = _list_of({"oneOf": kinds}, maxItems=1)
        return {"anyOf": [results, _list_of(results)]}


@extend_schema_field({"oneOf": [_OBJECT, _list_of(_OBJECT, maxItems=MAX_INPUTS)]})
class Inputs(fields.Json):
    def to_internal_value(self, data: Any) -> Any:
        inputs = data if isinstance(data, list) else [data]
        if len(inputs) > MAX_INPUTS or not all(isinstance(each, dict) for each in inputs):
            raise ValidationError(f"Expected an object, or a list of at most {MAX_INPUTS}.")
        return data


class SolverInput(Serializer):
    data = Inputs(source="inputs")  # type: ignore[assignment]


class SolveView(SolverView):
    described_parameters = [
        *CALL_HEADERS,
        OpenApiParameter("X-Audit", location="header", description="`true` writes a record for each input"),
        OpenApiParameter("X-Audit-Ttl", int, "header", description="The records' lifetime in days: 1 to 3,650, or 14"),
        OpenApiParameter("X-Strategy", location="header", description="Accepted, and makes no difference"),
    ]

    def initial(self, request: Request, *args: Any, **kwargs: Any) -> None:
        """Set the correlation id before any check, so that errors carry it too."""
        self.correlation_id = correlate(request, self.headers)
        super().initial(request, *args, **kwargs)

    def spend_allowance(self, sent: Any) -> None:
        rate_limit_spend(self.caller, len(sent) if isinstance(sent, list) else 1)

    def solve(self, name: str, version: int | None, sent: Any) -> Response:
        is_bulk, is_traced = isinstance(sent, list), is_on(self.request, "X-Debug")
        call = Call(self.org_id, self.correlation_id, self.caller.gid, is_traced=is_traced, lifetime=self._lifetime())
        inputs, is_audited = sent if is_bulk else [sent], is_on(self.request, "X-Audit")
        results = rule_solve(self.caller, call, name=name, version=version, inputs=inputs, is_audited=is_audited)
        return Response(results if is_bulk else results[0])

    def _lifetime(self) -> timedelta:
        if (days := self.request.headers.get("X-Audit-Ttl")) is None:
            return DEFAULT_LIFETIME
        try:
            return timedelta(days=whole_number(days.strip(), 1, MAX_LIFETIME_DAYS))
        except ValueError:
            raise Rejected("Invalid X-Audit-Ttl header") from None


class NewestView(SolveView):
    @operation(Access.ANY_KEY, body=SolverInput, answer=SolverAnswer, errors=[429])
    def post(self, rule: str, body: Data) -> Response:
        """Run a rule, named by id or alias, on one input or a list of them."""
        self.spend_allowance(body["inputs"])
        return self.solve(rule, None, body["inputs"])


class VersionView(SolveView):
    @operation(Access.ANY_KEY, body=SolverInput, answer=SolverAnswer, errors=[429])
    def post(self, rule: str, version: str, body: Data) -> Response:
        """Run one version of a rule or, if there is no such version, the rule whose alias is the whole path."""
        self.spend_allowance(body["inputs"])
        if version.isascii() and version.isdigit():
            with suppress(UnknownRule):
                return self.solve(rule, whole_number(version), body["inputs"])
        return self.solve(f"{rule}/{version}", None, body["inputs"])


urlpatterns = [
    *either_slash(f"{PREFIX}/<rule>", NewestView),
    *either_slash(f"{PREFIX}/<text:rule>/<version>", VersionView),
]
