"""The decision log and the solver route."""

import re
import time
import uuid
from datetime import datetime, timedelta, timezone
from email.utils import format_datetime

import pytest

from tests.audit.decision_log.calls import (
    ALLOW,
    CONDITION,
    DENY,
    STEP_UP,
    audited,
    create,
    delete,
    evaluate,
    fill,
    found,
    identity,
    key_id,
    read,
    records,
    refused,
    solve,
)
from tests.clients import bearer, ok

INSTANT = r"\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d\.\d{3}Z"


def lifetime(record):
    return datetime.fromisoformat(record["expirationDate"]) - datetime.fromisoformat(record["timestamp"])


# Keys


def test_an_empty_log_read_with_either_form_of_the_key(org):
    empty = {"audits": [], "hasMore": False, "cursor": 0}
    assert ok(read(org)) == empty
    assert ok(org.http.get("/audit/v2", params={"bi_key": org.bi_key})) == empty
    assert ok(org.http.get("/audit/v2/count", params={"bi_key": org.bi_key})) == {"matchedCount": 0}


@pytest.mark.parametrize(("method", "path"), [("GET", ""), ("GET", "/count"), ("DELETE", "")])
def test_the_log_needs_a_bi_key(org, method, path):
    url = f"/audit/v2{path}?status_codes=200"
    refused(org.http.request(method, url), 401, "Authentication token missing")
    for key in ("not-a-key", org.api_key, org.license_key):
        refused(org.http.request(method, url, headers=bearer(key)), 401, "Invalid API key")


def test_the_solver_needs_a_key_that_may_evaluate(org):
    rule_id = create(org)
    refused(org.http.post(f"/rule/solve/{rule_id}", json={"data": {}}), 401, "Authentication token missing")
    for key in ("not-a-key", org.bi_key):
        refused(solve(org, rule_id, {}, bearer(key)), 401, "Invalid API key")
    assert ok(solve(org, rule_id, {"risk": 90}, bearer(org.license_key))) == [DENY]


def test_organisations_are_kept_apart(org, other_org):
    rule_id = fill(org, "a")
    assert found(other_org) == []
    assert found(other_org, rules=rule_id) == []
    assert delete(other_org, correlation_ids="a").status_code == 200
    refused(solve(other_org, rule_id, {}), 400, "Unknown rule or rule version")
    assert found(org) == ["a"]


# Records


def test_the_whole_record(org):
    rule_id = create(org, tags=["risk", "web"])
    evaluate(org, "sign-in-1", risk=90, user={"name": "Zoë"})
    [record] = records(org)
    assert lifetime(record) == timedelta(days=14)
    assert abs(datetime.fromisoformat(record["timestamp"]).timestamp() - time.time()) < 60
    for field in ("timestamp", "expirationDate", "createdIn", "lastUpdate"):
        assert re.fullmatch(INSTANT, record.pop(field)), field
    uuid.UUID(record.pop("id"))
    position = record.pop("positionId")
    assert type(position) is int and 0 < position < 2**53
    assert record.pop("executionTime") >= 0
    assert record == {
        "correlationId": "sign-in-1",
        "baseId": rule_id,
        "ruleAlias": "high-risk",
        "name": "high-risk",
        "version": 1,
        "type": "identity-rule",
        "status": "published",
        "tags": ["risk", "web"],
        "inputSchema": {"risk": {}},
        "outputSchema": {"decision": {}, "params": {}, "reason": {}, "factsChecked": {}},
        "inputData": {"risk": 90, "user": {"name": "Zoë"}},
        "outputData": [DENY],
        "statusCode": 200,
        "errorMessage": None,
        "solverKey": key_id(org, "license"),
        "spaceId": org.community_id,
        "userId": None,
        "debugLogId": None,
    }


def test_one_record_for_each_rule_that_ran(org):
    first = create(org, "first")
    create(org, "off", enabled=False)
    second = create(org, "second", conditions=[CONDITION | {"value": 95}])
    evaluate(org, "a", risk=90)
    assert [(each["correlationId"], each["baseId"], each["outputData"]) for each in records(org)] == [
        ("a", first, [DENY]),
        ("a", second, [ALLOW]),
    ]


