"""Features, shadow, rollouts and backtesting."""

import base64
import hashlib
import json
from datetime import UTC, datetime, timedelta

import pytest

from tests.clients import expect, feature_definition, pick

NOON = datetime(2026, 3, 1, 12, tzinfo=UTC)
HOLD_OVER_100 = "if $amount > 100:\n    return !HOLD"
CANCEL_OVER_50 = "if $amount > 50:\n    return !CANCEL"
BUSY_CARD = "if stat[card.uses] >= 2:\n    return !HOLD"


def at(seconds):
    return (NOON + timedelta(seconds=seconds)).isoformat().replace("+00:00", "Z")


def send(org, seconds, data, **fields):
    """An event that took effect, and was seen, that many seconds after noon."""
    return org.decide(data, **{"effective_at": at(seconds), "observed_at": at(seconds), **fields})


def preview(org, fd_id, seconds=0, card="c1"):
    return org.ok("POST", f"/features/{fd_id}/preview", {"event_data": {"card": card}, "as_of": at(seconds)})


def tally(counts):
    return [(item["outcome"], item["count"]) for item in counts]


def shadow_rows(org, total):
    return org.eventually(lambda: (body := org.ok("GET", "/shadow/results"))["total"] == total and body)["results"]


def bucket(org, rule, transaction_id):
    claims = org.api.headers["Authorization"].split(".")[1]
    org_id = json.loads(base64.urlsafe_b64decode(claims + "=="))["org_id"]
    return int(hashlib.sha256(f"{org_id}:{rule}:{transaction_id}".encode()).hexdigest(), 16) % 100


def finished(org, task):
    return org.eventually(lambda: (body := org.ok("GET", f"/backtesting/task/{task}"))["status"] != "PENDING" and body)


def start(org, rule, logic):
    return org.ok("POST", "/backtesting", {"r_id": rule, "new_rule_logic": logic})["task_id"]


# Features


def test_a_new_feature_is_a_draft_with_defaults(org):
    body = expect(org.api.post("/features", json=feature_definition("spend", "sum", source_field="amount")), 201)
    made = body["feature"]
    assert body["success"] is True
    assert {k: v for k, v in made.items() if k not in ("fd_id", "created_at", "updated_at")} == {
        **feature_definition("spend", "sum", source_field="amount"),
        "description": None,
        "available_as": "stat[card.spend]",
        "feature_kind": "aggregate",
        "window_label": "1h",
        "filters": [],
        "inclusion_policy": "previous_events",
        "null_handling": "exclude",
        "graph_config": None,
        "status": "draft",
        "version": 1,
        "dependency_count": 0,
    }
    assert org.ok("GET", "/features") == {"features": [made]}
    expect(org.api.post("/features", json=feature_definition("spend")), 409)


def test_feature_definitions_are_validated(org):
    for bad in (
        {"window_seconds": 7200},
        {"aggregation_type": "median"},
        {"entity": "credit card"},
        {"feature_name": "1st"},
        {"aggregation_type": "avg", "source_field": None},
        {"filters": [{"field": "kind", "operator": "gt", "value": 1}]},
        {"filters": [{"field": "kind", "value": n} for n in range(6)]},
        {"null_handling": "drop"},
        {"colour": "red"},
    ):
        expect(org.api.post("/features", json=feature_definition(**bad)), 422)
    windows = {600: "10m", 3600: "1h", 86400: "24h", 604800: "7d", 2592000: "30d", 7776000: "90d", 15552000: "180d"}
    for seconds in windows:
        org.feature(f"w{seconds}", window_seconds=seconds, active=False)
    assert {f["window_seconds"]: f["window_label"] for f in org.ok("GET", "/features")["features"]} == windows


@pytest.mark.differs
def test_a_sum_cannot_omit_its_source_field(org):
    expect(org.api.post("/features", json=feature_definition("spend", "sum")), 422)


