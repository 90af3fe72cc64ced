import random
from datetime import UTC, datetime, timedelta

import pytest

from evaluation.models import Decision
from rules.services.policy_cache import forget_policies
from tests.clients import expect

NOON = datetime(2026, 3, 1, 12, tzinfo=UTC)


def explain(org, decision):
    return org.ok("GET", f"/decisions/{decision['evaluation_id']}/explain")


def test_an_explanation_stays_exact_whatever_changes_afterwards(org):
    org.feature()
    list_id = org.ok("POST", "/user-lists", {"name": "Watched"})["list"]["id"]
    org.ok("POST", f"/user-lists/{list_id}/entries", {"value": "c"})
    org.ok("POST", "/field-types", {"field_name": "paid", "configured_type": "datetime"})
    logic = "if $card in @Watched and stat[card.uses] == 0 and ($paid).hour > 22:\n    return !HOLD"
    rule, silent = org.rule(logic, rid="WATCH"), org.rule("if $vip:\n    return !RELEASE", evaluation_lane="allowlist")
    decision = org.decide({"card": "c", "vip": False, "paid": "2026-03-01T23:30:00+02:00"}, transaction_id="T")
    before = explain(org, decision)
    assert (before["reproduced"], before["resolved_outcome"], before["transaction_id"]) == (True, "HOLD", "T")
    assert [(r["r_id"], r["revision"], r["outcome"]) for r in before["rules"]] == [(silent, 2, None), (rule, 2, "HOLD")]
    assert [list(condition.values()) for condition in before["rules"][1]["conditions"]] == [
        ["$card in @Watched", 1, 4, {"$card": "c"}, True],
        ["stat[card.uses] == 0", 1, 26, {"stat[card.uses]": 0}, True],
        ["($paid).hour > 22", 1, 51, {"$paid": "2026-03-01T23:30:00+02:00"}, True],
    ]

    late = "2026-03-01T11:59:00Z"
    org.decide({"card": "c", "vip": True}, effective_at=late, observed_at=late)
    for path in (f"/rules/{rule}", f"/user-lists/{list_id}", "/field-types/paid", "/outcomes/HOLD"):
        org.ok("DELETE", path)
    forget_policies()
    assert explain(org, decision) == before


@pytest.mark.parametrize(("candidate", "is_served", "outcome"), [("pass", True, None), ("x = $absent", False, "HOLD")])
def test_a_rollout_is_explained_by_the_logic_that_was_served(org, candidate, is_served, outcome):
    rule = org.rule("return !HOLD")
    org.ok("POST", f"/rules/{rule}/rollout", {"logic": candidate, "traffic_percent": 100})
    decision = org.decide({})
    org.ok("DELETE", f"/rules/{rule}/rollout")
    body = explain(org, decision)
    logic = candidate if is_served else "return !HOLD"
    assert [(r["logic"], r["served_candidate"], r["outcome"]) for r in body["rules"]] == [(logic, is_served, outcome)]
    assert body["reproduced"] is True


def test_a_decision_that_the_policy_does_not_bear_out_is_not_reproduced(org, other_org):
    org.rule("if $amount > 100:\n    return !HOLD")
    decision = org.decide({"amount": 500})
    expect(other_org.api.get(f"/decisions/{decision['evaluation_id']}/explain"), 404)
    for payload in ('{"amount":5}', "{}"):
        Decision.objects.for_org(org.org_id).update(payload=payload)
        assert explain(org, decision)["reproduced"] is False


def test_every_decision_is_reproduced_after_random_changes_to_the_policy(org):
    pick = random.Random(9)
    org.feature()
    entries = f"/user-lists/{org.ok('POST', '/user-lists', {'name': 'L'})['list']['id']}/entries"
    outcomes = [outcome["ao_id"] for outcome in org.ok("GET", "/outcomes")["outcomes"]]
    rules = [org.rule("if $amount == 1:\n    return !RELEASE", evaluation_lane="allowlist")]

    def logic():
        test = pick.choice(
            [f"float($amount) > {pick.randrange(9)}", "$card in @L", "stat[card.uses] % 2", "$amount == '3'"]
        )
        return f"if {test}:\n    return !{pick.choice(['CANCEL', 'HOLD', 'RELEASE'])}"

    def toggle_entry():
        entry = org.ok("POST", entries, {"value": pick.choice("abc")})
        if not entry["success"]:
            org.ok("DELETE", f"{entries}/{entry['entry']['id']}")

    def on_some_rule(method, suffix="", body=lambda: None):
        return lambda: expect(
            org.api.request(method, f"/rules/{pick.choice(rules)}{suffix}", json=body()), 200, 204, 400, 404
        )

    def reorder():
        main = [r["r_id"] for r in org.ok("GET", "/rules")["rules"] if r["evaluation_lane"] == "main"]
        org.ok("PUT", "/rules/main-order", {"ordered_r_ids": pick.sample(main, len(main))})

    changes = [
        lambda: rules.append(org.rule(logic())),
        lambda: rules.append(org.rule(logic())),
        toggle_entry,
        reorder,
        on_some_rule("PUT", body=lambda: {"logic": logic()}),
        on_some_rule("DELETE"),
        *(on_some_rule("POST", f"/{action}") for action in ("promote", "pause", "resume", "rollout/promote")),
        on_some_rule("POST", "/rollout", lambda: {"logic": pick.choice([logic(), "x = 1 / 0"]), "traffic_percent": 60}),
        lambda: org.ok("PUT", "/settings/outcome-hierarchy", {"ordered_ao_ids": pick.sample(outcomes, 3)}),
        lambda: org.ok(
            "PUT", "/settings/runtime", {"main_rule_execution_mode": pick.choice(["first_match", "all_matches"])}
        ),
        lambda: org.ok(
            "POST", "/field-types", {"field_name": "amount", "configured_type": pick.choice(["string", "float"])}
        ),
    ]
    decisions = []
    for number in range(120):
        pick.choice(changes)()
        time = (NOON + timedelta(seconds=pick.randrange(3000))).isoformat()
        event = {"card": pick.choice("abc"), "amount": pick.randrange(9)}
        decisions.append(org.decide(event, transaction_id=f"T{number % 90}", effective_at=time, observed_at=time))

    assert len({decision["resolved_outcome"] for decision in decisions}) == 4
    for decision in decisions:
        body = explain(org, decision)
        assert body["reproduced"] is True
        assert {str(r["r_id"]): r["outcome"] for r in body["rules"] if r["outcome"]} == decision["rule_results"]
