"""The rule editor's completions, and its check of the text as it is typed."""

from dataclasses import asdict
from typing import Any

from django.http import HttpRequest, JsonResponse

from core.console.pages import Fragment, route
from core.permissions import Permission
from core.storable_json import is_storable
from rules.engine import FUNCTION_NAMES, METHOD_NAMES, Problem
from rules.models import Feature, Lane, Outcome, UserList
from rules.services.checking import logic_review
from rules.services.editing import known_fields


def completions(org_id: int) -> dict[str, dict[str, str]]:
    """Return the names that the editor can complete, by kind, each with a short description."""
    features = Feature.objects.for_org(org_id).filter(status=Feature.Status.ACTIVE)
    return {
        "fields": known_fields(org_id),
        "lists": {each.name: f"{each.entry_count:,} entries" for each in UserList.present(org_id)},
        "outcomes": {each.name: f"severity {each.rank}" for each in Outcome.objects.for_org(org_id)},
        "features": {each.stat: each.name for each in features},
        "functions": dict.fromkeys(FUNCTION_NAMES, "function"),
        "methods": dict.fromkeys(METHOD_NAMES, "method"),
    }


@route("rule_check", "rules/rule/check/")
class LogicCheck(Fragment):
    permissions = (Permission.VIEW_RULES,)
    http_method_names = ["post"]

    def post(self, request: HttpRequest) -> JsonResponse:
        logic, lane = request.POST.get("logic", "").replace("\r\n", "\n"), request.POST.get("lane", Lane.MAIN)
        found: dict[str, Any] = {"errors": [asdict(Problem("A rule may not contain a NUL character."))], "warnings": []}
        if is_storable(logic):
            review = logic_review(self.actor, logic, lane=lane)
            found = {"errors": [asdict(problem) for problem in review.verdict.errors], "warnings": review.warnings}
        return JsonResponse(found)
