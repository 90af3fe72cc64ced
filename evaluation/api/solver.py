"""The solver: one rule of either kind, run alone."""

from contextlib import suppress
from datetime import timedelta
from typing import Any

from drf_spectacular.utils import OpenApiParameter, extend_schema_field
from rest_framework.exceptions import ValidationError
from rest_framework.request import Request
from rest_framework.response import Response

from accounts.api.key_views.solver import SolverView, either_slash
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

_TEXT, _OBJECT = {"type": "string"}, {"type": "object", "additionalProperties": {}}


def _list_of(items: Data, **limits: int) -> Data:
    return {"type": "array", "items": items, **limits}


def _object(title: str, **members: Data) -> Data:
    return {"type": "object", "title": title, "properties": members, "required": list(members)}


# By hand, since a serializer cannot say "either".
_IDENTITY_RESULT = _object(
    "An identity rule's result",
    decision=_TEXT,
    params=_OBJECT,
    reason={**_TEXT, "enum": [reason.value for reason in MatchReason]},
    factsChecked=_list_of(_TEXT),
)
_RESULTS = _list_of({"oneOf": [_IDENTITY_RESULT, _object("A logic rule's result", outcome=_TEXT)]}, maxItems=1)
ANSWER = {"anyOf": [_RESULTS, _list_of(_RESULTS)]}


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
        """First of all, so that errors carry the id too."""
        self.correlation_id = correlate(request, self.headers)
        super().initial(request, *args, **kwargs)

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
    @operation(Access.ANY_KEY, body=SolverInput, answer=ANSWER)
    def post(self, rule: str, body: Data) -> Response:
        """Run a rule, named by id or alias, on one input or a list of them."""
        return self.solve(rule, None, body["inputs"])


class VersionView(SolveView):
    @operation(Access.ANY_KEY, body=SolverInput, answer=ANSWER)
    def post(self, rule: str, version: str, body: Data) -> Response:
        """Run one version of a rule or, if there is no such version, the rule whose alias is the whole path."""
        if version.isascii() and version.isdigit():
            with suppress(UnknownRule):
                return self.solve(rule, whole_number(version), body["inputs"])
        return self.solve(f"{rule}/{version}", None, body["inputs"])


urlpatterns = [
    *either_slash(f"{PREFIX}/<rule>", NewestView),
    *either_slash(f"{PREFIX}/<text:rule>/<version>", VersionView),
]
