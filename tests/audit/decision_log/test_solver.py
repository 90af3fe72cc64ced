"""The solver's headers, names and limits, beyond what the acceptance tests try."""

import uuid

from tests.audit.decision_log.calls import CONDITION, DENY, audited, create, found, identity, records, refused, solve
from tests.clients import bearer, ok

UNKNOWN, NOT_PUBLISHED = "Unknown rule or rule version", "Rule state is not published"


def test_errors_come_in_order_and_each_carries_the_correlation_id(org):
    headers = {"X-Correlation-Id": "mine", "X-Audit": "true", "X-Audit-Ttl": "3651"}
    for more, body, status, message in [
        ({}, b"{", 401, "Authentication token missing"),
        (bearer(org.api_key), b'{"data": {"a": NaN}}', 400, "Invalid request body"),
        (bearer(org.api_key), b'{"data": {}, "options": "\\u0000"}', 400, "Invalid request body"),
        (bearer(org.api_key), b"", 400, "Invalid request body"),
        (bearer(org.api_key), b'{"data": {}}', 400, "Invalid X-Audit-Ttl header"),
        (bearer(org.api_key) | {"X-Audit-Ttl": "3650"}, b'{"data": {}, "options": 5}', 400, UNKNOWN),
    ]:
        response = org.http.post("/rule/solve/nothing", content=body, headers=headers | more)
        refused(response, status, message)
        assert response.headers["X-Correlation-Id"] == "mine"
    assert found(org) == []


def test_a_correlation_id_that_no_filter_could_find_is_replaced(org):
    rule_id = create(org)
    made = [audited(org, rule_id, sent).headers["X-Correlation-Id"] for sent in ("a,b", "x" * 201, "")]
    assert found(org) == [str(uuid.UUID(each)) for each in made]
    assert audited(org, rule_id, "x" * 200).headers["X-Correlation-Id"] == "x" * 200


def test_a_correlation_id_in_utf8_comes_back_and_can_be_found(server):
    org = server.new_org()
    assert audited(org, create(org), "李 voilà".encode()).headers["X-Correlation-Id"] == "李 voilà"
    assert found(org, correlation_ids="李 voilà") == ["李 voilà"]


def test_bulk_takes_from_none_to_a_thousand_inputs(org):
    rule_id = create(org)
    assert ok(solve(org, rule_id, [], {"X-Audit": "TRUE"})) == []
    assert len(ok(solve(org, rule_id, [{}] * 1000))) == 1000
    refused(solve(org, rule_id, [{}] * 1001), 400, "Invalid request body")


def test_any_name_is_an_alias_and_any_other_is_unknown(server):
    org = server.new_org()
    create(org, "web/sign in é")
    for target in ("web%2Fsign in é", "web/sign in é/", "web/sign in é/1/"):
        assert ok(solve(org, target, {"risk": 90})) == [DENY]
    for target in ("web", "WEB/sign in é", "web/sign in é/0", "web/sign in é/-1", "%00", "9" * 30, "a/" + "9" * 5000):
        refused(solve(org, target, {}), 400, UNKNOWN)


def test_a_version_runs_as_it_was_saved_if_the_rule_is_active_now(org):
    rule_id = create(org, "first", enabled=False, tags=["old"])
    identity(org, "PATCH", f"/rule/{rule_id}", {"conditions": [], "enabled": True})
    refused(solve(org, f"{rule_id}/1", {}), 400, NOT_PUBLISHED)
    identity(org, "PATCH", f"/rule/{rule_id}", {"conditions": [CONDITION], "name": "third", "tags": []})
    assert ok(solve(org, f"{rule_id}/2", {})) == [DENY | {"factsChecked": []}]
    assert ok(audited(org, "third/1", "a")) == [DENY]
    [record] = records(org)
    assert (record["name"], record["tags"], record["status"]) == ("first", ["old"], "published")
    assert record["lastUpdate"] == record["createdIn"]


def test_an_alias_may_end_like_a_version_but_a_version_that_exists_wins(org):
    names = ("10.0.0.0/8", "net/08", "net", "net/1", "net/2", "end/")
    ids = {name: create(org, name) for name in names}
    meant = {"10.0.0.0/8": "10.0.0.0/8", "net/08/": "net/08", "net/2": "net/2", "net/1": "net", "net/1/1": "net/1"}
    for target, name in (meant | {"end//1": "end/"}).items():
        ok(audited(org, target, target))
        assert [record["baseId"] for record in records(org, correlation_ids=target)] == [ids[name]]
    refused(solve(org, "net/3", {}), 400, UNKNOWN)
