"""Logic rules in the solver and in the decision log."""

import time

import pytest
from django.db import OperationalError, connection
from django.test.utils import CaptureQueriesContext

from tests.audit.decision_log.calls import audited, create, found, key_id, records, refused, solve
from tests.clients import expect, ok

HIGH = "if $amount > 100:\n    return !HOLD"
HOLD = [{"outcome": "HOLD"}]
UNKNOWN, NOT_PUBLISHED = "Unknown rule or rule version", "Rule state is not published"


def logged(org, logic=HIGH, **fields):
    rule_id = org.rule(logic, **fields)
    assert org.ok("PUT", f"/rules/{rule_id}/audit-logging", {"enabled": True}) == {"enabled": True}
    return rule_id


def results(org):
    return [(int(record["baseId"]), record["statusCode"], record["outputData"]) for record in records(org)]


def test_the_setting_changes_nothing_else_about_the_rule_and_outlives_edits(org, other_org):
    path = f"/rules/{org.rule(HIGH)}"

    def state():
        return [org.ok("GET", each) for each in (path, f"{path}/history", "/audit")]

    before = state()
    assert org.ok("GET", f"{path}/audit-logging") == {"enabled": False}
    org.ok("PUT", f"{path}/audit-logging", {"enabled": True})
    assert state() == before
    org.ok("PUT", path, {"description": "edited"})
    assert org.ok("GET", f"{path}/audit-logging") == {"enabled": True}
    expect(other_org.api.get(f"{path}/audit-logging"), 404)
    expect(org.api.put(f"{path}/audit-logging", json={"enabled": "yes"}), 422)


def test_a_decision_writes_a_record_for_each_logged_rule(org):
    rule_id = logged(org, rid="HIGH")
    org.rule("return !RELEASE")
    org.ok("POST", "/field-types", {"field_name": "amount", "configured_type": "integer"})
    answer = org.evaluate({"amount": "500"})
    [record] = records(org)
    expected = {
        "correlationId": answer.headers["X-Correlation-Id"],
        "baseId": str(rule_id),
        "ruleAlias": "HIGH",
        "type": "logic-rule",
        "status": "published",
        "version": 2,
        "tags": [],
        "inputSchema": {"amount": {}},
        "outputSchema": {"outcome": {}},
        "inputData": {"amount": "500"},
        "outputData": HOLD,
        "solverKey": key_id(org, "api"),
        "userId": None,
    }
    assert {name: record[name] for name in expected} == expected


def test_a_users_decision_names_the_user_and_takes_the_headers(org):
    logged(org)
    body = {"transaction_id": "t", "effective_at": 0, "event_data": {"amount": 1}}
    org.ok("POST", "/evaluate", body, headers={"X-Correlation-Id": "mine", "X-Debug": "true"})
    [record] = records(org, correlation_ids="mine", include_debug="true")
    assert (record["userId"], record["solverKey"]) == (str(org.ok("GET", "/auth/me")["id"]), None)
    assert (record["outputData"], record["debugLog"]) == ([], {"conditions": []})


def test_a_correction_is_logged_but_not_a_duplicate_or_a_dry_run(org):
    rule_id = logged(org)
    for amount in (500, 500, 1):
        org.decide({"amount": amount}, transaction_id="t")
    org.ok("POST", "/event-tests", {"transaction_id": "u", "effective_at": 0, "event_data": {"amount": 1}})
    assert results(org) == [(rule_id, 200, HOLD), (rule_id, 200, [])]


def test_only_the_rules_that_ran_are_logged(org):
    main, trusted = logged(org), logged(org, "if $vip:\n    return !RELEASE", evaluation_lane="allowlist")
    org.decide({"amount": 500, "vip": False})
    org.decide({"amount": 500, "vip": True})
    assert results(org) == [(trusted, 200, []), (main, 200, HOLD), (trusted, 200, [{"outcome": "RELEASE"}])]


def test_a_rollout_is_logged_with_the_outcome_that_was_served(org):
    rule_id = logged(org)
    org.ok("POST", f"/rules/{rule_id}/rollout", {"logic": "return !CANCEL", "traffic_percent": 100})
    org.decide({"amount": 500})
    assert results(org) == [(rule_id, 200, [{"outcome": "CANCEL"}])]


def test_a_rule_that_fails_a_decision_is_logged_once(org):
    failing, _unreached = logged(org), logged(org)
    answer = org.evaluate({})
    assert results(org) == [(failing, 400, [])]
    [record] = records(org, correlation_ids=answer.headers["X-Correlation-Id"])
    assert record["errorMessage"] == expect(answer, 400)["detail"]