def test_feature_lifecycle_is_versioned_and_audited(org):
    fd_id, later = org.feature(active=False), org.feature("later", active=False)
    path = f"/features/{fd_id}"
    expect(org.api.put(path, json=feature_definition("later")), 409)
    edited = org.ok("PUT", path, feature_definition(window_seconds=600))["feature"]
    assert pick(edited, "status", "version", "window_label") == ("draft", 2, "10m")
    assert pick(org.ok("POST", f"{path}/activate")["feature"], "status", "version") == ("active", 3)
    assert pick(org.ok("POST", f"{path}/deprecate")["feature"], "status", "version") == ("deprecated", 4)
    assert [f["fd_id"] for f in org.ok("GET", "/features")["features"]] == [fd_id, later]
    assert expect(org.api.delete(path), 200)["feature"]["fd_id"] == fd_id
    expect(org.api.delete(path), 404)
    rows = org.ok("GET", "/audit/features", params={"fd_id": fd_id})["items"]
    steps = [("deleted", 4), ("deprecated", 4), ("activated", 3), ("updated", 2), ("created", 1)]
    assert [pick(row, "action", "version") for row in rows] == steps
    assert {row["changed_by"] for row in rows} == {org.email}


def test_a_feature_that_rules_use_is_protected(org):
    fd_id = org.feature(active=False)
    path = f"/features/{fd_id}"
    assert org.ok("POST", "/rules/verify", {"rule_source": BUSY_CARD})["valid"] is False
    org.ok("POST", f"{path}/activate")
    rule = org.rule(BUSY_CARD, active=False, rid="BUSY", description="busy card")
    wanted = [{"r_id": rule, "rid": "BUSY", "description": "busy card", "status": "draft"}]
    assert org.ok("GET", f"{path}/dependencies") == {"dependencies": wanted}
    assert org.ok("GET", "/features")["features"][0]["dependency_count"] == 1
    expect(org.api.put(path, json=feature_definition(window_seconds=600)), 400)
    expect(org.api.post(f"{path}/deprecate"), 400)
    expect(org.api.delete(path), 400)
    org.ok("PUT", f"/rules/{rule}", {"logic": HOLD_OVER_100})
    expect(org.api.delete(path), 200)


@pytest.mark.differs
def test_a_feature_that_has_served_traffic_can_be_deleted(org):
    fd_id = org.feature()
    rule = org.rule(BUSY_CARD)
    send(org, 0, {"card": "c1"})
    org.ok("PUT", f"/rules/{rule}", {"logic": HOLD_OVER_100})
    expect(org.api.delete(f"/features/{fd_id}"), 200)


@pytest.mark.differs
def test_a_rollout_candidate_protects_the_features_it_uses(org):
    fd_id = org.feature()
    rule = org.rule(HOLD_OVER_100)
    org.ok("POST", f"/rules/{rule}/rollout", {"logic": BUSY_CARD, "traffic_percent": 10})
    expect(org.api.post(f"/features/{fd_id}/deprecate"), 400)
    assert [d["r_id"] for d in org.ok("GET", f"/features/{fd_id}/dependencies")["dependencies"]] == [rule]


def test_the_eight_aggregates(org):
    for days, amount in zip((3.9, 3, 2, 1, 0.5), (10, 20, 20, 40, 60), strict=True):
        send(org, -int(days * 86400), {"card": "c1", "amount": amount})
    send(org, -60, {"card": "c2", "amount": 999})
    wanted = {"count": 5, "count_distinct": 4, "sum": 150, "avg": 30, "min": 10, "max": 60}
    wanted |= {"stddev": 320**0.5, "days_since_first_seen": 3}
    for aggregate, value in wanted.items():
        fd_id = org.feature(f"f_{aggregate}", aggregate, source_field="amount", window_seconds=604800, active=False)
        assert pick(preview(org, fd_id), "value", "matched_event_count") == (pytest.approx(value), 5), aggregate
        empty = 0 if aggregate.startswith("count") else None
        assert pick(preview(org, fd_id, card="unseen"), "value", "matched_event_count") == (empty, 0), aggregate


def test_window_edges(org):
    fd_id = org.feature("spend", "sum", source_field="amount", active=False)
    send(org, -3601, {"card": "c1", "amount": 1})
    send(org, -3600, {"card": "c1", "amount": 2})
    send(org, -1, {"card": "c1", "amount": 4})
    send(org, 0, {"card": "c1", "amount": 8})
    send(org, -10, {"card": "c1", "amount": 16}, observed_at=at(0))
    send(org, -10, {"card": "c1", "amount": 32}, observed_at=at(1))
    org.decide({"card": "c1", "amount": 64}, effective_at=at(-10))  # seen today, long after that noon
    assert preview(org, fd_id) == {"value": 22, "matched_event_count": 3, "as_of": at(0), "window_start": at(-3600)}


