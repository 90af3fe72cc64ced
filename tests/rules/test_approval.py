"""No way of putting logic into service gets past a failing example or, where one is required, a second person."""

import pytest

from core.actor import Actor
from core.errors import Forbidden
from rules.services.change_requests import change_request_approve, change_request_open, change_request_reject
from tests.clients import expect
from tests.databases import everything_stored
from tests.jobs.helpers import run_jobs

OLD, NEW = "return !HOLD", "return !CANCEL"


def prepare_promote(org):
    rule = org.rule(NEW, active=False)
    return rule, lambda: org.api.post(f"/rules/{rule}/promote")


def prepare_resume(org):
    rule = org.rule(NEW)
    org.ok("POST", f"/rules/{rule}/pause")
    return rule, lambda: org.api.post(f"/rules/{rule}/resume")


def prepare_auto_promotion(org):
    rule = org.rule(OLD)
    org.ok("PUT", "/settings/runtime", {"auto_promote_active_rule_updates": True})
    return rule, lambda: org.api.put(f"/rules/{rule}", json={"logic": NEW})


def prepare_rollout(org):
    rule = org.rule(OLD)
    return rule, lambda: org.api.post(f"/rules/{rule}/rollout", json={"logic": NEW, "traffic_percent": 100})


def prepare_wider_rollout(org):
    rule = org.rule(OLD)
    org.ok("POST", f"/rules/{rule}/rollout", {"logic": NEW, "traffic_percent": 1})
    return rule, lambda: org.api.post(f"/rules/{rule}/rollout", json={"traffic_percent": 100})


def prepare_candidate_promotion(kind):
    def prepare(org):
        rule = org.rule(OLD)
        org.ok("POST", f"/rules/{rule}/{kind}", {"logic": NEW, "traffic_percent": 1})
        return rule, lambda: org.api.post(f"/rules/{rule}/{kind}/promote")

    return prepare


def prepare_approval(**fields):
    def prepare(org):
        rule = org.rule(OLD)
        request, approver = ask(org, rule, **fields), colleague(org)
        return rule, lambda: approver.post(f"/change-requests/{request['id']}/approve")

    return prepare


ALONE = {
    "promote": prepare_promote,
    "resume": prepare_resume,
    "auto-promotion": prepare_auto_promotion,
    "rollout": prepare_rollout,
    "wider rollout": prepare_wider_rollout,
    "shadow promotion": prepare_candidate_promotion("shadow"),
    "rollout promotion": prepare_candidate_promotion("rollout"),
}
WAYS = {**ALONE, "approval": prepare_approval(), "approved rollout": prepare_approval(traffic_percent=100)}


def require_approval(org, required=True):
    assert org.ok("PUT", "/settings/approval", {"required": required}) == {"required": required}


def ask(org, rule, **fields):
    return expect(org.api.post("/change-requests", json={"r_id": rule, "logic": NEW, "reason": "Why", **fields}), 201)


def colleague(org):
    return org.api_with("promote_rules")


def serves(org):
    return org.decide({})["resolved_outcome"]


@pytest.mark.parametrize("way", WAYS)
def test_a_failing_example_stops_every_way(org, way):
    rule, attempt = WAYS[way](org)
    example = org.ok("POST", f"/rules/{rule}/examples", {"name": "Known good", "event_data": {}, "expected": "HOLD"})
    before = everything_stored()
    assert "Known good" in expect(attempt(), 400)["detail"]
    assert everything_stored() == before
    org.ok("DELETE", f"/rules/{rule}/examples/{example['id']}")
    expect(attempt(), 200)
    assert serves(org) == "CANCEL"


@pytest.mark.parametrize("way", ALONE)
def test_required_approval_stops_every_way_that_takes_one_person(org, way):
    _, attempt = WAYS[way](org)
    require_approval(org)
    before = everything_stored()
    assert "change request" in expect(attempt(), 409)["detail"]
    assert everything_stored() == before
    require_approval(org, False)
    expect(attempt(), 200)
    assert serves(org) == "CANCEL"


def test_stopping_and_watching_stay_immediate(org):
    rule = org.rule(OLD)
    org.ok("POST", f"/rules/{rule}/rollout", {"traffic_percent": 5})
    require_approval(org)
    for method, action in (("DELETE", "rollout"), ("POST", "shadow"), ("DELETE", "shadow"), ("POST", "pause")):
        org.ok(method, f"/rules/{rule}/{action}")
    assert serves(org) is None


def test_an_active_rule_serves_as_it_is_until_someone_else_approves(org):
    rule, approver = org.rule(OLD, rid="A"), colleague(org)
    require_approval(org)
    request = ask(org, rule, description="new")
    path = f"/change-requests/{request['id']}"
    assert (request["status"], request["base_logic"], request["logic"], request["author"]) == (
        "open",
        OLD,
        NEW,
        org.email,
    )
    assert org.ok("GET", "/change-requests") == {"change_requests": [org.ok("GET", path)]}
    expect(org.api.post(f"{path}/approve"), 403)
    assert serves(org) == "HOLD"

    assert expect(approver.post(f"{path}/approve"), 200)["status"] == "approved"
    stored = org.ok("GET", f"/rules/{rule}")
    assert (stored["logic"], stored["description"], stored["status"], serves(org)) == (NEW, "new", "active", "CANCEL")
    assert stored["approved_by"] == expect(approver.get("/auth/me"))["id"]
    expect(approver.post(f"{path}/approve"), 409)
    assert org.ok("GET", "/change-requests?status=open") == {"change_requests": []}