def test_a_decision_is_not_stored_without_its_records(org, monkeypatch):
    def fail(*_):
        raise OperationalError("disk full")

    logged(org)
    monkeypatch.setattr("audit.decision_log.services.table._reserve", fail)
    expect(org.evaluate({"amount": 1}), 503)
    assert org.ok("GET", "/tested-events")["total"] == 0


def test_a_decision_takes_its_two_queries_once_logging_is_off_again(org):
    org.ok("PUT", f"/rules/{logged(org)}/audit-logging", {"enabled": False})
    org.decide({"amount": 1})
    with CaptureQueriesContext(connection) as queries:
        org.decide({"amount": 1})
    assert (len(queries), found(org)) == (2, [])


def test_the_solver_runs_a_rule_with_its_lists_and_stores_no_decision(org):
    list_id = org.ok("POST", "/user-lists", {"name": "Blocked"})["list"]["id"]
    org.ok("POST", f"/user-lists/{list_id}/entries", {"value": "XX"})
    rule_id = org.rule("if $country in @Blocked:\n    return !HOLD", rid="BLOCKED")
    assert ok(solve(org, rule_id, {"country": "XX"})) == HOLD
    assert ok(solve(org, "BLOCKED", [{"country": "NZ"}, {"country": "XX"}])) == [[], HOLD]
    assert (found(org), org.ok("GET", "/tested-events")["total"]) == ([], 0)

    org.ok("PUT", f"/rules/{rule_id}", {"logic": HIGH})
    org.ok("POST", f"/rules/{rule_id}/promote")
    org.ok("DELETE", f"/user-lists/{list_id}")
    refused(solve(org, "BLOCKED/2", {}), 400, "Revision 2 of rule 'BLOCKED' needs @Blocked, which no longer exists.")


def test_the_solver_reads_features_as_of_now(org):
    org.feature()
    rule_id = org.rule("if stat[card.uses] > 0:\n    return !HOLD")
    org.decide({"card": "a"}, effective_at=int(time.time()) - 5)
    assert ok(solve(org, rule_id, [{"card": "a"}, {"card": "b"}])) == [HOLD, []]


def test_only_a_revision_that_was_active_runs_and_only_while_the_rule_is(org):
    rule_id = org.rule(HIGH)
    org.ok("PUT", f"/rules/{rule_id}", {"logic": "return !CANCEL"})
    refused(solve(org, f"{rule_id}/2", {"amount": 500}), 400, NOT_PUBLISHED)
    org.ok("POST", f"/rules/{rule_id}/promote")
    assert ok(solve(org, f"{rule_id}/2", {"amount": 500})) == HOLD
    assert ok(solve(org, f"{rule_id}/4", {})) == [{"outcome": "CANCEL"}]
    refused(solve(org, f"{rule_id}/3", {}), 400, NOT_PUBLISHED)
    refused(solve(org, f"{rule_id}/5", {}), 400, UNKNOWN)
    org.ok("DELETE", f"/rules/{rule_id}")
    refused(solve(org, f"{rule_id}/2", {}), 400, UNKNOWN)


def test_an_id_comes_before_an_alias_and_an_alias_must_fit_one_rule(org, other_org):
    rule_id = org.rule(HIGH, rid="twin")
    create(org, str(rule_id))
    create(org, "twin", enabled=False)
    assert ok(solve(org, rule_id, {"amount": 500})) == HOLD
    refused(solve(org, "twin", {}), 400, "Rule alias is not unique")
    refused(solve(other_org, rule_id, {}), 400, UNKNOWN)


def test_the_setting_logs_every_solve_in_which_the_rule_ran(org):
    rule_id = logged(org)
    ok(solve(org, rule_id, {"amount": 500}))
    expect(solve(org, rule_id, {}), 400)
    org.ok("POST", f"/rules/{rule_id}/pause")
    refused(solve(org, rule_id, {}), 400, NOT_PUBLISHED)
    assert results(org) == [(rule_id, 200, HOLD), (rule_id, 400, [])]


@pytest.mark.parametrize("bad", [{}, {"amount": "text"}])
def test_a_failure_is_recorded_once_for_each_input(org, bad):
    rule_id = org.rule(HIGH, rid="HIGH")
    message = expect(audited(org, rule_id, "a", [{"amount": 500}, bad]), 400)["error"]["message"]
    assert message.startswith("Rule 'HIGH' failed")
    assert records(org, fields="statusCode,errorMessage") == [{"statusCode": 400, "errorMessage": message}] * 2