def test_a_record_outlives_its_rule(org):
    rule_id = fill(org, "a")
    before = records(org)
    identity(org, "PATCH", f"/rule/{rule_id}", {"name": "renamed", "tags": ["new"]})
    assert records(org) == before
    identity(org, "DELETE", f"/rule/{rule_id}")
    assert records(org, rules=rule_id) == before


def test_debug_traces_are_kept_and_shown_on_request(org):
    rule_id = create(org)
    ok(solve(org, rule_id, {"risk": 90}, {"X-Audit": "true"}))
    assert ok(solve(org, rule_id, {"risk": 20}, {"X-Audit": "true", "X-Debug": "true"})) == [ALLOW]
    assert ["debugLog" in record for record in records(org)] == [False, False]
    plain, traced = records(org, include_debug="true")
    assert (plain["debugLogId"], plain["debugLog"]) == (None, None)
    uuid.UUID(traced["debugLogId"])
    assert traced["debugLog"] == {"conditions": [CONDITION | {"inputValue": 20, "evaluationResult": False}]}


def test_fields_narrows_the_record_but_not_the_cursor(org):
    fill(org, "a")
    assert ok(read(org, fields="inputData, outputData, ruleAlias, nonsense")) == {
        "audits": [{"inputData": {"risk": 90}, "outputData": [DENY], "ruleAlias": "high-risk"}],
        "hasMore": False,
        "cursor": records(org)[0]["positionId"],
    }


# Paging


@pytest.mark.parametrize(("order", "pages"), [("asc", ["ab", "cd", "e"]), ("desc", ["ed", "cb", "a"])])
def test_paging_with_the_cursor(org, order, pages):
    fill(org, "abcde")
    after = 0
    for expected, more in zip(pages, [True, True, False], strict=True):
        page = ok(read(org, order=order, page_size=2, after=after))
        assert ([record["correlationId"] for record in page["audits"]], page["hasMore"]) == (list(expected), more)
        assert page["cursor"] == page["audits"][-1]["positionId"]
        after = page["cursor"]
    assert ok(read(org, order=order, after=after)) == {"audits": [], "hasMore": False, "cursor": after}


def test_a_full_last_page_has_no_more_and_count_ignores_page_size(org):
    fill(org, "abc")
    assert ok(read(org, page_size=3))["hasMore"] is False
    assert ok(read(org, "/audit/v2/count", page_size=1)) == {"matchedCount": 3}
    assert found(org, after=records(org)[0]["positionId"]) == ["b", "c"]
    assert found(org, page_size=5000) == ["a", "b", "c"]


def test_the_requests_that_power_bi_makes(org):
    rule_id = fill(org, "a")
    params = {"bi_key": org.bi_key, "fields": "correlationId, baseId, ruleAlias", "after": "0"}
    first = ok(org.http.get("/audit/v2/", params=params))
    assert first["audits"] == [{"correlationId": "a", "baseId": rule_id, "ruleAlias": "high-risk"}]
    second = ok(org.http.get("/audit/v2/", params=params | {"after": str(first["cursor"])}))
    assert second == {"audits": [], "hasMore": False, "cursor": first["cursor"]}


def test_the_older_path_that_the_javascript_client_uses(org):
    fill(org, "abcde")
    answer = ok(read(org, "/audit/", page=2, page_size=2, limit=3, fields="correlationId"))
    assert answer == {"audits": [{"correlationId": "c"}]}
    assert delete(org, "/audit/", corrIds="a,e").status_code == 200
    assert found(org) == ["b", "c", "d"]


# Filters


def test_filter_by_correlation_ids(org):
    fill(org, ["a", "ab", "c"])
    assert found(org, correlation_ids="c, a") == ["a", "c"]
    assert found(org, correlation_ids="A") == []


