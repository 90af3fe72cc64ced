"""The identity rules API."""

import base64
import json
import re
import uuid

import pytest

from tests.clients import ok
from tests.rules.identity.calls import (
    BAD_KEY,
    BAD_REQUEST_ID,
    FORBIDDEN,
    MISSING,
    NO_RULE,
    ROOT,
    Caller,
    F,
    T,
    U,
    call,
    condition,
    create,
    evaluate,
    invalid,
    names,
    reasons,
    refused,
    rule,
)

INSTANT = r"\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d\.\d{3}Z"


# Open routes


def test_healthz_and_publickeys_show_the_same_key(org):
    keys = ok(org.http.get(f"{ROOT}/publickeys"))
    assert list(keys) == ["publicKey"]
    assert len(base64.b64decode(keys["publicKey"], validate=True)) == 64
    health = ok(org.http.get(f"{ROOT}/healthz", headers={"licensekey": "ignored", "license": "ignored"}))
    assert re.fullmatch(r".+\.\d+", health.pop("version"))
    assert health == {"status": "all services operational", "publicKey": keys["publicKey"], "code": "200"}


def test_directory_and_environment(org):
    assert ok(org.http.get(f"{ROOT}/sd"))["rules_engine"] == org.url.rstrip("/") + ROOT
    environment = ok(org.http.get(f"{ROOT}/environment"))
    assert (environment["allowed_time_span"], environment["EC_CURVE_NAME"]) == (60, "secp256k1")


# Managing rules


def test_create_returns_the_stored_rule_and_get_wraps_it_in_a_list(org):
    created = create(org)
    assert re.fullmatch(r"[0-9a-f]{24}", created["id"])
    assert re.fullmatch(INSTANT, created["createdAt"])
    assert re.fullmatch(INSTANT, created["updatedAt"])
    assert created == rule() | {
        "id": created["id"],
        "_id": created["id"],
        "tenantId": org.tenant_id,
        "communityId": org.community_id,
        "version": 1,
        "createdAt": created["createdAt"],
        "updatedAt": created["updatedAt"],
    }
    assert ok(call(org, "GET", f"/rule/{created['id']}")) == [created]


def test_optional_fields_get_defaults(org):
    created = create(org, tags=MISSING, description=MISSING, onMatch={"decision": "deny"})
    assert (created["tags"], created["description"]) == ([], "")
    assert created["onMatch"] == {"decision": "deny", "params": {}}


def test_each_required_field_is_required(org):
    required = ["name", "category", "enabled", "createdBy", "criteria", "conditions"]
    for field in [*required, "onMatch", "onNoMatch", "defaultDecision"]:
        assert invalid(call(org, "PUT", "/rule", rule(**{field: MISSING}))) == [field]
    assert names(org) == []


@pytest.mark.parametrize(
    ("fields", "path"),
    [
        ({"criteria": "some"}, "criteria"),
        ({"enabled": "true"}, "enabled"),
        ({"conditions": [condition("DATE", "eq", "2026")]}, "conditions.0.valueType"),
        ({"conditions": [condition("STRING", "gt", "a")]}, "conditions.0.operator"),
        ({"conditions": [condition("NUMBER", "eq", "ten")]}, "conditions.0.value"),
        ({"conditions": [condition("IP", "eq", "192.98.70.256")]}, "conditions.0.value"),
        ({"conditions": [condition("ARRAY", "in", "a")]}, "conditions.0.value"),
        ({"conditions": [condition("GEODISTANCE", "gt", 100, "distance")]}, "conditions.0.factName"),
    ],
)
def test_an_invalid_rule_is_refused_and_the_field_named(org, fields, path):
    assert invalid(call(org, "PUT", "/rule", rule(**fields))) == [path]


def test_a_batch_is_stored_in_order_or_not_at_all(org):
    assert invalid(call(org, "PUT", "/rules", [rule(name="a"), rule(name="")])) == ["1.name"]
    assert names(org) == []
    created = ok(call(org, "PUT", "/rules", [rule(name=name) for name in "cab"]))
    assert [each["name"] for each in created] == ["c", "a", "b"]
    assert ok(call(org, "POST", "/rules/fetch", {})) == created


def test_fetch_filters_by_category_and_any_tag(org):
    create(org, name="a", tags=["red"])
    create(org, name="b", tags=["red", "blue"], category="payment")
    create(org, name="c", tags=["blue"], enabled=False)
    create(org, name="d", tags=[])
    assert names(org, tags=[]) == ["a", "b", "c", "d"]
    assert names(org, category="login") == ["a", "c", "d"]
    assert names(org, tags=["red", "blue"]) == ["a", "b", "c"]
    assert names(org, category="login", tags=["blue"]) == ["c"]
    assert names(org, category="Login") == []


