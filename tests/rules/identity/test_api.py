"""The identity API, beyond what the acceptance tests try."""

import json
import time
import uuid

import pytest
from django.db import connection
from django.test.utils import CaptureQueriesContext

from tests.audit.decision_log.calls import found, records
from tests.clients import ok
from tests.rules.identity.calls import (
    BAD_KEY,
    BAD_REQUEST_ID,
    FORBIDDEN,
    NO_RULE,
    ROOT,
    Caller,
    F,
    T,
    call,
    condition,
    create,
    invalid,
    names,
    reasons,
    refused,
    rule,
)

SIGN_IN = {"category": "login", "facts": {"country": "XX"}}


def send(org, method, path, content):
    url = f"{ROOT}/tenant/{org.tenant_id}/community/{org.community_id}{path}"
    return org.http.request(method, url, content=content, headers={"licensekey": org.license_key})


def test_every_fault_is_listed_with_its_path(org):
    conditions = [None, condition("STRING", "gt", "a", ""), {"valueType": "DATE", "operator": "x", "value": 1}]
    body = rule(name="x" * 256, tags=["a", 5], conditions=conditions, onMatch={"params": []}, description=None)
    assert invalid(call(org, "PUT", "/rules", [rule(), body, 5])) == [
        *("1.name", "1.description", "1.tags.1", "1.conditions.0", "1.conditions.1.factName"),
        *("1.conditions.1.operator", "1.conditions.2.factName", "1.conditions.2.valueType"),
        *("1.onMatch.decision", "1.onMatch.params", "2"),
    ]


def test_a_body_that_cannot_be_read_is_one_fault(org):
    for content in (b"{", b"\xff", b"null", b"[]", b"5", b"[" * 5000):
        assert invalid(send(org, "POST", "/evaluate", content)) == [""]
    for value in (b"NaN", b"-Infinity", b"1e999", b'"\\u0000"', b'"\\ud800"'):
        assert invalid(send(org, "POST", "/evaluate", b'{"category": "a", "facts": {"f": %s}}' % value)) == ["facts.f"]
    for batch in ([], rule(), [rule()] * 1001):
        assert invalid(call(org, "PUT", "/rules", batch)) == [""]


def test_unknown_fields_are_dropped_and_no_body_fetches_everything(org):
    known = condition("STRING", "EQ", "XX", "country")
    created = create(org, id="mine", conditions=[known | {"note": 1}], onMatch={"decision": "deny", "note": 1})
    assert (created["conditions"], created["onMatch"]) == ([known], {"decision": "deny", "params": {}})
    assert ok(send(org, "POST", "/rules/fetch", b"")) == [created]


def test_only_a_real_change_makes_a_version(org):
    created = create(org)
    path = f"/rule/{created['id']}"
    assert ok(call(org, "PATCH", path, created | {"createdBy": None, "version": 9})) == created
    assert ok(call(org, "PATCH", path, {"enabled": False, "onMatch": {}}))["version"] == 1
    updated = ok(call(org, "PATCH", path, {"onMatch": {"params": {"other": 1}}}))
    assert (updated["version"], updated["onMatch"]) == (2, {"decision": "deny", "params": {"other": 1}})
    partial = {"name": "x", "conditions": [{"factName": "f", "valueType": "STRING", "operator": "eq"}]}
    assert invalid(call(org, "PATCH", path, partial)) == ["conditions.0.value"]
    assert ok(call(org, "GET", path)) == [updated]


def test_checks_run_from_the_key_to_the_body(org, other_org):
    for headers, error in [
        ({}, BAD_KEY),
        ({"licensekey": other_org.license_key}, FORBIDDEN),
        ({"licensekey": org.api_key}, FORBIDDEN),
        (None, NO_RULE),
    ]:
        refused(call(org, "PATCH", "/rule/%00", {"name": ""}, headers), error)
        refused(call(org, "GET", "/rule/nothing/pause", None, headers), error)
    mixed = f"{ROOT}/tenant/{org.tenant_id}/community/{other_org.community_id}/evaluate"
    refused(org.http.post(mixed, json=SIGN_IN, headers={"licensekey": org.license_key}), FORBIDDEN)


def test_looking_at_the_link_that_disables_a_rule_does_not(org):
    assert call(org, "HEAD", f"/rule/{create(org)['id']}/disable").status_code == 405
    assert reasons(org, {"country": "XX"}) == [T]


@pytest.mark.parametrize("level", ["service", "service_ext"])
def test_a_service_level_key_manages_rules_but_not_keys(org, run_command, level):
    made = json.loads(run_command("create_key", "--org", org.name, "--type", "license", "--level", level, "--json"))
    headers = {"licensekey": made["secret"]}
    ok(call(org, "PUT", "/rule", rule(), headers))
    ok(call(org, "POST", "/evaluate", SIGN_IN, headers))
    refused(org.http.get(f"{ROOT}/servicekeys", headers=headers), FORBIDDEN)
    refused(org.http.delete(f"{ROOT}/servicekey/{made['key_id']}", headers=headers), FORBIDDEN)


def test_a_key_resets_itself_but_not_another_organisations(org, other_org):
    headers = {"licensekey": org.license_key}
    [own] = [key for key in ok(org.http.get(f"{ROOT}/servicekeys", headers=headers)) if key["type"] == "license"]
    for key_id in (own["keyId"], "not/an id"):
        response = org.http.delete(f"{ROOT}/servicekey/{key_id}", headers={"licensekey": other_org.license_key})
        assert (response.status_code, response.json()["message"]) == (404, "Service key not found")
    [new] = ok(org.http.delete(f"{ROOT}/servicekey/{own['keyId']}", headers=headers))
    refused(org.http.get(f"{ROOT}/servicekeys", headers=headers), BAD_KEY)
    assert (
        ok(org.http.get(f"{ROOT}/servicekeys", headers={"licensekey": new["keySecret"]}))[-1]["keyId"] == new["keyId"]
    )