def test_a_correction_replaces_the_version_from_when_it_is_known(org):
    fd_id = org.feature("spend", "sum", source_field="amount", active=False)
    send(org, -900, {"card": "c1", "amount": 70}, transaction_id="t")
    send(org, -900, {"card": "c1", "amount": 7}, transaction_id="t", observed_at=at(-300))
    assert pick(preview(org, fd_id, -301), "value", "matched_event_count") == (70, 1)
    assert pick(preview(org, fd_id, -300), "value", "matched_event_count") == (7, 1)


def test_filters_and_entity_keys_respect_json_types(org):
    for card, kind, area in ((7, "atm", 1), (7.0, "pos", 1.0), (7, "pos", "1"), (7, "web", 1), ("7", "atm", 1)):
        send(org, -60, {"card": card, "kind": kind, "shop": {"area": area}})
    filters = [{"field": "kind", "operator": "in", "value": ["atm", "pos"]}, {"field": "shop.area", "value": 1}]
    fd_id = org.feature(filters=filters, active=False)
    assert [preview(org, fd_id, card=card)["value"] for card in (7, "7", True)] == [2, 1, 0]


def test_null_policy_and_unusable_numbers(org):
    for data in ({"amount": 10}, {"amount": "20"}, {"amount": None}, {}, {"amount": "n/a"}, {"amount": True}):
        send(org, -60, {"card": "c1", **data})
    skipping = org.feature("skipping", "avg", source_field="amount", active=False)
    zeroing = org.feature("zeroing", "avg", source_field="amount", null_handling="zero", active=False)
    assert pick(preview(org, skipping), "value", "matched_event_count") == (15, 6)
    assert pick(preview(org, zeroing), "value", "matched_event_count") == (7.5, 6)
    assert preview(org, zeroing, card=None) == {
        "value": None,
        "matched_event_count": 0,
        "as_of": at(0),
        "window_start": at(0),
    }


@pytest.mark.differs
def test_preview_refuses_an_entity_that_is_not_a_scalar(org):
    body = {"event_data": {"card": ["c1"]}, "as_of": at(0)}
    expect(org.api.post(f"/features/{org.feature(active=False)}/preview", json=body), 400)


def test_a_live_rule_sees_earlier_events_but_not_its_own(org):
    org.feature()
    org.rule(BUSY_CARD)
    outcomes = [send(org, seconds, {"card": "c1"})["resolved_outcome"] for seconds in (0, 60, 120, 3661)]
    assert outcomes == [None, None, "HOLD", None]
    assert "card" in expect(org.evaluate({"amount": 1}), 400)["detail"]


@pytest.mark.differs
def test_the_limit_of_ten_stats_is_per_rule(org):
    for n in range(11):
        org.feature(f"n{n}")
    terms = [f"stat[card.n{n}]" for n in range(11)]
    too_many = f"if {' + '.join(terms)} == 0:\n    return !HOLD"
    assert org.ok("POST", "/rules/verify", {"rule_source": too_many})["valid"] is False
    for some in (terms[:10], terms[10:]):
        org.rule(f"if {' + '.join(some)} == 0:\n    return !HOLD")
    assert send(org, 0, {"card": "c1"})["outcome_counters"] == {"HOLD": 2}


# Shadow


