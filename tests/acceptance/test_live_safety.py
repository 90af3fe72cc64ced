"""Features that see a burst, failing rules, rate limits and batches."""

from datetime import datetime

from tests.clients import eventually, expect, feature_definition, ok, pick, together

LARGE = "if $amount > 100:\n    return !HOLD"
TYPO = "if $amuont > 100:\n    return !CANCEL"
NOON = 1_772_366_400
RECEIVED = {"inclusion_policy": "received"}


def event(transaction_id, data, at=NOON):
    return {"transaction_id": transaction_id, "effective_at": at, "event_data": data}


def explained(org, decision):
    return org.ok("GET", f"/decisions/{decision['evaluation_id']}/explain")


def count_seen(org, decision):
    return explained(org, decision)["rules"][0]["conditions"][0]["values"]["stat[card.uses]"]


def finished(org, path):
    return eventually(lambda: (job := org.ok("GET", path))["status"] not in ("pending", "running") and job)


def test_a_definition_keeps_the_released_defaults_and_takes_any_window_if_received(org):
    plain = org.ok("POST", "/features", feature_definition())["feature"]
    assert plain["inclusion_policy"] == "previous_events" and "empty_value" not in plain
    for window, status in ((59, 422), (60, 201), (61, 201), (34_560_000, 201), (34_560_001, 422), (60.5, 422)):
        body = feature_definition(f"w{int(window * 2)}", window_seconds=window, **RECEIVED)
        expect(org.api.post("/features", json=body), status)
    for wrong in ({"window_seconds": 61}, {"empty_value": "none"}, {"empty_value": True}, {"inclusion_policy": "all"}):
        expect(org.api.post("/features", json=feature_definition("wrong", **wrong)), 422)


def test_received_counts_what_is_stored_within_the_window_and_its_margin(org):
    feature = org.feature(window_seconds=600, **RECEIVED)
    org.rule("if stat[card.uses] >= 3:\n    return !HOLD")
    for offset, card in ((-601, 12345), (-600, 12345), (0, "12345"), (0, "012345"), (300, 12345), (301, 12345)):
        org.decide({"card": card}, effective_at=NOON + offset, observed_at=NOON + 9999)

    first = org.decide({"card": 12345}, transaction_id="own", effective_at=NOON)
    correction = org.decide({"card": "12345", "note": 1}, transaction_id="own", effective_at=NOON)
    assert [count_seen(org, each) for each in (first, correction)] == [3, 3]
    preview = org.ok("POST", f"/features/{feature}/preview", {"event_data": {"card": 12345}, "as_of": NOON})
    assert pick(preview, "value", "matched_event_count") == (4, 4)


def test_three_of_a_burst_pass_and_replays_agree(org):
    org.feature(**RECEIVED)
    rule = org.rule("if stat[card.uses] >= 3:\n    return !HOLD")
    burst = together(org, 10, lambda client, n: ok(client.post("/api/v2/evaluate", json=event(f"T{n}", {"card": 1}))))
    assert [each["resolved_outcome"] for each in burst].count(None) == 3

    change = {"r_id": rule, "logic": "if stat[card.uses] >= 5:\n    return !HOLD"}
    report = org.ok("POST", "/impact", {"changes": [change]})
    assert pick(finished(org, f"/impact/{report['id']}")["result"], "total", "changed") == (10, 2)


def test_a_new_card_has_the_empty_value_and_a_guard_protects_a_feature(org):
    feature = org.feature("spend", "sum", source_field="amount", empty_value=0)
    org.rule('if "card" in t and stat[card.spend] > 5000:\n    return !HOLD')
    assert [org.decide(data)["resolved_outcome"] for data in ({"card": 1, "amount": 1}, {"amount": 1})] == [None] * 2
    preview = org.ok("POST", f"/features/{feature}/preview", {"event_data": {"card": 2}, "as_of": NOON})
    assert preview["value"] == 0

    answer = org.ok("POST", "/field-types", {"field_name": "card", "configured_type": "string"})
    assert "cuts off its history" in answer["warnings"][0]


def test_each_route_needs_its_permission(org):
    needs = {
        "view_roles": ("GET", "/settings/safety"),
        "manage_permissions": ("PUT", "/settings/safety"),
        "view_rules": ("GET", "/failures"),
        "promote_rules": ("POST", "/failures/retry"),
    }
    for held in needs:
        client = org.api_with(held)
        for needed, (method, path) in needs.items():
            body = {"preflight": "block"} if method == "PUT" else None
            expect(client.request(method, path, json=body), 200 if needed == held else 403)


