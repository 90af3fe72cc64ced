"""Walks the URL map, so that a route added without credentials, a permission or tenant scoping fails here by itself."""

import re

import pytest
from django.apps import apps
from django.db import transaction

from accounts.models import Role
from analytics.tasks import sweep_alerts
from core.api import Access
from core.permissions import Permission
from rules.services.policy_cache import forget_policies
from tests.clients import PASSWORD, address, expect
from tests.config.routes import V2, patterns, routes
from tests.config.schemas import check_against_description
from tests.jobs.helpers import run_jobs
from tests.servers import ROOT

SECRET = "ZQXJ"  # in the name of everything that the owner has
LOGIC = f"if $amount > 1:  # {SECRET}\n    return !{SECRET}"

PUBLIC = {f"POST auth/{name}" for name in ("login", "refresh", "accept-invite", "forgot-password", "reset-password")}
ANY_USER = {"GET auth/me", "POST auth/logout", "POST evaluate", "POST evaluate/batch"}
# These treat an unknown rule like one that has no candidate.
NOT_404 = {
    "DELETE rules/<rule_id>/shadow": 200,
    "DELETE rules/<rule_id>/rollout": 200,
    "POST rules/<rule_id>/shadow/promote": 400,
    "POST rules/<rule_id>/rollout/promote": 400,
}
# What lies outside /api/v2, each with tests of its own guards.
ELSEWHERE = ("admin/", "rules-engine/", "rule/solve", "audit", "^rules-engine", "^rule/solve", "^audit")
OPEN = {
    "",
    "alerts",
    "cases",
    "ping",
    "ready",
    "metrics",
    "openapi.json",
    "docs",
    "redoc",
    "redoc.js",
    "forgot-password",
    "accept-invite",
    "reset-password",
}


def guarded_routes():
    return [route for route in routes() if str(route) not in PUBLIC]


@pytest.fixture
def things(org):
    """One of everything in `org`, by the name that paths and bodies give it."""

    def post(path, **body):
        return org.ok("POST", path, body)

    post("/outcomes", outcome_name=SECRET)
    post("/labels", label_name=SECRET)
    post("/labels", label_name=f"{SECRET}2")
    post("/field-types", field_name=SECRET, configured_type="string")
    org.ok("PUT", "/settings/graph-fields", {"fields": [{"field_path": SECRET, "entity_type": SECRET}]})
    rule, shadowed, rolled_out = (org.rule(LOGIC, rid=SECRET) for _ in range(3))
    post(f"/rules/{shadowed}/shadow")
    post(f"/rules/{rolled_out}/rollout", traffic_percent=50)
    alert = post("/alerts/rules", name=SECRET, outcome=SECRET, threshold=1, window_seconds=600)["rule"]["id"]
    decision, _ = (org.decide({"amount": 5, SECRET: 1}, transaction_id=f"{SECRET}{n}") for n in range(2))
    post("/labels/mark-event", transaction_id=decision["transaction_id"], label_name=SECRET)
    sweep_alerts()
    user_list = post("/user-lists", name=SECRET)["list"]["id"]
    feature = {"entity": "card", "feature_name": SECRET, "entity_key": "card", "aggregation_type": "count"}
    feature |= {"name": SECRET, "window_seconds": 600}
    hook = {"destination_type": "webhook", "config": {"url": "https://127.0.0.1/"}}
    made = {
        **hook,
        "subscription_id": post("/integration-subscriptions", name=SECRET, enabled=False, **hook)["subscription"]["id"],
        "rule_id": rule,
        "r_id": rule,
        "revision_number": 1,
        "evaluation_id": decision["evaluation_id"],
        "evaluation_decision_id": decision["evaluation_id"],
        "user_id": post("/users", email=f"{SECRET}@example.com", password=PASSWORD)["user"]["id"],
        "role_id": post("/roles", name=SECRET)["role"]["id"],
        "gid": post("/api-keys", label=SECRET)["gid"],
        "list_id": user_list,
        "entry_id": post(f"/user-lists/{user_list}/entries", value=SECRET)["entry"]["id"],
        "feature_id": post("/features", **feature)["feature"]["fd_id"],
        "example_id": post(f"/rules/{rule}/examples", name=SECRET, event_data={"amount": 0}, expected=None)["id"],
        "request_id": post("/change-requests", r_id=rule, reason=SECRET)["id"],
        "task_id": post("/backtesting", r_id=rule, new_rule_logic=LOGIC)["task_id"],
        "impact_id": post("/impact", changes=[{"r_id": rule, "active": False}])["id"],
        "tuning_id": post(f"/rules/{rule}/tune", line=1, column=14, label=SECRET)["id"],
        "pair_id": post("/settings/rule-quality-pairs", outcome=SECRET, label=SECRET)["rqp_id"],
        "report_id": post("/analytics/rule-quality/reports", force_refresh=True)["report_id"],
        "incident_id": org.ok("GET", "/alerts/incidents")["incidents"][0]["id"],
        "case_id": org.ok("GET", "/cases")["cases"][0]["id"],
        "resolution_disposition": "approved",
        **dict.fromkeys(("note", "resolution_note"), "plain"),
        "notification_id": org.ok("GET", "/notifications")["notifications"][0]["id"],
        "alerts/": {"rule_id": alert, "optional": ()},
        "labels/": {"label_name": f"{SECRET}2", "transaction_id": decision["transaction_id"]},
        "outcomes/": {"outcome_name": SECRET},
        "field-types/": {"field_name": SECRET},
    }
    run_jobs()
    texts = (
        "rid",
        "description",
        "name",
        "value",
        "prompt",
        "reason",
        "transaction_id",
        "refresh_token",
        "feature_name",
    )
    return {
        **feature,
        **dict.fromkeys((*texts, "generation_id"), "plain"),
        **dict.fromkeys(("logic", "new_rule_logic", "proposed_logic", "rule_source"), "return !HOLD"),
        "event_data": {"amount": 0},
        "events": [{"transaction_id": "batch", "effective_at": 1, "event_data": {"amount": 0}}],
        "test_json": "{}",
        "effective_at": 1,
        "as_of": 1,
        "expected": None,
        "email": address(),
        "password": PASSWORD,
        "permission_ids": [],
        "fields": [],
        "configured_type": "string",
        "values": ["plain"],
        "labels": ["plain"],
        "label": SECRET,
        "outcome": "HOLD",
        "mode": "create",
        "active": True,
        "required": False,
        "enabled": False,
        "threshold": 1,
        "rate_limit": 5,
        "traffic_percent": 5,
        "line": 1,
        "column": 14,
        "changes": [{"r_id": rule, "active": False}],
        "file": ("labels.csv", "a,b"),
        "strict_mode_enabled": True,
        "optional": ("strict_mode_enabled", "enabled", "event_data", "name"),
        **made,
    }