def test_shadow_observes_without_touching_the_answer(org):
    assert org.ok("GET", "/shadow") == {"rules": [], "version": 0}
    rule = org.rule(HOLD_OVER_100, rid="BIG")
    done = expect(org.api.post(f"/rules/{rule}/shadow", json={"logic": CANCEL_OVER_50, "description": "lower"}), 200)
    assert pick(done, "success", "error") == (True, None)
    entry = {"r_id": rule, "rid": "BIG", "description": "lower", "logic": CANCEL_OVER_50}
    assert org.ok("GET", "/shadow") == {"rules": [entry], "version": 1}
    answers = [org.decide({"amount": amount}, transaction_id=f"t{amount}") for amount in (200, 70, 10)]
    assert [a["resolved_outcome"] for a in answers] == ["HOLD", None, None]
    rows = shadow_rows(org, 3)
    assert {pick(row, "transaction_id", "evaluation_decision_id", "r_id", "rule_result") for row in rows} == {
        (answer["transaction_id"], answer["evaluation_id"], rule, result)
        for answer, result in zip(answers, ("CANCEL", "CANCEL", "None"), strict=True)
    }
    assert org.ok("GET", "/shadow/results", params={"limit": 1}) == {"results": rows[:1], "total": 3}
    (stats,) = org.ok("GET", "/shadow/stats")["rules"]
    assert pick(stats, "r_id", "total") == (rule, 3)
    assert tally(stats["shadow_outcomes"]) == [("CANCEL", 2), ("None", 1)]
    assert tally(stats["prod_outcomes"]) == [("None", 2), ("HOLD", 1)]
    org.ok("POST", f"/rules/{rule}/shadow", {"description": "renamed"})
    assert org.ok("GET", "/shadow") == {"rules": [{**entry, "description": "renamed"}], "version": 2}
    assert org.ok("GET", "/shadow/results") == {"results": [], "total": 0}
    assert org.ok("GET", "/shadow/stats") == {"rules": []}


def test_promoting_a_shadowed_draft_puts_it_live(org):
    rule = org.rule(HOLD_OVER_100, active=False)
    expect(org.api.post(f"/rules/{rule}/shadow/promote"), 400)
    org.ok("POST", f"/rules/{rule}/shadow")
    assert org.ok("GET", "/shadow")["rules"][0]["logic"] == HOLD_OVER_100
    org.ok("POST", f"/rules/{rule}/shadow", {"logic": CANCEL_OVER_50, "description": "lower"})
    assert org.ok("POST", f"/rules/{rule}/shadow/promote")["success"] is True
    stored = org.ok("GET", f"/rules/{rule}")
    assert pick(stored, "status", "logic", "description") == ("active", CANCEL_OVER_50, "lower")
    assert stored["approved_at"] is not None
    assert org.ok("GET", "/shadow") == {"rules": [], "version": 3}
    assert org.decide({"amount": 70})["resolved_outcome"] == "CANCEL"
    history = org.ok("GET", "/audit/rules")["items"]
    assert pick(history[0], "r_id", "action", "to_status", "changed_by") == (rule, "promoted", "active", org.email)


@pytest.mark.parametrize("kind", ["shadow", "rollout"])
def test_a_candidate_freezes_its_rule_until_removed(org, kind):
    rule = org.rule(HOLD_OVER_100)
    path, body = f"/rules/{rule}", {"logic": CANCEL_OVER_50, "traffic_percent": 100}
    org.ok("POST", f"{path}/{kind}", body)
    expect(org.api.post(f"{path}/{'rollout' if kind == 'shadow' else 'shadow'}", json=body), 400)
    expect(org.api.put(path, json={"description": "x"}), 400)
    expect(org.api.delete(path), 400)
    expect(org.api.post(f"{path}/rollback", json={"revision_number": 1}), 400)
    for action in ("pause", "archive", "promote", "resume"):
        expect(org.api.post(f"{path}/{action}"), 400)
    for _ in range(2):
        assert expect(org.api.delete(f"{path}/{kind}"), 200)["success"] is True
    assert org.ok("GET", "/shadow" if kind == "shadow" else "/rollouts") == {"rules": [], "version": 2}
    assert org.decide({"amount": 200})["resolved_outcome"] == "HOLD"
    org.ok("POST", f"{path}/pause")


@pytest.mark.parametrize("kind", ["shadow", "rollout"])
def test_rules_that_cannot_have_a_candidate(org, kind):
    body = {"traffic_percent": 10}
    allowlist = org.rule("if $vip:\n    return !RELEASE", evaluation_lane="allowlist")
    archived, live = org.rule(HOLD_OVER_100), org.rule(HOLD_OVER_100)
    org.ok("POST", f"/rules/{archived}/archive")
    for rule in (allowlist, archived):
        expect(org.api.post(f"/rules/{rule}/{kind}", json=body), 400)
    expect(org.api.post(f"/rules/{live}/{kind}", json={**body, "logic": "return !NOT_CONFIGURED"}), 400)
    expect(org.api.post(f"/rules/999999999/{kind}", json=body), 404)


