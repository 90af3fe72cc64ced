"""Every URL of the console, as each kind of visitor. A page added later is walked without being named here."""

from itertools import product

import pytest
from django.test import Client

from accounts.models import User
from core.permissions import Permission
from tests.clients import PASSWORD
from tests.console.furnishing import catch_up, furnish
from tests.console.urls import MODELS, console_urls, newest

SECRET = "zebra"  # in every text that furnish() writes
# These take a POST from someone who may only read, and store nothing.
READING_POSTS = {"index", "search", "rule_check", "rule_test", "feature_preview", "password_change"}
READING_POSTS |= {"rule_examples_check", "identity_rule_try", "feature_switch_impact"}
# Here a reader may act, as over the API. What the walk sends gives them nothing to do.
READERS_ACTS = {
    "bell",
    "rule_quality",
    "quality_report",
    "analytics_incident_press",
    "analytics_incident_press_for_each",
}
# These concern only their visitor, so they need no permission.
OPEN_TO_MEMBERS = {"index", "search", "password_change"}


@pytest.fixture
def targets(org):
    furnish(org)
    catch_up(org)
    return [target for target in console_urls(org.org_id) if target.name not in ("login", "logout")]


def stored(org):
    return {
        name: list(model.unscoped.filter(org_id=org.org_id).order_by("pk").values()) for name, model in MODELS.items()
    } | {"roles held": list(User.roles.through.objects.filter(user__org_id=org.org_id).order_by("pk").values())}


def probe(org):
    """Values that real forms and filters accept, naming the organisation's objects wherever they can."""
    rule, decision, label, role = (newest(name, org.org_id).pk for name in ("rule", "decision", "label", "role"))
    query = {"q": SECRET[:-1], "decision": decision, "rule": rule, "label": label, "before": decision, "compare": 1}
    form = {
        "name": "WALKED",
        "description": "walked",
        "logic": "return !HOLD",
        "lane": "main",
        "send_to": "save",
        "based_on": 3,
        "selected": rule,
        "order": rule,
        "roles": role,
        "values": "walked",
        "type": "string",
        "label": "GENUINE",
        "kind": "api",
        "sample": '{"amount": 1}',
        "form": "runtime",
        "mode": "first_match",
    }
    return query, form


def parts(target, query):
    """A list turns away a whole query for one parameter that it does not know, so it gets them one by one."""
    return [{name: value} for name, value in query.items()] if target.name.endswith("_changelist") else [query]


def visits(client, targets, org):
    query, form = probe(org)
    for target in targets:
        yield target, "GET", (plain := client.get(target.url))
        yield target, "POST", client.post(target.url, form)
        if plain.status_code == 200:
            for part in parts(target, query):
                yield target, "GET", client.get(target.url, part)


def test_an_administrator_of_another_organisation_sees_and_changes_nothing(org, other_org, targets, signed_in):
    before = stored(org)
    for target, method, response in visits(signed_in(other_org.email), targets, org):
        assert response.status_code in ((404, 405) if target.names_an_object else range(200, 406)), (method, target)
        assert SECRET not in response.text.lower(), (method, target)
        assert org.name not in response.text, (method, target)
    assert stored(org) == before


def test_a_user_who_may_only_read_changes_nothing(org, targets, signed_in):
    reader = org.member(*(name for name in Permission if name.startswith("view_")), "access_audit_trail")
    client, before = signed_in(reader), stored(org)
    for target, method, response in visits(client, targets, org):
        must_refuse = method == "POST" and target.name not in READING_POSTS | READERS_ACTS
        assert response.status_code in ((403, 405) if must_refuse else (200, 302, 403, 405)), (method, target)
    assert stored(org) == before


def test_a_member_with_no_role_is_refused_everywhere(org, targets, signed_in):
    client, before = signed_in(org.member()), stored(org)
    for target, method, response in visits(client, targets, org):
        assert response.status_code in ((200,) if target.name in OPEN_TO_MEMBERS else (403, 405)), (method, target)
        assert SECRET not in response.text.lower(), (method, target)
    assert stored(org) == before


def test_an_operator_sees_nothing_that_is_in_an_organisation(org, targets, signed_in):
    client = signed_in(User.unscoped.create_superuser("operator@example.com", PASSWORD).email)
    before = stored(org)
    for target, method, response in visits(client, targets, org):
        is_theirs = target.name in OPEN_TO_MEMBERS or target.name.startswith("accounts_organisation_")
        assert is_theirs or response.status_code in (403, 405), (method, target)
        assert SECRET not in response.text.lower(), (method, target)
        assert org.email not in response.text, (method, target)
    assert stored(org) == before


def test_a_stranger_is_sent_to_sign_in(org, targets):
    for target, method, response in visits(Client(), targets, org):
        assert response.headers.get("Location", "").startswith("/admin/login/"), (method, target)


def test_nothing_changes_on_a_get_or_without_the_csrf_token(org, targets, signed_in):
    client, before = signed_in(org.email, enforce_csrf_checks=True), stored(org)
    query, form = probe(org)
    for target in targets:
        assert client.get(target.url, query | form).status_code < 500, target
        assert client.post(target.url, form).status_code == 403, target
    assert stored(org) == before


def test_every_page_shows_markup_as_text_under_a_content_security_policy(org, targets, signed_in):
    shown = set()
    for target, method, response in visits(signed_in(org.email), targets, org):
        assert response.status_code < 500, (method, target)
        if response.headers["Content-Type"] == "application/json":
            continue
        assert "<x-mark" not in response.text.lower(), (method, target)
        assert "script-src 'self' 'unsafe-eval'" in response.headers["Content-Security-Policy"], (method, target)
        if "&lt;x-mark" in response.text.lower():
            shown.add(target.name)
    assert shown >= {"rules_rule_change", "rules_userlist_change", "evaluation_decision_change", "rule_test", "search"}
    assert shown >= {"impact_report", "backtest_report", "tuning_report", "quality_report", "jobs_job_change", "bell"}
    assert shown >= {"traffic", "happening", "label_trends", "analytics_alert_change", "analytics_incident_changelist"}
    assert shown >= {"rule_examples", "rules_changerequest_change", "rules_identityrule_change", "identity_rule_try"}
    assert shown >= {"audit_logrecord_change", "identity_rule_history", "rule_change_requests"}
    assert shown >= {"cases_case_changelist", "cases_case_change"}


def test_no_page_fails_on_a_nonsensical_value(org, targets, signed_in):
    client = signed_in(org.email)
    query, form = probe(org)
    names = [*query, "p", "o", "period", "since", "status__exact", "password__startswith", "_to_field"]
    for target, value in product(targets, ["\x00", "9" * 5000, "-1.é²"]):
        if "/do/" not in target.url:  # which reads no value, and would delete what later URLs name
            for part in parts(target, dict.fromkeys(names, value)):
                assert client.get(target.url, part).status_code < 500, (target, list(part))
            assert client.post(target.url, dict.fromkeys([*form, "next"], value)).status_code < 500, target