def test_patch_changes_only_what_is_sent(org):
    created = create(org)
    change = {"name": "Renamed", "onMatch": {"decision": "review"}, "createdBy": "urn:user:eve", "tenantId": "x"}
    updated = ok(call(org, "PATCH", f"/rule/{created['id']}", change))
    assert updated == created | {
        "name": "Renamed",
        "onMatch": {"decision": "review", "params": {"message": "blocked"}},
        "version": 2,
        "updatedAt": updated["updatedAt"],
    }
    assert evaluate(org, {"country": "XX"})[0]["decision"] == updated["onMatch"]


def test_disable_and_enable(org):
    path = f"/rule/{create(org)['id']}"
    for action, enabled, expected in [("disable", False, []), ("disable", False, []), ("enable", True, [T])]:
        assert ok(call(org, "GET", f"{path}/{action}")) == {"status": "OK"}
        assert ok(call(org, "GET", path))[0]["enabled"] is enabled
        assert reasons(org, {"country": "XX"}) == expected
    invalid(call(org, "GET", f"{path}/pause"))


def test_a_deleted_rule_is_gone_from_every_route(org):
    path = f"/rule/{create(org)['id']}"
    assert ok(call(org, "DELETE", path)) == {"status": "OK", "deleted": 1}
    refused(call(org, "GET", path), NO_RULE)
    refused(call(org, "GET", f"{path}/enable"), NO_RULE)
    refused(call(org, "PATCH", path, {"name": "x"}), NO_RULE)
    refused(call(org, "DELETE", path), NO_RULE)
    assert evaluate(org, {"country": "XX"}) == []


def test_delete_many_takes_ids_or_tags_but_not_neither(org):
    first = create(org, name="a", tags=[])
    create(org, name="b", tags=["old", "geo"])
    create(org, name="c", tags=["geo"])
    invalid(call(org, "POST", "/rules/delete", {}))
    invalid(call(org, "POST", "/rules/delete", {"ids": [], "tags": []}))
    answer = ok(call(org, "POST", "/rules/delete", {"ids": [first["id"], "0" * 24], "tags": ["old"]}))
    assert answer == {"status": "OK", "deleted": 2}
    assert names(org) == ["c"]


# Evaluation


def test_each_of_the_three_decisions_is_served(org):
    created = create(org)
    for facts, decision, reason in [
        ({"country": "XX"}, "onMatch", T),
        ({"country": "NZ"}, "onNoMatch", F),
        ({}, "defaultDecision", U),
    ]:
        assert evaluate(org, facts) == [
            {
                "id": created["id"],
                "tags": ["geo"],
                "category": "login",
                "decision": created[decision],
                "reason": reason,
                "factsChecked": ["country"],
            }
        ]


def test_only_active_rules_of_the_category_run_oldest_first(org):
    first = create(org, name="z")
    create(org, enabled=False)
    create(org, category="payment")
    assert create(org, conditions=[])["enabled"] is True
    last = create(org, name="a")
    assert [entry["id"] for entry in evaluate(org, {"country": "XX"})] == [first["id"], last["id"]]
    assert evaluate(org, {"country": "XX"}, category="nothing") == []


def test_all_and_any_with_unknown_conditions(org):
    conditions = [condition("NUMBER", "eq", 1, "a"), condition("NUMBER", "eq", 1, "b")]
    create(org, criteria="all", conditions=conditions)
    create(org, criteria="any", conditions=conditions)
    assert reasons(org, {"a": 1, "b": 1}) == [T, T]
    assert reasons(org, {"a": 1, "b": 0}) == [F, T]
    assert reasons(org, {"a": 0, "b": 0}) == [F, F]
    assert reasons(org, {"b": 1}) == [U, T]
    assert reasons(org, {"b": 0}) == [F, U]
    assert reasons(org, {}) == [U, U]
    assert [entry["factsChecked"] for entry in evaluate(org, {"a": 1})] == [["a", "b"], ["a", "b"]]


MIXED = ["192.98.70.00-192.98.70.12", "10.0.0.0/8", "172.16.0.01", "2001:db8::/32"]

