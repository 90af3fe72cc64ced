"""Changes are tried on recent decisions before they are made."""

import json

import pytest
from django.core.management import CommandError

from audit.models import AuditEntry
from evaluation.preflight import recent_decisions, trying
from rules.services.lifecycle import rule_promote
from rules.services.preflight import PreflightBlocked, preflight
from rules.services.publishing import document_at, publishing_once
from tests.clients import expect

GOOD = "if $amount > 100:\n    return !HOLD"
BAD = "if $score > 5:\n    return !HOLD"  # two of the three events have no score
CLEAN = {"checked": 3, "would_fail": 0, "error": None}


@pytest.fixture
def org(org):
    for event in ({"amount": 1, "card": 7}, {"amount": 2, "card": 7}, {"amount": 3, "card": 7, "score": 9}):
        org.decide(event)
    return org


def block(org):
    org.ok("PUT", "/settings/safety", {"preflight": "block"})


def promoted(org, logic, **fields):
    return org.ok("POST", f"/rules/{org.rule(logic, active=False, **fields)}/promote")["preflight"]


def forced(org):
    return list(AuditEntry.objects.for_org(org.org_id).filter(action="forced"))


def promote(org):
    return "POST", f"/rules/{org.rule(BAD, active=False)}/promote", None


def resume(org):
    rule = org.rule(BAD)
    org.ok("POST", f"/rules/{rule}/pause")
    return "POST", f"/rules/{rule}/resume", None


def edit(org):
    org.ok("PUT", "/settings/runtime", {"auto_promote_active_rule_updates": True})
    return "PUT", f"/rules/{org.rule(GOOD)}", {"logic": BAD}


def roll_out(org):
    return "POST", f"/rules/{org.rule(GOOD)}/rollout", {"logic": BAD, "traffic_percent": 1}


def promote_shadow(org):
    rule = org.rule(GOOD)
    org.ok("POST", f"/rules/{rule}/shadow", {"logic": BAD})
    return "POST", f"/rules/{rule}/shadow/promote", None


def promote_rollout(org):
    _, path, body = roll_out(org)
    org.ok("POST", path, body)
    return "POST", f"{path}/promote", None


def approve(org):
    body = {"r_id": org.rule(GOOD), "logic": BAD, "reason": "Stricter"}
    opened = expect(org.api_with("modify_rule").post("/change-requests", json=body))
    return "POST", f"/change-requests/{opened['id']}/approve", None


def add_type(org):
    return "POST", "/field-types", {"field_name": "score", "configured_type": "integer", "required": True}


def change_type(org):
    org.ok("POST", "/field-types", {"field_name": "score", "configured_type": "integer"})
    return "PUT", "/field-types/score", {"configured_type": "integer", "required": True}


def delete_type(org):
    org.ok("POST", "/field-types", {"field_name": "amount", "configured_type": "string"})
    org.rule('if "score" not in t and len($amount) > 5:\n    return !HOLD')
    return "DELETE", "/field-types/amount", None


@pytest.mark.parametrize(
    "way",
    [promote, resume, edit, roll_out, promote_shadow, promote_rollout, approve, add_type, change_type, delete_type],
)
def test_every_way_into_service_is_blocked_until_it_is_forced(org, way):
    method, path, body = way(org)
    block(org)
    before = document_at(org.org_id), AuditEntry.unscoped.count()

    refusal = expect(org.api.request(method, path, json=body), 409)
    assert "2 of the newest 3 decisions" in refusal["detail"]
    assert (document_at(org.org_id), AuditEntry.unscoped.count()) == before

    found = org.ok(method, path, body, params={"force": "true"})["preflight"]
    assert found == refusal["preflight"]
    assert (found["checked"], found["would_fail"], bool(found["error"])) == (3, 2, True)
    assert document_at(org.org_id) != before[0]
    assert [entry.actor for entry in forced(org)] == [org.email]


def test_by_default_a_failure_is_reported_and_the_change_is_made(org):
    assert promoted(org, GOOD) == CLEAN
    assert "score" in promoted(org, BAD)["error"]
    assert org.evaluate({"amount": 1}).status_code == 400


def test_a_failure_that_exists_today_is_not_new_but_one_hidden_behind_it_is(org):
    org.rule(BAD)
    assert promoted(org, GOOD) == CLEAN

    hidden = promoted(org, "if $age > 5:\n    return !HOLD", rid="HIDDEN")
    assert hidden["would_fail"] == 3
    assert "HIDDEN" in hidden["error"]


def test_a_field_that_fails_today_does_not_hide_another(org):
    org.ok(*add_type(org))
    assert promoted(org, BAD) == CLEAN

    body = {"field_name": "card", "configured_type": "datetime"}
    assert org.ok("POST", "/field-types", body)["preflight"]["would_fail"] == 3


