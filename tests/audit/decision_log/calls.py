"""A client of the solver and the decision log, and the identity rule that it runs."""

import time

from tests.clients import bearer, ok

CONDITION = {"factName": "risk", "valueType": "NUMBER", "operator": "gt", "value": 50}
DENY = {"decision": "deny", "params": {"code": 7}, "reason": "match", "factsChecked": ["risk"]}
ALLOW = {"decision": "allow", "params": {}, "reason": "no_match", "factsChecked": ["risk"]}
STEP_UP = {"decision": "step_up", "params": {}, "reason": "insufficient_facts", "factsChecked": ["risk"]}


def refused(response, status, message):
    assert (response.status_code, response.json()) == (status, {"error": {"message": message}})


def identity(org, method, path, body=None, headers=None):
    url = f"/rules-engine/tenant/{org.tenant_id}/community/{org.community_id}{path}"
    return ok(org.http.request(method, url, json=body, headers={"licensekey": org.license_key} | (headers or {})))


def create(org, name="high-risk", **fields):
    """Create an identity rule that denies a risk above 50, and return its id."""
    body = {
        "name": name,
        "category": "login",
        "enabled": True,
        "createdBy": "urn:user:ada",
        "criteria": "all",
        "conditions": [CONDITION],
        "onMatch": {"decision": "deny", "params": {"code": 7}},
        "onNoMatch": {"decision": "allow"},
        "defaultDecision": {"decision": "step_up"},
    }
    return identity(org, "PUT", "/rule", body | fields)["id"]


def evaluate(org, correlation_id, **facts):
    identity(org, "POST", "/evaluate", {"category": "login", "facts": facts}, {"X-Correlation-Id": correlation_id})


def solve(org, target, data, headers=None):
    return org.http.post(f"/rule/solve/{target}", json={"data": data}, headers=bearer(org.api_key) | (headers or {}))


def audited(org, target, correlation_id, data=None):
    return solve(org, target, data or {"risk": 90}, {"X-Audit": "true", "X-Correlation-Id": correlation_id})


def read(org, path="/audit/v2", **params):
    return org.http.get(path, params=params, headers=bearer(org.bi_key))


def records(org, **params):
    return ok(read(org, **params))["audits"]


def found(org, **params):
    """Return the correlation ids that a query finds, and check that the count route agrees."""
    ids = [record["correlationId"] for record in records(org, **params)]
    assert ok(read(org, "/audit/v2/count", **params)) == {"matchedCount": len(ids)}
    return ids


def delete(org, path="/audit/v2", **params):
    return org.http.delete(path, params=params, headers=bearer(org.bi_key))


def key_id(org, kind):
    keys = ok(org.http.get("/rules-engine/servicekeys", headers={"licensekey": org.license_key}))
    return next(key["keyId"] for key in keys if key["type"] == kind)


def fill(org, correlation_ids):
    """Write one record for each id, each at a later millisecond than the last."""
    rule_id = create(org)
    for correlation_id in correlation_ids:
        evaluate(org, correlation_id, risk=90)
        time.sleep(0.003)
    return rule_id
