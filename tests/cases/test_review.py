"""Verdicts, notes and assignees: their events, their refusals, and what deleting things does to them."""

from datetime import timedelta

import pytest
from django.utils import timezone

from cases.models import AlertLink, CaseEntry
from evaluation.models import Decision
from evaluation.services.retention import decisions_purge
from tests.cases.steps import HOLD, VERDICT, cases_of, decide, event, opened, published, timeline
from tests.clients import expect, pick


def test_only_the_verdict_requests_its_action(org):
    case_id = opened(org)
    org.ok("POST", f"/cases/{case_id}/resolve", VERDICT | {"resolution_action": "block_customer"})
    org.ok("POST", f"/cases/{case_id}/notes", {"note": "Later"})
    payloads = [each.payload for each in published(org)]
    assert [pick(each["downstream_action"], "requested", "action", "status", "source") for each in payloads] == [
        (False, "none", "none", "case_lifecycle_event"),
        (True, "block_customer", "requested", "analyst_resolution"),
        (False, "block_customer", "none", "case_lifecycle_event"),
    ]
    assert {(len(each), len(each["case"])) for each in payloads} == {(26, 21)}
    assert payloads[1]["case"]["updated_at"] == payloads[2]["case"]["updated_at"] == payloads[1]["occurred_at"]


def test_a_second_and_different_verdict_is_a_conflict(org):
    path = f"/cases/{opened(org)}/resolve"
    first = org.ok("POST", path, VERDICT)["case"]
    assert org.ok("POST", path, VERDICT | {"resolution_note": "Other words"})["case"] == first
    for other in ({"resolution_disposition": "rejected"}, {"resolution_action": "block_customer"}):
        expect(org.api.post(path, json=VERDICT | other), 409)
    expect(org.api.post(path, json=VERDICT | {"resolution_label_id": 10**30}), 409)


def test_bad_input_changes_nothing(org, other_org):
    case_id, inactive = opened(org), org.user()["id"]
    org.ok("PUT", f"/users/{inactive}", {"active": False})
    foreign = other_org.ok("POST", "/labels", {"label_name": "FRAUD"})["label"]["el_id"]
    for user_id in (inactive, 0, -1, 10**30, "1", True, [1]):
        expect(org.api.patch(f"/cases/{case_id}", json={"assigned_to_user_id": user_id}), 422)
    for note in ("a\x00", "\u3000", 5, None, " " * 5000 + "a"):
        expect(org.api.post(f"/cases/{case_id}/notes", json={"note": note}), 422)
    for name, values in {"resolution_label_id": (foreign, 0, 10**30), "resolution_action": (None, [], {}, "")}.items():
        for value in values:
            expect(org.api.post(f"/cases/{case_id}/resolve", json=VERDICT | {name: value}), 422)
    for decision_id in (0, 10**30):
        expect(org.api.post(f"/cases/{case_id}/resolve", json=VERDICT | {"expected_current_ed_id": decision_id}), 409)
    expect(org.api.get(f"/cases/{10**30}"), 404)
    assert timeline(org, case_id) == ["created"]


def test_deleting_a_user_unassigns_their_cases_and_keeps_their_verdicts(org):
    active, resolved, api = opened(org, "t1"), opened(org, "t2"), org.api_with("manage_cases")
    user_id = expect(api.get("/auth/me"))["id"]
    expect(api.patch(f"/cases/{active}", json={"assigned_to_user_id": user_id}))
    expect(api.post(f"/cases/{resolved}/resolve", json=VERDICT))
    org.ok("DELETE", f"/users/{user_id}")
    body = org.ok("GET", f"/cases/{active}")
    assert pick(body["case"], "status", "assigned_to_user_id") == ("open", None)
    assert [entry["actor_user_id"] for entry in body["events"]] == [None, user_id, org.ok("GET", "/auth/me")["id"]]
    assert pick(org.ok("GET", f"/cases/{resolved}")["case"], "resolved_by_user_id", "resolved_by_email") == (
        user_id,
        None,
    )


def test_a_label_in_a_verdict_cannot_be_deleted_though_the_decision_has_another(org):
    org.ok("POST", "/labels", {"label_name": "GOOD"})
    label_id = org.ok("POST", "/labels", {"label_name": "FRAUD"})["label"]["el_id"]
    org.ok("POST", f"/cases/{opened(org)}/resolve", VERDICT | {"resolution_label_id": label_id})
    org.ok("POST", "/labels/mark-event", {"transaction_id": "t1", "label_name": "GOOD"})
    assert "verdict" in expect(org.api.delete("/labels/FRAUD"), 409)["detail"]


@pytest.mark.parametrize("is_reopened", [False, True])
def test_retention_keeps_what_an_active_case_needs_and_removes_a_resolved_one(org, actor, is_reopened):
    active, resolved = opened(org, "active"), opened(org, "resolved")
    org.ok("POST", f"/cases/{resolved}/resolve", VERDICT)
    link = {"incident_id": 1, "alert_id": 1, "decision_id": 1, "triggered_at": timezone.now()}
    AlertLink(org_id=org.org_id, case_id=resolved, **link).save()
    if is_reopened:
        decide(org, event("resolved", HOLD, hour=13))
    decisions_purge(actor, before=timezone.now() + timedelta(seconds=1))
    counts = [model.objects.for_org(org.org_id).count() for model in (Decision, CaseEntry, AlertLink)]
    assert (len(cases_of(org)), counts) == ((3, [3, 4, 1]) if is_reopened else (1, [1, 1, 0]))
    assert timeline(org, active) == ["created"]


def test_retention_counts_from_a_cases_last_entry_so_a_late_verdict_is_still_published(org, actor):
    case_id = opened(org, decided_at=timezone.now() - timedelta(days=40))
    for action, body in (("resolve", VERDICT), ("notes", {"note": "Later"})):
        before = timezone.now()
        org.ok("POST", f"/cases/{case_id}/{action}", body)
        assert decisions_purge(actor, before=before) == 0
    assert len(org.ok("GET", "/integration-events", params={"event_type": "case.resolved"})["events"]) == 1
    assert decisions_purge(actor, before=timezone.now()) == 1
    assert cases_of(org) == []