@pytest.mark.differs
@pytest.mark.parametrize("kind", ["shadow", "rollout"])
def test_candidate_logic_is_validated_like_a_saved_rule(org, kind):
    rule = org.rule(HOLD_OVER_100)
    for logic in ("if $amount >:\n    return !HOLD", BUSY_CARD, "if $ip in @NoSuchList:\n    return !HOLD"):
        expect(org.api.post(f"/rules/{rule}/{kind}", json={"logic": logic, "traffic_percent": 10}), 400)


@pytest.mark.differs
def test_shadow_candidates_get_stats_and_fail_alone(org):
    org.feature()
    counting, plain = org.rule(HOLD_OVER_100), org.rule(HOLD_OVER_100)
    expect(org.api.post(f"/rules/{plain}/shadow", json={"logic": "if"}), 400)
    org.ok("POST", f"/rules/{counting}/shadow", {"logic": BUSY_CARD})
    org.ok("POST", f"/rules/{plain}/shadow")
    send(org, 0, {"amount": 1})
    for seconds in (1, 2, 3):
        send(org, seconds, {"amount": 1, "card": "c1"})
    shadow_rows(org, 7)
    stats = {s["r_id"]: tally(s["shadow_outcomes"]) for s in org.ok("GET", "/shadow/stats")["rules"]}
    assert stats == {counting: [("None", 2), ("HOLD", 1)], plain: [("None", 4)]}


# Rollouts


def test_rollout_splits_traffic_by_a_stable_bucket(org):
    assert org.ok("GET", "/rollouts") == {"rules": [], "version": 0}
    rule = org.rule(HOLD_OVER_100, rid="BIG", description="big")
    org.ok("POST", f"/rules/{rule}/rollout", {"logic": CANCEL_OVER_50, "traffic_percent": 40})
    entry = {"r_id": rule, "rid": "BIG", "description": "big", "logic": CANCEL_OVER_50, "traffic_percent": 40}
    assert org.ok("GET", "/rollouts") == {"rules": [entry], "version": 1}
    ids = {bucket(org, rule, f"t{n}"): f"t{n}" for n in range(5000)}
    served = {0: "CANCEL", 39: "CANCEL", 40: "HOLD", 70: "HOLD", 99: "HOLD"}
    answers = {b: org.decide({"amount": 200}, transaction_id=ids[b]) for b in served}
    assert {b: a["rule_results"][str(rule)] for b, a in answers.items()} == served
    body = org.ok("GET", "/rollouts/results")
    assert (body["total"], [row["bucket"] for row in body["results"]]) == (5, [99, 70, 40, 39, 0])
    for row in body["results"]:
        b = row["bucket"]
        assert pick(row, "transaction_id", "evaluation_decision_id") == (ids[b], answers[b]["evaluation_id"])
        assert pick(row, "selected_variant", "traffic_percent") == ("candidate" if b < 40 else "control", 40)
        assert pick(row, "control_result", "candidate_result", "returned_result") == ("HOLD", "CANCEL", served[b])
    assert org.ok("GET", "/rollouts/stats")["rules"] == [
        {
            "r_id": rule,
            "traffic_percent": 40,
            "total": 5,
            "served_candidate": 2,
            "served_control": 3,
            "candidate_outcomes": [{"outcome": "CANCEL", "count": 5}],
            "control_outcomes": [{"outcome": "HOLD", "count": 5}],
        }
    ]


def test_changing_the_percentage_keeps_the_candidate_and_restarts_the_figures(org):
    rule = org.rule(HOLD_OVER_100)
    org.ok("POST", f"/rules/{rule}/rollout", {"logic": CANCEL_OVER_50, "traffic_percent": 1})
    org.decide({"amount": 70})
    org.ok("POST", f"/rules/{rule}/rollout", {"traffic_percent": 100})
    config = org.ok("GET", "/rollouts")
    assert (config["version"], *pick(config["rules"][0], "logic", "traffic_percent")) == (2, CANCEL_OVER_50, 100)
    assert org.ok("GET", "/rollouts/results") == {"results": [], "total": 0}
    assert pick(org.ok("GET", "/rollouts/stats")["rules"][0], "total", "candidate_outcomes") == (0, [])
    assert org.decide({"amount": 70})["resolved_outcome"] == "CANCEL"