# valueType, operator, its opposite, value, facts that make it true, false and unknown
TRUTH = [
    ("STRING", "eq", "neq", "ada", ["ada"], ["Ada", "ada ", ""], [5, True, ["ada"]]),
    ("STRING", "startsWith", "notstartswith", "adm", ["adm", "admin"], ["xadm", "ADMIN"], [5]),
    ("STRING", "endswith", "notEndsWith", ".org", ["a.org"], ["a.org.uk", "aXorg"], [{}]),
    ("STRING", "contains", "notcontains", "dm", ["admin", "dm"], ["d m"], [["dm"]]),
    ("NUMBER", "eq", "neq", 10, [10, 10.0, "10"], [9, 10.5], ["ten", True, [10]]),
    ("NUMBER", "gt", None, "9", [10, "10", 9.5], [9, -20], [""]),
    ("NUMBER", "lt", None, 0, [-1, "-0.5"], [0, 1], [False]),
    ("IP", "eq", "neq", "192.98.70.00", ["192.98.70.0", "192.098.070.000"], ["192.98.70.1", "::1"], ["host", 5]),
    ("IP", "eq", "neq", MIXED[0], ["192.98.70.0", "192.98.70.2", "192.98.70.12"], ["192.98.70.100"], ["192.98.70"]),
    ("IP", "in", "nin", MIXED, ["192.98.70.7", "10.9.8.7", "172.16.0.1", "2001:DB8::1"], ["11.0.0.0"], [""]),
    ("CIDR", "eq", "neq", "192.98.70.00/20", ["192.98.64.0", "192.98.79.255"], ["192.98.63.255", "192.98.80.0"], []),
    ("ARRAY", "in", None, ["a", "b"], ["a", ["b", "a"]], ["x", ["a", "x"], []], [5, ["a", 5]]),
    ("ARRAY", "nin", None, ["a", "b"], ["x", ["x"], []], ["a", ["a", "x"]], [{}]),
    ("ARRAY", "overlap", "nooverlap", ["a", "b"], ["a", ["x", "b"]], ["ab", ["x"], []], [5]),
    ("ARRAY", "isempty", None, [], [[], ""], ["a", ["a"]], [0, {}]),
    ("ARRAY", "startsWith", "notstartswith", ["ro", "ad"], ["admin", ["x", "root"]], ["bad", []], [5]),
    ("ARRAY", "endsWith", "notendswith", ["ot", "in"], ["admin", ["x", "root"]], ["inner"], [5]),
    ("ARRAY", "contains", "notcontains", ["oo", "dm"], ["admin", ["x", "root"]], ["o", ["guest"]], [5]),
]


@pytest.mark.parametrize("row", TRUTH, ids=[f"{row[0]}-{row[1]}" for row in TRUTH])
def test_operator_truth_table(org, row):
    value_type, operator, opposite, value, true, false, unknown = row
    operators = [operator, opposite] if opposite else [operator]
    for name in operators:
        sent = [condition(value_type, name, value)]
        assert create(org, conditions=sent)["conditions"] == sent
    for facts, expected in [(true, [T, F]), (false, [F, T]), ([*unknown, None, MISSING], [U, U])]:
        for fact in facts:
            assert reasons(org, {} if fact is MISSING else {"f": fact}) == expected[: len(operators)], fact


@pytest.mark.parametrize(
    ("name", "start", "end"),
    [
        ("mobile_browser_distance", "mobileLocation", "browserLocation"),
        ("mobile_user_distance", "mobileLocation", "userLocation"),
        ("browser_user_distance", "browserLocation", "trustedLocation"),
    ],
)
def test_distances_are_in_metres(org, name, start, end):
    for operator, metres in [("gt", 111_194), ("gt", 111_196), ("lt", 111_196)]:
        create(org, conditions=[condition("GEODISTANCE", operator, metres, name)])
    here, north = {"lat": 37.5, "lon": -122.4}, {"lat": 38.5, "lon": -122.4}
    assert reasons(org, {start: here, end: north}) == [T, F, T]
    assert reasons(org, {start: here, end: here}) == [F, F, T]
    assert reasons(org, {start: here}) == [U, U, U]
    assert evaluate(org, {})[0]["factsChecked"] == [name]


def test_a_dotted_fact_name_reaches_into_objects(org):
    create(org, conditions=[condition("STRING", "eq", "ios", "device.os")])
    assert reasons(org, {"device": {"os": "ios"}}) == [T]
    assert reasons(org, {"device.os": "android", "device": {"os": "ios"}}) == [F]
    assert reasons(org, {"device": "ios"}) == [U]


def test_evaluate_needs_a_category_and_a_facts_object(org):
    assert invalid(call(org, "POST", "/evaluate", {"facts": {}})) == ["category"]
    assert invalid(call(org, "POST", "/evaluate", {"category": "login"})) == ["facts"]
    assert invalid(call(org, "POST", "/evaluate", {"category": "login", "facts": []})) == ["facts"]


def test_the_correlation_id_is_returned_or_made_up(org):
    body = {"category": "login", "facts": {}}
    headers = {"licensekey": org.license_key, "requestid": "any text", "X-Correlation-Id": "sign-in-7"}
    given = call(org, "POST", "/evaluate", body, headers)
    assert (ok(given), given.headers["X-Correlation-Id"]) == ({"rules": []}, "sign-in-7")
    made = call(org, "POST", "/evaluate", body).headers["X-Correlation-Id"]
    assert str(uuid.UUID(made)) == made


# Keys


