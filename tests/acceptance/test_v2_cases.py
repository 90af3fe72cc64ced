"""Cases, their timelines, and their links from alerts."""

from datetime import UTC, datetime, timedelta

import pytest

from tests.clients import expect, pick

LADDER = """\
if $amount > 500:
    return !CANCEL
if $amount > 100:
    return !HOLD
if $amount < 0:
    return !RELEASE"""
CANCEL, HOLD, NOTHING, RELEASE = 900, 200, 50, -1


def send(org, transaction_id, amount, hour=12, **fields):
    at = f"2026-03-01T{hour:02}:00:00Z"
    return org.decide({"amount": amount}, transaction_id=transaction_id, effective_at=at, **fields)


def cases(org, **filters):
    return org.ok("GET", "/cases", params=filters)["cases"]


def queue(org, **filters):
    return [case["transaction_id"] for case in cases(org, **filters)]


def opened(org, transaction_id="t1", amount=HOLD):
    send(org, transaction_id, amount)
    return cases(org, transaction_id=transaction_id)[0]["id"]


def detail(org, case_id):
    return org.ok("GET", f"/cases/{case_id}")


def timeline(org, case_id):
    return [event["event_type"] for event in detail(org, case_id)["events"]]


def assign(org, case_id, user_id):
    return org.api.patch(f"/cases/{case_id}", json={"assigned_to_user_id": user_id})


def resolve(org, case_id, **fields):
    body = {"resolution_disposition": "approved", "resolution_note": "checked", **fields}
    return org.api.post(f"/cases/{case_id}/resolve", json=body)


def me(org):
    return org.ok("GET", "/auth/me")["id"]


def spike(org, name="spike"):
    body = {"name": name, "outcome": "HOLD", "threshold": 1, "window_seconds": 3600}
    return org.ok("POST", "/alerts/rules", body)["rule"]["id"]


@pytest.fixture
def org(new_org):
    org = new_org()
    org.rule(LADDER, rid="LADDER")
    return org


# Opening and rescoring


def test_only_an_outcome_that_is_not_neutral_opens_a_case(org):
    send(org, "quiet", NOTHING)
    send(org, "neutral", RELEASE)
    org.ok("POST", "/event-tests", {"transaction_id": "dry", "effective_at": 1, "event_data": {"amount": HOLD}})
    assert org.ok("GET", "/cases") == {"cases": [], "total": 0}
    decision = send(org, "t1", HOLD)
    (case,) = cases(org)
    assert case.pop("id") and case.pop("created_at") and case.pop("updated_at")
    assert {key: value for key, value in case.items() if value is not None} == {
        "transaction_id": "t1",
        "current_event_version_id": decision["event_version_id"],
        "current_evaluation_decision_id": decision["evaluation_id"],
        "opened_by_evaluation_decision_id": decision["evaluation_id"],
        "resolved_outcome": "HOLD",
        "status": "open",
        "decision_state": "current",
        "priority": 2,
    }
    assert len(case) == 20


def test_the_detail_shows_the_decision_and_the_timeline(org):
    body = detail(org, opened(org))
    decision_id = body["case"]["current_evaluation_decision_id"]
    evaluation = body["evaluation"]
    assert pick(evaluation, "evaluation_decision_id", "event_version", "is_current") == (decision_id, 1, True)
    assert pick(evaluation, "event_data", "outcome_counters") == ({"amount": HOLD}, {"HOLD": 1})
    (rule,) = evaluation["triggered_rules"]
    assert pick(rule, "rid", "outcome", "referenced_fields") == ("LADDER", "HOLD", ["amount"])
    (event,) = body["events"]
    assert pick(event, "event_type", "actor_user_id", "source_ed_id") == ("created", None, decision_id)
    assert event["details"] == {
        "current_evaluation_decision_id": decision_id,
        "resolved_outcome": "HOLD",
        "reopened_from_case_id": None,
    }
    assert body["alerts"] == []


def test_a_new_current_version_rescores_the_active_case(org):
    first, second = send(org, "t1", HOLD), send(org, "t1", CANCEL, hour=13)
    send(org, "t1", CANCEL, hour=13)
    send(org, "t1", HOLD + 1, hour=1)
    (case,) = cases(org)
    assert pick(case, "resolved_outcome", "previous_resolved_outcome", "priority") == ("CANCEL", "HOLD", 1)
    assert case["current_evaluation_decision_id"] == second["evaluation_id"]
    assert case["previous_evaluation_decision_id"] == case["opened_by_evaluation_decision_id"] == first["evaluation_id"]
    assert timeline(org, case["id"]) == ["created", "rescored"]


