"""The identity API's route that runs rules."""

# ruff: noqa: N815 - the names are those on the wire

from django.urls import path
from rest_framework.response import Response

from accounts.api.key_views.identity import COMMUNITY, IdentityView
from accounts.services.rate_limits import rate_limit_spend
from audit.decision_log.services.writing import Call
from core.api import Access, Data, Serializer, fields, operation
from evaluation.api.log_headers import CALL_HEADERS, correlate, is_on
from evaluation.services.identity import facts_decide
from rules.engine.identity.conditions import MatchReason
from rules.identity.api import IdentityDecision


class SignIn(Serializer):
    category = fields.Text()
    facts = fields.Object()


class Grounds(Serializer):
    reason = fields.Choice([reason.value for reason in MatchReason])
    factsChecked = fields.List(fields.Text())


class IdentityEntry(Grounds):
    id = fields.Text()
    tags = fields.List(fields.Text())
    category = fields.Text()
    decision = IdentityDecision()


class IdentityEntries(Serializer):
    rules = IdentityEntry(many=True)


class IdentityEvaluateView(IdentityView):
    described_parameters = [*IdentityView.described_parameters, *CALL_HEADERS]

    def admit(self, path: dict[str, str]) -> dict[str, str]:
        fallback = self.encryption.request_uuid if self.encryption else ""
        self.correlation_id = correlate(self.request, self.headers, fallback)
        return super().admit(path)

    @operation(Access.ANY_KEY, body=SignIn, answer=IdentityEntries, errors=[403, 429])
    def post(self, body: Data) -> Response:
        """Run every active identity rule of a category, and log each decision before answering."""
        rate_limit_spend(self.caller, 1)
        call = Call(self.org_id, self.correlation_id, self.caller.gid, is_traced=is_on(self.request, "X-Debug"))
        # Already in its wire form, which spares a busy route a serializer.
        entries = [
            {
                "id": rule.public_id,
                "tags": rule.tags,
                "category": rule.category,
                "decision": rule.decision_for(reason),
                "reason": reason,
                "factsChecked": conditions.fact_names,
            }
            for (rule, conditions), reason in facts_decide(self.caller, call, **body)
        ]
        return Response({"rules": entries})


urlpatterns = [path(f"{COMMUNITY}/evaluate", IdentityEvaluateView.as_view(), name="identity_evaluate")]