def test_request_ids_are_taken_as_the_clients_write_them(org):
    caller, now = Caller(org), time.time()

    def attempt(request_id):
        return call(org, "POST", "/evaluate", SIGN_IN, caller.headers() | {"requestid": caller.seal(request_id)})

    php = json.dumps({"appId": "php", "uuid": "65f1c0de9a3b4", "ts": now, "extra": 1})
    assert [attempt(php).headers["X-Correlation-Id"] for _ in range(2)] == ["65f1c0de9a3b4"] * 2
    uuid.UUID(attempt(json.dumps({"appid": "", "uuid": "a\r\nb", "ts": now})).headers["X-Correlation-Id"])
    good = {"appid": "a", "uuid": "b", "ts": now}
    for change in ({"ts": str(now)}, {"ts": now * 1000}, {"ts": 10**400}, {"appid": None}, {"uuid": 5}):
        refused(attempt(json.dumps(good | change)), BAD_REQUEST_ID)
    for text in ("", "[]", "{"):
        refused(attempt(text), BAD_REQUEST_ID)


def test_encrypted_mode_never_falls_back_to_plain(server):
    org = server.new_org()
    for public_key in ("", "é".encode(), Caller(org).public_key):
        refused(
            call(org, "POST", "/rules/fetch", {}, {"licensekey": org.license_key, "publickey": public_key}), BAD_KEY
        )


def test_only_an_exact_wrapping_is_opened_and_errors_stay_plain(org):
    caller, path = Caller(org), f"/rule/{create(org)['id']}"
    wrapped = {"data": caller.seal(json.dumps({"category": "other"}))}
    assert len(ok(call(org, "POST", "/rules/fetch", wrapped))) == 1
    assert len(ok(call(org, "POST", "/rules/fetch", wrapped | {"more": 1}, caller.headers()))) == 1
    assert invalid(call(org, "POST", "/evaluate", wrapped, caller.headers())) == ["facts"]
    for data in ("AAAA", caller.seal("{")):
        assert invalid(call(org, "POST", "/rules/fetch", {"data": data}, caller.headers())) == [""]
    assert caller.open(ok(call(org, "DELETE", path, wrapped, caller.headers()))["data"])["deleted"] == 1


def test_a_trace_shows_what_each_condition_saw(org):
    far = condition("GEODISTANCE", "GT", 5, "mobile_browser_distance")
    create(org, conditions=[far, condition("STRING", "eq", "a"), condition("STRING", "eq", "a", "absent")])
    facts = {"mobileLocation": {"lat": 0, "lon": 0}, "browserLocation": {"lat": 1, "lon": 0}, "f": 5}
    ok(call(org, "POST", "/evaluate", SIGN_IN | {"facts": facts}, {"licensekey": org.api_key, "X-Debug": "True"}))
    first, *others = records(org, include_debug="true")[0]["debugLog"]["conditions"]
    assert first == far | {"inputValue": pytest.approx(111_194.93), "evaluationResult": True}
    assert [(step["inputValue"], step["evaluationResult"]) for step in others] == [(5, None), (None, None)]


def test_a_thousand_rules_run_with_one_insert_and_none_is_read_again(org):
    ok(call(org, "PUT", "/rules", [rule(name=str(number)) for number in range(1000)]))
    assert names(org) == [str(number) for number in range(1000)]
    reasons(org, {})
    with CaptureQueriesContext(connection) as queries:
        assert reasons(org, {"country": "XX"}) == [T] * 1000
    assert [query["sql"].split()[0] for query in queries] == ["SELECT", "UPDATE", "INSERT"]

    before = len(found(org, after=1500))
    assert call(org, "POST", "/evaluate", SIGN_IN | {"facts": {"note": "x" * 100_000}}).status_code == 413
    assert len(found(org, after=1500)) == before == 500


def test_a_change_holds_at_once_in_every_server_process(server):
    org = server.new_org()
    path = f"/rule/{create(org)['id']}"
    for country, expected in [("NZ", F), ("XX", T)] * 3:
        ok(call(org, "PATCH", path, {"conditions": [condition("STRING", "eq", country, "country")]}))
        for _ in range(4):
            org.http = org.client()  # a new connection, which either process may take
            assert reasons(org, {"country": "XX"}) == [expected]


@pytest.mark.parametrize("method", ["GET", "PATCH", "DELETE"])
def test_an_id_with_slashes_names_no_rule_once_the_key_is_checked(org, method):
    real = create(org)["id"]
    for rule_id in ("a/b", "a%2Fb/c", "a/b/enable", "a%0A/b%0A/c", "/", f"{real}/", f"{real}/x/disable"):
        refused(call(org, method, f"/rule/{rule_id}", {}), NO_RULE)
        refused(call(org, method, f"/rule/{rule_id}", {}, headers={}), BAD_KEY)


def test_a_nul_hides_no_other_fault_and_brings_none_with_it(org):
    conditions = [condition("IP", "in", ["192.0.2.1\0"]), condition("STRING", "gt", "a")]
    body = rule(name="a\0", criteria="all\0", enabled="yes", conditions=conditions, tags=["\0", 5])
    assert sorted(invalid(call(org, "PUT", "/rule", body))) == [
        *("conditions.0.value.0", "conditions.1.operator", "criteria", "enabled", "name", "tags.0", "tags.1")
    ]
