"""The configuration history, which is read back from policy versions."""

HOLD, CANCEL = "if $amount > 1:\n    return !HOLD", "return !CANCEL"


def history(org, label):
    return [row for row in reversed(org.ok("GET", "/audit/config")["items"]) if row["label"] == label]


def test_a_replaced_set_shows_its_rules_as_they_were_even_once_deleted(org):
    rule = org.rule(HOLD, rid="A", description="first")
    org.ok("PUT", f"/rules/{rule}", {"logic": CANCEL})
    org.ok("POST", f"/rules/{rule}/promote")
    org.ok("DELETE", f"/rules/{rule}")
    shared = {"r_id": rule, "rid": "A", "description": "first"}
    assert [(row["version"], row["config"]) for row in history(org, "production")] == [
        (1, [{**shared, "logic": HOLD, "params": ["amount"]}]),
        (2, {}),
        (3, [{**shared, "logic": CANCEL, "params": []}]),
    ]


def test_the_allowlist_is_published_only_while_it_has_or_just_had_rules(org):
    org.rule(HOLD)
    allow = org.rule("return !RELEASE", evaluation_lane="allowlist")
    org.rule(HOLD)
    org.ok("POST", f"/rules/{allow}/pause")
    org.rule(HOLD)
    assert [len(row["config"]) for row in history(org, "allowlist")] == [1, 1]
    assert len(history(org, "production")) == 4


def test_other_changes_publish_no_set(org):
    org.rule(HOLD)
    draft = org.rule(HOLD, active=False)
    org.ok("PUT", f"/rules/{draft}", {"logic": CANCEL})
    org.ok("POST", f"/rules/{draft}/archive")
    org.ok("POST", "/user-lists", {"name": "L"})
    org.ok("PUT", "/settings/runtime", {"main_rule_execution_mode": "first_match"})
    assert org.ok("GET", "/audit/config")["total"] == 0


def test_a_replaced_candidate_is_shown_beside_its_control(org):
    rule = org.rule(HOLD, rid="A", description="old")
    org.ok("POST", f"/rules/{rule}/rollout", {"logic": CANCEL, "description": "new", "traffic_percent": 5})
    org.ok("POST", f"/rules/{rule}/rollout/promote")
    candidate = {"logic": CANCEL, "description": "new", "base_version": 2}
    control = {"version": 2, "logic": HOLD, "description": "old"}
    ((entry,),) = [row["config"] for row in history(org, "rollout")]
    own = {"mode": "split", "r_id": rule, "rid": "A", "traffic_percent": 5}
    assert entry == {**own, **candidate, "control": control, "candidate": candidate}