def test_a_harmless_version_leaves_the_case_open(org):
    case_id = opened(org)
    for hour, amount, wanted in (
        (13, RELEASE, ("rescored_neutral", "RELEASE", 3)),
        (14, NOTHING, ("rescored_non_caseable", None, 0)),
        (15, HOLD, ("current", "HOLD", 2)),
    ):
        send(org, "t1", amount, hour)
        assert pick(cases(org)[0], "status", "decision_state", "resolved_outcome", "priority") == ("open", *wanted)
    assert timeline(org, case_id) == ["created", "rescored_non_caseable", "rescored_non_caseable", "rescored"]


def test_a_new_version_after_resolution_opens_another_case(org):
    first = opened(org)
    expect(resolve(org, first), 200)
    send(org, "t1", RELEASE, hour=13)
    assert len(cases(org)) == 1
    send(org, "t1", CANCEL, hour=14)
    new, old = cases(org)
    assert pick(new, "status", "reopened_from_case_id", "previous_resolved_outcome") == ("open", first, None)
    assert pick(old, "id", "status", "resolved_outcome") == (first, "resolved", "HOLD")


@pytest.mark.differs
def test_a_duplicate_does_not_reopen_a_resolved_case(org):
    expect(resolve(org, opened(org)), 200)
    assert send(org, "t1", HOLD)["evaluation_status"] == "duplicate"
    assert [case["status"] for case in cases(org)] == ["resolved"]


# Working a case


def test_assigning_moves_a_case_into_review_and_back(org):
    case_id, user_id = opened(org), me(org)
    for _ in range(2):
        case = expect(assign(org, case_id, user_id), 200)["case"]
        assert pick(case, "status", "assigned_to_user_id", "assigned_to_email") == ("in_review", user_id, org.email)
    assert org.ok("PATCH", f"/cases/{case_id}", {})["case"]["assigned_to_user_id"] == user_id
    assert pick(expect(assign(org, case_id, None), 200)["case"], "status", "assigned_to_email") == ("open", None)
    assert [event["details"] for event in detail(org, case_id)["events"][1:]] == [
        {"previous_assigned_to_user_id": None, "assigned_to_user_id": user_id},
        {"previous_assigned_to_user_id": user_id, "assigned_to_user_id": None},
    ]


def test_notes_are_trimmed_and_bounded(org):
    case_id = opened(org)
    event = expect(org.api.post(f"/cases/{case_id}/notes", json={"note": " rang the bank\n"}), 201)["event"]
    assert pick(event, "event_type", "actor_user_id", "details") == ("note", me(org), {"note": "rang the bank"})
    for body in ({}, {"note": " "}, {"note": "x" * 5001}):
        expect(org.api.post(f"/cases/{case_id}/notes", json=body), 422)
    assert timeline(org, case_id) == ["created", "note"]


def test_resolving_records_the_verdict_and_frees_the_assignee(org):
    case_id, user_id = opened(org), me(org)
    label_id = org.ok("POST", "/labels", {"label_name": "FRAUD"})["label"]["el_id"]
    expect(assign(org, case_id, user_id), 200)
    verdict = {
        "resolution_disposition": "confirmed_fraud",
        "resolution_action": "block_customer",
        "resolution_note": "stolen card",
        "resolution_label_id": label_id,
    }
    for wrong in ({"resolution_disposition": "APPROVED"}, {"resolution_action": "x"}, {"resolution_note": " "}):
        expect(resolve(org, case_id, **wrong), 422)
    case = expect(resolve(org, case_id, **verdict), 200)["case"]
    assert verdict.items() <= case.items()
    assert pick(case, "status", "assigned_to_user_id", "resolved_by_email") == ("resolved", None, org.email)
    assert expect(resolve(org, case_id, **verdict), 200)["case"] == case
    expect(assign(org, case_id, user_id), 422)
    *_, last = events = detail(org, case_id)["events"]
    assert (len(events), last["details"]) == (3, {"previous_status": "in_review", "status": "resolved", **verdict})


def test_resolving_a_stale_score_is_a_conflict(org):
    seen, latest = send(org, "t1", HOLD), send(org, "t1", CANCEL, hour=13)
    case_id = cases(org)[0]["id"]
    expect(resolve(org, case_id, expected_current_ed_id=seen["evaluation_id"]), 409)
    assert cases(org)[0]["status"] == "open"
    case = expect(resolve(org, case_id, expected_current_ed_id=latest["evaluation_id"]), 200)["case"]
    assert case["resolution_action"] == "none"