def test_filter_by_rules_and_versions(org):
    one, two = create(org, "one"), create(org, "two")
    ok(audited(org, one, "one-1"))
    identity(org, "PATCH", f"/rule/{one}", {"description": "changed"})
    ok(audited(org, one, "one-2"))
    ok(audited(org, two, "two-1"))
    assert found(org, rules=one) == ["one-1", "one-2"]
    assert found(org, rules=f"{one}[2]") == ["one-2"]
    assert found(org, rules=f"{one}[2,3],{two}") == ["one-2", "two-1"]
    assert found(org, rules="[1]") == ["one-1", "two-1"]
    assert found(org, rules="one") == []


def test_filter_by_tags_needs_all_of_them(org):
    ok(audited(org, create(org, "x", tags=["Pricing"]), "one"))
    ok(audited(org, create(org, "y", tags=["Test", "Pricing"]), "both"))
    assert found(org, tags="Pricing") == ["one", "both"]
    assert found(org, tags="Pricing,Test") == ["both"]
    assert found(org, tags="Pricing", correlation_ids="one") == ["one"]
    assert found(org, tags="pricing") == []


def test_filter_by_key_takes_the_identifier_or_the_secret(org):
    ok(audited(org, fill(org, ["licensed"]), "solved"))
    assert found(org, solver_keys=key_id(org, "api")) == ["solved"]
    assert found(org, solver_keys=org.api_key) == ["solved"]
    assert found(org, solver_keys=f"{org.api_key},{key_id(org, 'license')}") == ["licensed", "solved"]
    assert found(org, solver_keys="not-a-key") == []
    text = read(org, include_debug="true").text
    assert org.api_key not in text and org.license_key not in text


def test_filter_by_status_codes(org):
    ok(audited(org, create(org), "good"))
    refused(audited(org, create(org, "off", enabled=False), "bad"), 400, "Rule state is not published")
    assert found(org, status_codes="200") == ["good"]
    assert found(org, status_codes="400, 401, 404, 406, 426") == ["bad"]
    assert records(org, status_codes="400", fields="status,statusCode,errorMessage,outputData") == [
        {"status": "pending", "statusCode": 400, "errorMessage": "Rule state is not published", "outputData": []}
    ]


def test_date_bounds_include_their_instant(org):
    fill(org, "abc")
    middle = records(org)[1]["timestamp"]
    assert found(org, date_gte=middle) == ["b", "c"]
    assert found(org, date_lte=middle) == ["a", "b"]
    assert found(org, date_gte=middle, date_lte=middle) == ["b"]


def test_every_documented_date_spelling(org):
    fill(org, "a")
    for past in [
        "2013-02-08",
        "2013-02",
        "2013-02-08 09",
        "2013-02-08 09:30",
        "2013-02-08 09:30:26.123",
        "2013-02-08 09+07:00",
        "2013-02-08 09Z",
        "2013-02-08 09:30:26.123+07:00",
        "6 Mar 17 21:22 UT",
        "6 Mar 2017 21:22:23 GMT",
        "Mon, 06 Mar 2017 21:22:23 +0000",
    ]:
        assert (found(org, date_gte=past), found(org, date_lte=past)) == (["a"], []), past


@pytest.mark.parametrize("spell", [datetime.isoformat, format_datetime], ids=["iso", "rfc2822"])
def test_zones_are_honoured(org, spell):
    fill(org, "a")
    at = datetime.fromisoformat(records(org)[0]["timestamp"]).replace(microsecond=0)
    for hours in (7, -5):
        local = at.astimezone(timezone(timedelta(hours=hours)))
        assert found(org, date_gte=spell(local)) == ["a"]
        assert found(org, date_gte=spell(local + timedelta(seconds=1))) == []


def test_unreadable_parameters_are_refused(org):
    for name, value in [
        ("date_gte", "yesterday"),
        ("date_lte", "2013-02-30"),
        ("page_size", "0"),
        ("page_size", "ten"),
        ("after", "x"),
        ("order", "up"),
        ("status_codes", "ok"),
        ("rules", "abc[1"),
    ]:
        for path in ("/audit/v2", "/audit/v2/count"):
            refused(read(org, path, **{name: value}), 400, f"Invalid query parameter: {name}")


# Deleting