def test_a_missing_or_unknown_key_is_refused(org):
    for headers in [{}, {"licensekey": "not-a-key"}]:
        refused(call(org, "POST", "/rules/fetch", {}, headers), BAD_KEY)
        refused(call(org, "POST", "/evaluate", {"category": "login", "facts": {}}, headers), BAD_KEY)
        refused(org.http.get(f"{ROOT}/servicekeys", headers=headers), BAD_KEY)


def test_an_api_key_only_evaluates_and_a_bi_key_does_nothing(org):
    create(org)
    body, api = {"category": "login", "facts": {"country": "XX"}}, {"licensekey": org.api_key}
    assert ok(call(org, "POST", "/evaluate", body, api))["rules"][0]["reason"] == T
    refused(call(org, "PUT", "/rule", rule(), api), FORBIDDEN)
    refused(call(org, "POST", "/rules/fetch", {}, api), FORBIDDEN)
    refused(org.http.get(f"{ROOT}/servicekeys", headers=api), FORBIDDEN)
    refused(call(org, "POST", "/evaluate", body, {"licensekey": org.bi_key}), FORBIDDEN)


def test_organisations_are_kept_apart(org, other_org):
    path = f"/rule/{create(org)['id']}"
    refused(call(org, "GET", path, headers={"licensekey": other_org.license_key}), FORBIDDEN)
    refused(call(other_org, "GET", path), NO_RULE)
    refused(call(other_org, "DELETE", path), NO_RULE)
    assert names(other_org) == []
    assert evaluate(other_org, {"country": "XX"}) == []
    assert names(org) == ["Blocked country"]


def test_service_keys_are_listed_masked(org):
    response = org.http.get(f"{ROOT}/servicekeys", headers={"licensekey": org.license_key})
    keys = ok(response)
    assert all(set(key) == {"tag", "keyId", "keySecret", "type", "authLevel"} for key in keys)
    assert sorted((key["type"], key["authLevel"], key["keySecret"]) for key in keys) == [
        ("api", "basic", f"****{org.api_key[-4:]}"),
        ("bi", "none", f"****{org.bi_key[-4:]}"),
        ("license", "system", f"****{org.license_key[-4:]}"),
    ]
    assert not any(secret in response.text for secret in (org.api_key, org.bi_key, org.license_key))


def test_resetting_a_key_replaces_it(org):
    caller = Caller(org)
    [old] = [key for key in ok(org.http.get(f"{ROOT}/servicekeys", headers=caller.headers())) if key["type"] == "api"]
    [new] = ok(org.http.delete(f"{ROOT}/servicekey/{old['keyId']}", headers=caller.headers()))
    assert new == old | {"keyId": new["keyId"], "keySecret": new["keySecret"]}
    assert new["keyId"] != old["keyId"]
    body = {"category": "login", "facts": {}}
    refused(call(org, "POST", "/evaluate", body, {"licensekey": org.api_key}), BAD_KEY)
    assert ok(call(org, "POST", "/evaluate", body, {"licensekey": new["keySecret"]})) == {"rules": []}
    again = org.http.delete(f"{ROOT}/servicekey/{old['keyId']}", headers=caller.headers())
    refused(again, {"statusCode": 404, "error": "Not Found", "message": "Service key not found"})


# Encrypted mode


def test_encrypted_headers_with_a_plain_body(org):
    caller = Caller(org)
    created = ok(call(org, "PUT", "/rule", rule(), caller.headers()))
    assert ok(call(org, "GET", f"/rule/{created['id']}", headers=caller.headers())) == [created]


def test_a_wrapped_body_gets_a_wrapped_answer(org):
    create(org)
    caller = Caller(org)
    body = {"data": caller.seal(json.dumps({"category": "login", "facts": {"country": "XX"}}))}
    answer = ok(call(org, "POST", "/evaluate", body, caller.headers()))
    assert answer == {"data": answer["data"], "publicKey": caller.server_key}
    assert caller.open(answer["data"]) == {"rules": evaluate(org, {"country": "XX"})}


def test_the_request_id_must_be_there_and_recent(org):
    caller = Caller(org)
    for skew in (-30, 30):
        assert ok(call(org, "POST", "/rules/fetch", {}, caller.headers(skew))) == []
    for skew in (-120, 120):
        refused(call(org, "POST", "/rules/fetch", {}, caller.headers(skew)), BAD_REQUEST_ID)
    headers = caller.headers()
    del headers["requestid"]
    refused(call(org, "POST", "/rules/fetch", {}, headers), BAD_REQUEST_ID)


def test_encrypted_mode_refuses_a_key_it_cannot_open(org):
    caller = Caller(org)
    for change in [{"publickey": Caller(org).public_key}, {"publickey": "AAAA"}, {"licensekey": org.license_key}]:
        refused(call(org, "POST", "/rules/fetch", {}, caller.headers() | change), BAD_KEY)