def test_a_skipped_rule_is_named_wherever_its_decision_is_shown(org):
    org.rule(LARGE)
    org.rule("if $vip:\n    return !RELEASE", rid="VIP", evaluation_lane="allowlist")
    typo = org.rule(TYPO, rid="TYPO")
    settings = org.ok("PUT", "/settings/safety", {"on_rule_error": "skip", "error_outcome": "CANCEL"})
    assert settings == {"on_rule_error": "skip", "error_outcome": "CANCEL", "preflight": "warn"}

    body = event("T", {"amount": 500, "vip": False})
    decision, duplicate = (org.ok("POST", "/evaluate", body) for _ in range(2))
    org.ok("PUT", "/settings/safety", {"error_outcome": None})
    assert (duplicate["evaluation_status"], explained(org, decision)["reproduced"]) == ("duplicate", True)
    for answer in (decision, duplicate, explained(org, decision)):
        assert answer["resolved_outcome"] == "CANCEL"
    for answer in (decision, duplicate, explained(org, decision), org.ok("POST", "/event-tests", body)):
        [error] = answer["rule_errors"]
        assert (*pick(error, "r_id", "rid"), "amuont" in error["error"]) == (typo, "TYPO", True)

    org.ok("PUT", "/settings/safety", {"error_outcome": "CANCEL"})
    no_vip = org.decide({"amount": 1, "amuont": 1})
    assert (no_vip["resolved_outcome"], [each["rid"] for each in no_vip["rule_errors"]]) == (None, ["VIP"])
    org.ok("POST", "/field-types", {"field_name": "amount", "configured_type": "integer", "required": True})
    assert [org.evaluate(data).status_code for data in ({}, {"amount": "much"})] == [400, 400]


def test_a_typo_is_reported_and_its_events_can_be_decided_later(org, other_org):
    typo = org.rule(TYPO, rid="TYPO")
    for number in range(3):
        expect(org.evaluate({"amount": number}, transaction_id=f"T{number}"), 400)

    report = eventually(lambda: (found := org.ok("GET", "/failures?hours=24"))["refused"] == 3 and found, 5)
    [rule] = report["rules"]
    assert pick(rule, "r_id", "rid", "variant", "count") == (typo, "TYPO", "live", 3)
    assert datetime.fromisoformat(rule["first_at"]) <= datetime.fromisoformat(rule["last_at"])
    assert [pick(each, "transaction_id", "event_data") for each in report["events"]] == [
        (f"T{number}", {"amount": number}) for number in (2, 1, 0)
    ]
    assert all(each["id"] and each["at"].endswith("Z") and "amuont" in each["error"] for each in report["events"])
    [note] = org.ok("GET", "/notifications")["notifications"]
    assert "TYPO" in note["title"]
    assert pick(other_org.ok("GET", "/failures"), "refused", "rules", "events") == (0, [], [])

    assert pick(org.ok("POST", "/failures/retry"), "stored", "refused") == (0, 3)
    org.ok("POST", f"/rules/{typo}/pause")
    assert pick(org.ok("POST", "/failures/retry"), "stored", "refused") == (3, 0)
    assert org.ok("GET", "/failures")["events"] == []
    assert org.decide({"amount": 0}, transaction_id="T0")["evaluation_status"] == "duplicate"


def test_a_key_beyond_its_rate_limit_is_told_when_to_return(org):
    key = org.ok("POST", "/api-keys", {"label": "slow", "rate_limit": 1})
    assert pick(key, "rate_limit", "last_used_at") == (1, None)
    client = org.client("/api/v2", headers={"X-API-Key": key["raw_key"]})
    ok(client.post("/evaluate/batch", json={"events": [event(f"T{n}", {}) for n in range(300)]}))

    refusal = client.post("/evaluate", json=event("late", {}))
    assert "rate limit" in expect(refusal, 429)["detail"]
    assert int(refusal.headers["Retry-After"]) >= 1
    assert org.decide({}, transaction_id="late")["evaluation_status"] == "new"
    eventually(lambda: any(each["last_used_at"] for each in org.ok("GET", "/api-keys") if each["gid"] == key["gid"]))


def test_a_batch_is_decided_as_if_its_events_came_one_after_another(org):
    org.feature(**RECEIVED)
    org.rule("if stat[card.uses] >= 1:\n    return !HOLD")
    first = event("A", {"card": 1})
    events = [first, {"event_data": {}}, event("B", {}), first, 7, event("C", {"card": 1}), event("A", {"card": 2})]
    results = org.ok("POST", "/evaluate/batch", {"events": events})["results"]
    assert [each.get("evaluation_status") or each["status"] for each in results] == [
        *("new", 422, 400, "duplicate", 422, "new", "superseding")
    ]
    assert all(each["detail"] for each in results if "status" in each)
    assert (results[5]["resolved_outcome"], results[5].keys()) == ("HOLD", org.decide({"card": 3}).keys())

    for count in (0, 1001):
        expect(org.api.post("/evaluate/batch", json={"events": [first] * count}), 422)
    expect(org.http.post("/api/v2/evaluate/batch", json={"events": [first]}), 401)