def rows_of(org):
    models = [model for model in apps.get_models() if any(field.name == "org" for field in model._meta.fields)]
    return {model: sorted(map(str, model._base_manager.filter(org_id=org.org_id).values_list())) for model in models}


def test_every_url_is_accounted_for_and_only_the_known_routes_go_without_a_permission():
    others = {pattern for pattern, _ in patterns() if not pattern.startswith((V2, *ELSEWHERE))}
    assert others == OPEN
    assert {str(route) for route in routes() if route.operation.needs is Access.PUBLIC} == PUBLIC
    assert {str(route) for route in routes() if route.operation.needs in (Access.ANY_USER, ())} == ANY_USER


def test_every_route_of_the_compatible_api_is_served():
    def shape(route):
        return re.sub(r"<[^>]+>|{\w+}", "*", route.replace(f"/{V2}", ""))

    promised = (ROOT / "tests/acceptance/v2-routes.txt").read_text().splitlines()
    assert set(map(shape, promised)) - {shape(str(route)) for route in routes()} == set()


def test_every_route_needs_credentials_and_each_of_its_permissions(org, things):
    email, anonymous = org.member(), org.client("/api/v2")
    member, role = org.sign_in(email, PASSWORD), Role.objects.for_org(org.org_id).filter(users__email=email)
    before, wrong = rows_of(org), []
    for route in guarded_routes():
        if route.call(anonymous, things).status_code != 401:
            wrong.append(f"{route} without credentials")
        for withheld in route.ways_to_lack_permission:
            role.update(permission_names=sorted(set(Permission) - withheld))
            if route.call(member, things).status_code != 403:
                wrong.append(f"{route} without {withheld}")
    role.update(permission_names=[])
    assert wrong == []
    assert rows_of(org) == before


def test_an_outsider_with_every_permission_can_neither_see_nor_change_anything(org, other_org, things):
    before, wrong = rows_of(org), []
    # Last come the routes with which the outsider makes things of the same names for themselves.
    for route in sorted(guarded_routes(), key=lambda route: (route.method != "GET", not route.names_an_object)):
        answer = route.call(other_org.api, things)
        if route.method == "GET" and SECRET.lower() in answer.text.lower():
            wrong.append(f"{route} leaks")
        if route.names_an_object and answer.status_code != NOT_404.get(str(route), 404):
            wrong.append(f"{route} answers {answer.status_code}: {answer.text[:200]}")
    assert wrong == []
    assert rows_of(org) == before


def test_the_same_requests_reach_the_owners_objects_and_are_answered_as_described(org, things):
    """Without this, the outsider's 404s might only mean that the ids were wrong."""
    for route in guarded_routes():
        with transaction.atomic():
            answer = route.call(org.api, things)
            transaction.set_rollback(True)
        forget_policies()
        if route.names_an_object or route.method == "GET":
            expect(answer, 200, 201, 202, 204, 400, 403, 409)
        check_against_description(f"/{V2}{route.pattern}", answer)