@pytest.mark.differs
def test_a_resolution_label_labels_the_event(org):
    label_id = org.ok("POST", "/labels", {"label_name": "FRAUD"})["label"]["el_id"]
    expect(resolve(org, opened(org), resolution_label_id=label_id), 200)
    assert org.ok("GET", "/tested-events")["events"][0]["label_name"] == "FRAUD"
    expect(org.api.delete("/labels/FRAUD"), 409)


def test_the_queue_is_filtered_and_paged(org):
    first, _, third = opened(org, "Pay-1"), opened(org, "pay-2", CANCEL), opened(org, "refund-3")
    expect(resolve(org, third), 200)
    expect(assign(org, first, me(org)), 200)
    assert queue(org) == ["Pay-1", "refund-3", "pay-2"]
    page = org.ok("GET", "/cases?limit=1&offset=1")
    assert (page["total"], [case["id"] for case in page["cases"]]) == (3, [third])
    assert queue(org, status="open") == queue(org, outcome=" cancel") == ["pay-2"]
    assert queue(org, assigned_to="me") == queue(org, assigned_to=me(org)) == ["Pay-1"]
    assert queue(org, assigned_to="unassigned", q="PAY") == ["pay-2"]
    assert queue(org, priority_min=2) == ["Pay-1", "refund-3"]
    assert queue(org, transaction_id="pay-1") == queue(org, status="nonsense") == []
    today = datetime.now(UTC).date()
    assert len(queue(org, created_from=str(today - timedelta(days=1)), created_to=str(today))) == 3
    for query in ("limit=0", "limit=201", "offset=-1", "priority_min=-1", "assigned_to=bob", "created_from=soon"):
        expect(org.api.get(f"/cases?{query}"), 422)


def test_each_route_needs_its_own_permission(org):
    case_id = opened(org)
    routes = {
        "view_cases": [("GET", path, None) for path in ("/cases", "/cases/assignees", f"/cases/{case_id}")],
        "manage_cases": [
            ("PATCH", f"/cases/{case_id}", {}),
            ("POST", f"/cases/{case_id}/notes", {"note": "x"}),
            ("POST", f"/cases/{case_id}/resolve", {"resolution_disposition": "approved", "resolution_note": "x"}),
        ],
    }
    for held in routes:
        client = org.api_with(held)
        for needed, calls in routes.items():
            for method, path, body in calls:
                expect(client.request(method, path, json=body), *((200, 201) if held == needed else (403,)))
    expect(org.http.get("/api/v2/cases", headers={"X-API-Key": org.api_key}), 401)


def test_another_organisation_sees_nothing(org, other_org):
    case_id = opened(org)
    assert cases(other_org) == []
    expect(other_org.api.get(f"/cases/{case_id}"), 404)
    expect(assign(other_org, case_id, None), 404)
    expect(other_org.api.post(f"/cases/{case_id}/notes", json={"note": "x"}), 404)
    expect(resolve(other_org, case_id), 404)
    expect(assign(org, case_id, me(other_org)), 422)
    assert org.ok("GET", "/cases/assignees") == {"users": [{"id": me(org), "email": org.email}]}


# Alerts


def test_an_incident_is_linked_to_the_cases_behind_it(org):
    alert_id = spike(org)
    opened(org, "other", CANCEL)
    case_id, _ = opened(org, "t1"), opened(org, "t2")
    (note,) = org.eventually(lambda: org.ok("GET", "/notifications")["notifications"], 90)
    incident_id = note["source_id"]
    assert note["action_url"] == f"/cases?alert_incident_id={incident_id}"
    for filters in ({"alert_incident_id": incident_id}, {"alert_rule_id": alert_id}, {"alert_severity": "Critical"}):
        assert sorted(queue(org, **filters)) == ["t1", "t2"]
    (link,) = detail(org, case_id)["alerts"]
    assert pick(link, "incident_id", "alert_rule_id", "alert_rule_name") == (incident_id, alert_id, "spike")
    assert pick(link, "outcome", "severity", "observed_count", "threshold") == ("HOLD", "critical", 2, 1)
    assert timeline(org, case_id) == ["created", "alert_linked"]


@pytest.mark.differs
def test_an_alert_does_not_reopen_a_resolved_case(org):
    expect(resolve(org, opened(org, "t1")), 200)
    spike(org)
    opened(org, "t2")
    org.eventually(lambda: org.ok("GET", "/notifications")["notifications"], 90)
    assert [case["status"] for case in cases(org, transaction_id="t1")] == ["resolved"]