def test_rollout_input_is_checked(org):
    draft, live = org.rule(HOLD_OVER_100, active=False), org.rule(HOLD_OVER_100)
    expect(org.api.post(f"/rules/{draft}/rollout", json={"traffic_percent": 10}), 400)
    for body in ({}, {"traffic_percent": 0}, {"traffic_percent": 101}, {"traffic_percent": 2.5}):
        expect(org.api.post(f"/rules/{live}/rollout", json=body), 422)
    expect(org.api.post(f"/rules/{live}/rollout/promote"), 400)
    for path in ("/shadow/results", "/rollouts/results"):
        for limit in (0, 201):
            expect(org.api.get(path, params={"limit": limit}), 422)


def test_a_failing_candidate_falls_back_to_the_control(org):
    rule = org.rule(HOLD_OVER_100)
    org.ok("POST", f"/rules/{rule}/rollout", {"logic": "if $score > 5:\n    return !CANCEL", "traffic_percent": 100})
    assert org.decide({"amount": 200})["resolved_outcome"] == "HOLD"
    (row,) = org.ok("GET", "/rollouts/results")["results"]
    assert pick(row, "selected_variant", "candidate_result", "returned_result") == ("candidate", None, "HOLD")


@pytest.mark.differs
def test_a_stat_that_only_the_candidate_needs_cannot_reject_an_event(org):
    org.feature()
    rule = org.rule(HOLD_OVER_100)
    org.ok("POST", f"/rules/{rule}/rollout", {"logic": BUSY_CARD, "traffic_percent": 100})
    assert org.decide({"amount": 200})["resolved_outcome"] == "HOLD"


def test_promoting_a_rollout_serves_the_candidate_to_everyone(org):
    rule = org.rule(HOLD_OVER_100)
    org.ok("POST", f"/rules/{rule}/rollout", {"logic": CANCEL_OVER_50, "traffic_percent": 1})
    org.decide({"amount": 70})
    assert org.ok("POST", f"/rules/{rule}/rollout/promote")["success"] is True
    assert pick(org.ok("GET", f"/rules/{rule}"), "status", "logic") == ("active", CANCEL_OVER_50)
    assert org.ok("GET", "/rollouts") == {"rules": [], "version": 2}
    assert [org.decide({"amount": 70})["resolved_outcome"] for _ in range(3)] == ["CANCEL"] * 3
    assert org.ok("GET", "/rollouts/results") == {"results": [], "total": 0}
    assert org.ok("GET", "/rollouts/stats") == {"rules": []}


# Backtesting


def test_backtest_compares_outcomes_and_quality(org):
    org.ok("POST", "/labels/bulk", {"labels": ["FRAUD", "GOOD"]})
    for amount, label in ((500, "FRAUD"), (150, "GOOD"), (80, "FRAUD"), (60, "FRAUD"), (20, None), (10, None)):
        transaction_id = org.decide({"amount": amount})["transaction_id"]
        if label:
            org.ok("POST", "/labels/mark-event", {"transaction_id": transaction_id, "label_name": label})
    rule, lower = org.rule(HOLD_OVER_100), "if $amount > 50:\n    return !HOLD"
    queued = expect(org.api.post("/backtesting", json={"r_id": rule, "new_rule_logic": lower}), 200)
    assert pick(queued, "success", "queue_status", "error") == (True, "pending", None)
    result = finished(org, queued["task_id"])
    assert pick(result, "status", "queue_status", "error", "warnings") == ("SUCCESS", "done", None, [])
    assert pick(result, "total_records", "eligible_records", "skipped_records", "labeled_records") == (6, 6, 0, 4)
    assert pick(result, "stored_result", "proposed_result") == ({"HOLD": 2}, {"HOLD": 4})
    assert pick(result, "stored_result_rate", "proposed_result_rate") == ({"HOLD": 33.3333}, {"HOLD": 66.6667})
    assert result["label_counts"] == {"FRAUD": 3, "GOOD": 1}
    keys = ("outcome", "label", "true_positive", "false_positive", "false_negative", "precision", "recall", "f1")
    assert [pick(m, *keys) for m in result["stored_quality_metrics"]] == [
        ("HOLD", "FRAUD", 1, 1, 2, 0.5, 0.3333, 0.4),
        ("HOLD", "GOOD", 1, 1, 0, 0.5, 1, 0.6667),
    ]
    assert result["proposed_quality_summary"] == {
        "pair_count": 2,
        "average_precision": 0.5,
        "average_recall": 1,
        "average_f1": pytest.approx(0.62855, abs=1e-4),
        "best_pair": "HOLD -> FRAUD",
        "worst_pair": "HOLD -> GOOD",
    }
    assert result["completed_at"].endswith("Z")
    assert org.ok("GET", f"/rules/{rule}")["logic"] == HOLD_OVER_100