def test_a_rule_is_not_tried_on_events_that_would_not_reach_it(org):
    org.rule("if $amount == 1:\n    return !RELEASE", evaluation_lane="allowlist")
    assert promoted(org, BAD)["would_fail"] == 1


def test_only_the_newest_current_decisions_of_the_organisation_are_tried(org, other_org, monkeypatch):
    monkeypatch.setattr(trying, "DECISIONS", 2)
    org.decide({}, transaction_id="corrected")
    org.decide({"score": 1}, transaction_id="corrected", effective_at="2026-03-02T12:00:00Z")
    other_org.decide({})

    assert promoted(org, BAD) == CLEAN | {"checked": 2}


def test_trying_stops_when_its_time_is_up_and_says_so(org, monkeypatch):
    monkeypatch.setattr(trying, "MAX_SECONDS", -1)
    answer = org.ok(*promote(org))

    assert answer["preflight"]["checked"] == 1
    assert answer["warnings"] == ["There was time to try only 1 of the newest 3 decisions."]


def test_a_stored_value_is_used_while_its_feature_is_unchanged(org, monkeypatch):
    computed, compute = [], recent_decisions.past_readings

    def counting(policy, stats, rows, **options):
        computed.append(len(rows))
        return compute(policy, stats, rows, **options)

    feature = org.feature("spend", "sum", source_field="amount")
    first = org.rule("if stat[card.spend] == 1:\n    return !HOLD")
    org.decide({"amount": 1, "card": 8})
    monkeypatch.setattr(recent_decisions, "past_readings", counting)
    second = org.rule("if stat[card.spend] > 1:\n    return !HOLD", active=False)
    assert org.ok("POST", f"/rules/{second}/promote")["preflight"]["would_fail"] == 4
    assert set(computed) == {3}

    for rule in (first, second):
        org.ok("DELETE", f"/rules/{rule}")
    org.ok("DELETE", f"/features/{feature}")
    org.feature("spend", "sum", source_field="amount", empty_value=0)
    assert promoted(org, "if stat[card.spend] > 1:\n    return !HOLD")["would_fail"] == 0


def test_a_service_called_from_python_is_blocked_too(org, actor):
    rule = org.rule(BAD, active=False)
    block(org)
    with pytest.raises(PreflightBlocked):
        rule_promote(actor, rule)
    with pytest.raises(PreflightBlocked), publishing_once(actor):
        rule_promote(actor, rule)

    with preflight(actor, force=True) as run:
        assert rule_promote(actor, rule).is_active
    assert run.result.would_fail == 2


@pytest.fixture
def load(org, run_command, tmp_path):
    def run(entry, *flags):
        rules = [
            {"name": "A", "status": "active", "logic": BAD},
            {"name": "B", "status": "active", "logic": 'if "x" in @marks:\n    return !CANCEL'},
        ]
        policy = {"precedent_policy": 1, "rules": rules, "lists": [{"name": "marks", "entries": [entry]}]}
        (tmp_path / "policy.json").write_text(json.dumps(policy))
        return run_command("import_policy", tmp_path / "policy.json", "--org", org.name, *flags)

    return run


def test_a_dry_run_reports_preflight_and_leaves_nothing_in_the_cache(org, load):
    assert "Preflight: 2 of the newest 3 decisions would fail" in load("x", "--dry-run")
    assert json.loads(load("y", "--json"))["preflight"]["would_fail"] == 2
    assert org.decide({"score": 1})["resolved_outcome"] is None


def test_a_policy_file_is_blocked_as_a_whole_until_it_is_forced(org, load):
    block(org)
    with pytest.raises(CommandError, match="--force"):
        load("x")
    assert org.ok("GET", "/rules")["rules"] == []

    load("x", "--force")
    assert len(org.ok("GET", "/rules")["rules"]) == 2
    assert len(forced(org)) == 1


@pytest.mark.parametrize(
    ("policy", "card", "kind", "is_cut_off"),
    [
        ("previous_events", 7, "string", True),
        ("previous_events", 7, "float", False),
        ("received", 7, "string", False),
        ("received", "007", "integer", True),
    ],
)
def test_a_type_that_would_cut_off_an_entitys_history_warns(org, policy, card, kind, is_cut_off):
    org.feature(inclusion_policy=policy)
    org.decide({"card": card})

    warnings = org.ok("POST", "/field-types", {"field_name": "card", "configured_type": kind})["warnings"]
    assert ["stat[card.uses]" in warning for warning in warnings] == [True] * is_cut_off


@pytest.mark.parametrize(("policy", "is_cut_off"), [("previous_events", True), ("received", False)])
def test_deleting_a_type_can_cut_off_history_too(other_org, policy, is_cut_off):
    other_org.ok("POST", "/field-types", {"field_name": "card", "configured_type": "string"})
    other_org.feature(inclusion_policy=policy)
    other_org.decide({"card": 7})

    assert len(other_org.ok("DELETE", "/field-types/card")["warnings"]) == is_cut_off
