import pytest

from tests.analytics.replays import event, finish, over, store, store_amounts, use_small_parts
from tests.clients import expect
from tests.jobs.helpers import run_jobs


def impact(org, *changes):
    report = finish(org, "/impact", "/impact", {"changes": changes})
    assert (report["status"], report["progress"], report["error"]) == ("done", 1, None)
    return report["result"]


def moves(result):
    return [(row["from"], row["to"], row["count"]) for row in result["transitions"]]


def test_only_changes_of_the_final_outcome_are_listed(org):
    ids = store_amounts(org, 60, 70, 500, 2000, 5, labels=["FRAUD", "GOOD"])
    org.rule(over(1000, "CANCEL"))
    result = impact(org, {"r_id": org.rule(over(100)), "logic": "if 50 < $amount < 100:\n    return !HOLD"})
    assert [result[name] for name in ("total", "changed", "skipped", "would_be_refused")] == [5, 3, 0, 0]
    assert result["transitions"] == [
        {"from": None, "to": "HOLD", "count": 2, "labels": {"FRAUD": 1, "GOOD": 1}, "samples": [ids[1], ids[0]]},
        {"from": "HOLD", "to": None, "count": 1, "labels": {}, "samples": [ids[2]]},
    ]


def test_rules_that_are_added_or_switched_take_their_place_in_the_order(org):
    store_amounts(org, 5, 50, 500, 5000)
    org.ok("PUT", "/settings/runtime", {"main_rule_execution_mode": "first_match"})
    draft, active = org.rule(over(1000, "RELEASE"), active=False), org.rule(over(100))
    assert moves(impact(org, {"r_id": draft})) == [("HOLD", "RELEASE", 1)]
    assert moves(impact(org, {"logic": over(10, "CANCEL")})) == [(None, "CANCEL", 1)]
    assert moves(impact(org, {"r_id": active, "active": False}, {"r_id": draft})) == [
        ("HOLD", None, 1),
        ("HOLD", "RELEASE", 1),
    ]


def test_the_allowlist_comes_first(org):
    store_amounts(org, 500, 5000)
    org.rule(over(100))
    allow = org.rule(over(1000, "RELEASE"), active=False, evaluation_lane="allowlist")
    assert moves(impact(org, {"r_id": allow})) == [("HOLD", "RELEASE", 1)]
    expect(org.api.post("/impact", json={"changes": [{"r_id": allow, "logic": over(1)}]}), 400)


def test_new_logic_replaces_a_rollout_which_otherwise_serves(org):
    store_amounts(org, 50)
    rule = org.rule(over(100))
    org.ok("POST", f"/rules/{rule}/rollout", {"traffic_percent": 100, "logic": over(10, "CANCEL")})
    assert moves(impact(org, {"r_id": rule})) == []
    assert moves(impact(org, {"r_id": rule, "logic": over(20)})) == [("CANCEL", "HOLD", 1)]


def test_what_only_the_change_would_refuse_is_told_from_what_is_refused_today(org):
    payloads = [{"id": 1}, {"amount": 1}, {"id": 1, "amount": 1}, *[{"id": 1, "amount": 1, "card": "a"}] * 2]
    decisions = store(org, (event(n, data, n) for n, data in enumerate(payloads)))
    org.ok("POST", "/field-types", {"field_name": "id", "configured_type": "integer", "required": True})
    org.rule(over(100))
    org.feature()
    org.ok("POST", "/user-lists", {"name": "Trusted"})
    result = impact(org, {"logic": "if stat[card.uses] and $card not in @Trusted:\n    return !HOLD"})
    assert [result[name] for name in ("total", "changed", "skipped", "would_be_refused")] == [5, 1, 2, 1]
    (refusal,) = result["refusals"]
    assert "'card'" in refusal["error"]
    assert refusal["samples"] == [decisions[2].pk]


def test_parts_merge_into_the_newest_20_samples_of_current_decisions(org, monkeypatch):
    use_small_parts(monkeypatch)
    ids = store_amounts(org, *[500] * 30, labels=["FRAUD"] * 9)
    store(org, [event("t29", {"amount": 1}, 1)])
    result = impact(org, {"logic": over(100)})
    assert result["total"] == 30
    assert result["transitions"] == [
        {"from": None, "to": "HOLD", "count": 29, "labels": {"FRAUD": 9}, "samples": ids[28:8:-1]}
    ]


@pytest.mark.parametrize(
    ("body", "status"),
    [
        ({"changes": []}, 422),
        ({"changes": [{}]}, 422),
        ({"changes": [None]}, 422),
        ({"changes": [{"logic": over(1)}], "days": 0}, 422),
        ({"changes": [{"r_id": 5}, {"r_id": 5}]}, 422),
        ({"changes": [{"r_id": 10**30}]}, 404),
        ({"changes": [{"logic": "if $amount >"}]}, 400),
        ({"changes": [{"logic": "return !UNKNOWN"}]}, 400),
    ],
)
def test_bad_changes_are_refused(org, body, status):
    expect(org.api.post("/impact", json=body), status)


def test_a_report_is_cancelled_once_and_only_by_its_own_editors(org, other_org):
    path = f"/impact/{expect(org.api.post('/impact', json={'changes': [{'logic': over(1)}]}), 202)['id']}"
    reader = org.api_with("view_rules")
    expect(reader.delete(path), 403)
    expect(other_org.api.get(path), 404)
    expect(other_org.api.delete(path), 404)
    assert org.ok("DELETE", path)["status"] == "cancelled"
    run_jobs()
    assert expect(reader.get(path))["result"] is None
    expect(org.api.delete(path), 409)