def test_backtest_uses_only_records_both_versions_can_judge(org):
    for data in ({"amount": 200, "score": 9}, {"amount": 200}, {"amount": 200, "score": None}, {"score": 9}):
        org.decide(data)
    result = finished(org, start(org, org.rule(HOLD_OVER_100), "if $score > 5:\n    return !CANCEL"))
    assert pick(result, "total_records", "eligible_records", "skipped_records") == (1, 1, 3)
    assert pick(result, "stored_result", "proposed_result_rate") == ({"HOLD": 1}, {"CANCEL": 100})
    assert all(field in " ".join(result["warnings"]) for field in ("amount", "score"))


def test_backtest_computes_stats_as_of_each_event(org):
    for seconds in (0, 10, 20, 30):
        send(org, seconds, {"card": "c1", "amount": 1})
    send(org, 40, {"amount": 1})
    fd_id = org.feature()
    result = finished(org, start(org, org.rule(HOLD_OVER_100), BUSY_CARD))
    assert pick(result, "eligible_records", "skipped_records", "proposed_result") == (4, 1, {"HOLD": 2})
    (snapshot,) = result["feature_snapshots"]
    assert pick(snapshot, "stat_path", "feature_id", "feature_version") == ("card.uses", fd_id, 2)
    assert pick(snapshot, "matched_event_count_min", "matched_event_count_max") == (0, 3)
    assert set(snapshot["resolution_status_counts"]) == {"resolved", "failed"}
    times = [datetime.fromisoformat(snapshot[key]) - NOON for key in ("window_start", "as_of_start", "as_of_end")]
    assert [t.total_seconds() for t in times] == [-3600, 0, 40]


def test_backtest_history_shows_the_three_newest(org):
    rule = org.rule(HOLD_OVER_100, active=False)
    assert org.ok("GET", f"/backtesting/{rule}") == {"results": []}
    proposals = [f"if $amount > {n}:\n    return !HOLD" for n in range(4)]
    tasks = [start(org, rule, logic) for logic in proposals]
    results = [finished(org, task) for task in tasks]
    assert pick(results[0], "total_records", "stored_result", "proposed_result_rate") == (0, {}, {})
    rows = org.ok("GET", f"/backtesting/{rule}")["results"]
    assert [pick(row, "task_id", "stored_logic", "proposed_logic", "status", "queue_status") for row in rows] == [
        (tasks[n], HOLD_OVER_100, proposals[n], "SUCCESS", "done") for n in (3, 2, 1)
    ]
    expect(org.api.delete(f"/backtesting/{tasks[0]}"), 409)
    expect(org.api.post(f"/backtesting/{tasks[0]}/retry"), 409)


def test_a_failed_backtest_is_retried_from_its_snapshot(org):
    org.decide({"amount": 200, "parts": 0})
    rule, dividing = org.rule(HOLD_OVER_100, active=False), "if $amount / $parts > 1:\n    return !HOLD"
    task = start(org, rule, dividing)
    assert finished(org, start(org, rule, CANCEL_OVER_50))["status"] == "SUCCESS"  # a failure blocks no later job
    result = finished(org, task)
    assert pick(result, "status", "queue_status", "stored_result") == ("FAILURE", "failed", None)
    assert result["error"]
    org.ok("PUT", f"/rules/{rule}", {"logic": CANCEL_OVER_50})
    again = org.ok("POST", f"/backtesting/{task}/retry")
    assert again["task_id"] != task
    newest = org.ok("GET", f"/backtesting/{rule}")["results"][0]
    assert pick(newest, "task_id", "stored_logic", "proposed_logic") == (again["task_id"], HOLD_OVER_100, dividing)