def test_delete_removes_only_what_matches_every_filter(org):
    rule_id = fill(org, "abcd")
    response = delete(org, correlation_ids="b,c", status_codes="200")
    assert (response.status_code, response.content) == (200, b"")
    assert found(org) == ["a", "d"]
    assert delete(org, rules=rule_id, status_codes="500").status_code == 200
    assert found(org) == ["a", "d"]
    assert delete(org, date_lte=records(org)[0]["timestamp"]).status_code == 200
    assert found(org) == ["d"]


def test_delete_refuses_to_guess(org):
    fill(org, "a")
    refused(delete(org), 400, "At least one filter is required")
    refused(org.http.delete("/audit/v2", params={"bi_key": org.bi_key}), 400, "At least one filter is required")
    refused(delete(org, status_codes="200", tags="old"), 400, "Invalid query parameter: tags")
    refused(delete(org, correlation_ids=""), 400, "Invalid query parameter: correlation_ids")
    assert found(org) == ["a"]


# Solver


def test_solve_by_id_or_alias_with_or_without_a_version(org):
    rule_id = create(org)
    for target in (rule_id, f"{rule_id}/", f"{rule_id}/1", "high-risk", "high-risk/1"):
        assert ok(solve(org, target, {"risk": 90})) == [DENY], target
    for target in ("0" * 24, "nothing", f"{rule_id}/2", f"{rule_id}/latest"):
        refused(solve(org, target, {"risk": 90}), 400, "Unknown rule or rule version")


def test_solve_an_earlier_version(org):
    rule_id = create(org)
    identity(org, "PATCH", f"/rule/{rule_id}", {"conditions": [CONDITION | {"value": 95}]})
    assert ok(audited(org, rule_id, "new")) == [ALLOW]
    assert ok(audited(org, f"{rule_id}/1", "old")) == [DENY]
    assert [record["version"] for record in records(org)] == [2, 1]


def test_bulk_gives_one_list_and_one_record_for_each_input(org):
    inputs = [{"risk": 90}, {"risk": 1}, {}]
    assert ok(audited(org, create(org), "bulk", inputs)) == [[DENY], [ALLOW], [STEP_UP]]
    assert records(org, correlation_ids="bulk", fields="inputData,outputData") == [
        {"inputData": inputs[0], "outputData": [DENY]},
        {"inputData": inputs[1], "outputData": [ALLOW]},
        {"inputData": inputs[2], "outputData": [STEP_UP]},
    ]


def test_the_solver_records_only_when_asked(org):
    rule_id = create(org)
    ok(solve(org, rule_id, {"risk": 90}))
    ok(solve(org, rule_id, {"risk": 90}, {"X-Audit": "false", "X-Debug": "false", "X-Strategy": "STANDARD"}))
    assert found(org) == []
    made = solve(org, rule_id, {"risk": 90}, {"X-Audit": "true"}).headers["X-Correlation-Id"]
    assert found(org) == [str(uuid.UUID(made))]
    assert audited(org, rule_id, "mine").headers["X-Correlation-Id"] == "mine"


def test_the_lifetime_header(org):
    rule_id = create(org)
    ok(solve(org, rule_id, {}, {"X-Audit": "true", "X-Audit-Ttl": "3"}))
    for ttl in ("0", "soon"):
        refused(solve(org, rule_id, {}, {"X-Audit": "true", "X-Audit-Ttl": ttl}), 400, "Invalid X-Audit-Ttl header")
    assert [lifetime(record) for record in records(org)] == [timedelta(days=3)]


def test_every_strategy_answers_alike(org):
    rule_id = create(org)
    for strategy in ("STANDARD", "ARRAY", "FIRST_MATCH", "EVALUATE_ALL", "OTHER"):
        assert ok(solve(org, rule_id, {"risk": 90}, {"X-Strategy": strategy})) == [DENY], strategy


def test_a_bad_solver_body_is_refused_and_not_recorded(org):
    url, headers = f"/rule/solve/{create(org)}", bearer(org.api_key) | {"X-Audit": "true"}
    for body in ({}, {"data": None}, {"data": "x"}, {"data": [{}, 5]}, [{"data": {}}]):
        refused(org.http.post(url, json=body, headers=headers), 400, "Invalid request body")
    assert found(org) == []