def test_opening_a_request_starts_an_impact_report_and_tells_only_the_approvers(org):
    rule = org.rule(OLD)
    org.decide({})
    request = ask(org, rule)
    run_jobs()
    (transition,) = org.ok("GET", f"/impact/{request['impact_id']}")["result"]["transitions"]
    assert (transition["from"], transition["to"], transition["count"]) == ("HOLD", "CANCEL", 1)
    for permissions, told in ((["view_alerts"], []), (["view_alerts", "promote_rules"], [request["id"]])):
        notes = expect(org.api_with(*permissions).get("/notifications"))["notifications"]
        assert [note["source_id"] for note in notes] == told


def test_an_author_is_still_the_author_under_a_new_address(org, actor):
    request = ask(org, org.rule(OLD))
    org.ok("PUT", f"/users/{actor.user_id}", {"email": "someone-else@example.com"})
    expect(org.api.post(f"/change-requests/{request['id']}/approve"), 403)


@pytest.mark.parametrize("kind", ["shadow", "rollout"])
@pytest.mark.parametrize("percent", [None, 100])
def test_an_approval_replaces_any_candidate(org, kind, percent):
    rule = org.rule(OLD)
    org.ok("POST", f"/rules/{rule}/{kind}", {"logic": "return !RELEASE", "traffic_percent": 100})
    expect(colleague(org).post(f"/change-requests/{ask(org, rule, traffic_percent=percent)['id']}/approve"), 200)
    (row,) = org.ok("GET", "/rules")["rules"]
    assert (row["in_shadow"], row["rollout_percent"], serves(org)) == (False, percent, "CANCEL")


@pytest.mark.parametrize(("method", "action"), [("PUT", ""), ("POST", "/pause"), ("DELETE", "")])
def test_a_request_cannot_be_approved_once_its_rule_has_changed(org, method, action):
    rule = org.rule(OLD)
    request = ask(org, rule)
    org.ok(method, f"/rules/{rule}{action}", {"logic": "return !RELEASE"})
    expect(colleague(org).post(f"/change-requests/{request['id']}/approve"), 409)
    assert (org.ok("GET", f"/change-requests/{request['id']}")["status"], serves(org)) == ("open", None)


def test_of_simultaneous_approvals_one_takes_effect(at_once, org):
    rule = org.rule(OLD)
    first, second = ask(org, rule)["id"], ask(org, rule, logic="return !RELEASE")["id"]
    approvals = [(colleague(org), request) for request in (first, first, second)]
    statuses = at_once(*[lambda c=c, r=r: c.post(f"/change-requests/{r}/approve").status_code for c, r in approvals])
    assert sorted(statuses) == [200, 409, 409]
    assert len(org.ok("GET", f"/rules/{rule}")["revisions"]) == 2


def test_a_request_is_rejected_by_an_approver_or_withdrawn_by_its_author(org):
    rule, editors = org.rule(OLD), [org.api_with("modify_rule") for _ in range(2)]
    for closer in (editors[0], colleague(org)):
        request = expect(editors[0].post("/change-requests", json={"r_id": rule, "reason": "Why"}))
        path = f"/change-requests/{request['id']}"
        expect(editors[1].post(f"{path}/reject", json={"reason": "No"}), 403)
        expect(closer.post(f"{path}/reject", json={"reason": " "}), 422)
        closed = expect(closer.post(f"{path}/reject", json={"reason": "No"}), 200)
        assert (closed["status"], closed["rejection_reason"]) == ("rejected", "No")
        expect(org.api.post(f"{path}/approve"), 409)


def test_a_request_that_could_never_be_applied_is_not_opened(org):
    draft, archived = org.rule(OLD, active=False), org.rule(OLD)
    allowlist = org.rule("return !RELEASE", evaluation_lane="allowlist")
    org.ok("POST", f"/rules/{archived}/archive")
    for body in (
        {"r_id": draft, "logic": "if"},
        {"r_id": draft, "traffic_percent": 5},
        {"r_id": archived},
        {"r_id": allowlist, "logic": OLD},
    ):
        expect(org.api.post("/change-requests", json={"reason": "Why", **body}), 400)
    assert org.ok("GET", "/change-requests") == {"change_requests": []}


def test_only_a_person_can_approve(org, actor):
    request = change_request_open(actor, org.rule(OLD), reason="Stricter", logic=NEW)
    with pytest.raises(Forbidden, match="someone other than its author"):
        change_request_approve(Actor.for_command(org.org_id, "script"), request.pk)


def test_a_key_is_not_the_author_of_a_request_that_no_user_opened(org):
    request = change_request_open(Actor.for_command(org.org_id, "import"), org.rule(OLD), reason="Stricter", logic=NEW)
    with pytest.raises(Forbidden, match="promote_rules"):
        change_request_reject(Actor(org.org_id, "key:other"), request.pk, reason="No")