def test_cancelling_either_wins_or_finds_the_job_done(org):
    org.decide({"amount": 200})
    task = start(org, org.rule(HOLD_OVER_100), CANCEL_OVER_50)
    answer = org.api.delete(f"/backtesting/{task}")
    expect(answer, 200, 409)
    if answer.status_code == 200:
        assert pick(answer.json(), "success", "task_id", "queue_status") == (True, task, "cancelled")
        assert pick(finished(org, task), "status", "queue_status") == ("CANCELLED", "cancelled")
        task = org.ok("POST", f"/backtesting/{task}/retry")["task_id"]
    assert finished(org, task)["proposed_result"] == {"CANCEL": 1}


def test_backtest_input_is_checked(org):
    rule = org.rule(HOLD_OVER_100)
    for r_id, logic, status in ((rule, "if $amount >", 400), (rule, "", 422), (999999999, CANCEL_OVER_50, 404)):
        expect(org.api.post("/backtesting", json={"r_id": r_id, "new_rule_logic": logic}), status)
    expect(org.api.get("/backtesting/task/no-such-task"), 404)
    assert org.ok("GET", f"/backtesting/{rule}") == {"results": []}


@pytest.mark.differs
def test_a_proposal_is_validated_like_a_saved_rule(org):
    rule = org.rule(HOLD_OVER_100)
    for logic in (BUSY_CARD, "return !NOT_CONFIGURED"):
        expect(org.api.post("/backtesting", json={"r_id": rule, "new_rule_logic": logic}), 400)


# Across the area


def test_permissions(org):
    rule, fd_id = org.rule(HOLD_OVER_100), org.feature(active=False)
    reader = org.api_with("view_rules", "view_features")
    editor = org.api_with("modify_rule", "modify_features")
    for path in ("/features", "/shadow", "/shadow/stats", "/rollouts", "/rollouts/results", f"/backtesting/{rule}"):
        expect(reader.get(path), 200)
        expect(editor.get(path), 403)
    for path, body in (
        (f"/features/{fd_id}/activate", None),
        (f"/rules/{rule}/shadow", {}),
        ("/backtesting", {"r_id": rule, "new_rule_logic": CANCEL_OVER_50}),
    ):
        expect(reader.post(path, json=body), 403)
        expect(editor.post(path, json=body), 200)
    for path in ("shadow/promote", "rollout", "rollout/promote"):
        expect(editor.post(f"/rules/{rule}/{path}", json={"traffic_percent": 5}), 403)
    expect(editor.delete(f"/rules/{rule}/rollout"), 403)
    expect(editor.delete(f"/features/{fd_id}"), 403)


def test_organisations_are_kept_apart(org, other_org):
    send(org, -60, {"card": "c1", "amount": 200})
    rule, fd_id = org.rule(HOLD_OVER_100), org.feature(active=False)
    task = start(org, rule, CANCEL_OVER_50)
    org.ok("POST", f"/rules/{rule}/rollout", {"traffic_percent": 50})
    for method, path in (
        ("DELETE", f"/features/{fd_id}"),
        ("GET", f"/features/{fd_id}/dependencies"),
        ("POST", f"/rules/{rule}/shadow"),
        ("GET", f"/backtesting/{rule}"),
        ("GET", f"/backtesting/task/{task}"),
        ("DELETE", f"/backtesting/{task}"),
        ("POST", f"/backtesting/{task}/retry"),
    ):
        expect(other_org.api.request(method, path), 404)
    expect(other_org.api.post(f"/rules/{rule}/rollout/promote"), 400)
    other_org.ok("DELETE", f"/rules/{rule}/rollout")
    assert [len(o.ok("GET", "/rollouts")["rules"]) for o in (org, other_org)] == [1, 0]
    assert preview(other_org, other_org.feature(active=False))["value"] == 0


@pytest.mark.differs
def test_timestamps_carry_their_zone(org):
    org.feature(active=False)
    org.ok("POST", f"/rules/{org.rule(HOLD_OVER_100)}/rollout", {"traffic_percent": 50})
    send(org, 0, {"amount": 1})
    (made,), (row,) = org.ok("GET", "/features")["features"], org.ok("GET", "/rollouts/results")["results"]
    assert all(t.endswith("Z") for t in (made["created_at"], made["updated_at"], row["created_at"]))
    assert row["effective_at"] == at(0)
