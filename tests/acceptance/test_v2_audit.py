"""The audit trail, settings and AI drafts, and whole-API access checks."""

import re
import uuid
from pathlib import Path

import pytest

from tests.clients import PASSWORD, expect

ROUTES = Path(__file__).with_name("v2-routes.txt")
LISTS = {
    "rules": "total_rule_versions",
    "config": "total_config_versions",
    "user-lists": "total_user_list_actions",
    "outcomes": "total_outcome_actions",
    "labels": "total_label_actions",
    "users": "total_user_account_actions",
    "roles": "total_role_permission_actions",
    "field-types": "total_field_type_actions",
    "features": "total_feature_definition_actions",
    "api-keys": "total_api_key_actions",
    "ai-rule-authoring": "total_ai_rule_authoring_actions",
    "strict-mode": "total_strict_mode_actions",
}
DEFAULTS = {
    "auto_promote_active_rule_updates": False,
    "strict_mode_enabled": False,
    "main_rule_execution_mode": "all_matches",
    "rule_quality_lookback_days": 30,
    "neutral_outcome": "RELEASE",
}
RUNTIME = {**DEFAULTS, **{f"default_{k}": v for k, v in DEFAULTS.items()}, "invalid_allowlist_rules": []}
FEATURE = {
    "name": "Payments a day",
    "entity": "card",
    "feature_name": "payments_1d",
    "entity_key": "card_id",
    "aggregation_type": "count",
    "window_seconds": 86400,
}
PAIRS = "/settings/rule-quality-pairs"


def grant(org, role_id, *names):
    ids = [p["id"] for p in org.ok("GET", "/roles/permissions")["permissions"] if p["name"] in names]
    assert org.ok("PUT", f"/roles/{role_id}/permissions", {"permission_ids": ids})["success"]


def trail(org, kind, *fields, newest=None, **filters):
    """Return these fields of the administrator's rows (or of the newest few), oldest first."""
    rows = org.ok("GET", f"/audit/{kind}", params=filters)["items"][:newest]
    assert all(row["changed"] and row["changed_by"] == org.email for row in rows)
    return [tuple(row[field] for field in fields) for row in reversed(rows)]


def hierarchy(org):
    return {o["outcome_name"]: o["ao_id"] for o in org.ok("GET", "/settings/outcome-hierarchy")["outcomes"]}


# The whole API

PUBLIC = {f"POST /auth/{name}" for name in ("login", "refresh", "accept-invite", "forgot-password", "reset-password")}
ANY_USER = {"GET /auth/me", "POST /auth/logout", "POST /evaluate"}
# Here the body decides which permission applies, so it has to be valid.
BODIES = {
    "PUT /settings/runtime": {"rule_quality_lookback_days": 7},
    "PUT /settings/ai-authoring": {"enabled": False},
    "POST /rules/ai/draft": {"prompt": "Hold large payments", "mode": "create"},
}


def test_every_route_needs_credentials_and_a_permission(org):
    nobody = org.sign_in(org.user()["email"], PASSWORD)
    routes = {line.replace("/api/v2", "") for line in ROUTES.read_text().splitlines()} - PUBLIC
    assert len(routes) > 100
    wrong = []
    for route in sorted(routes):
        method, path = re.sub(r"{\w+}", "1", route).split()
        body = None if method in ("GET", "DELETE") else BODIES.get(route, {})
        answers = {401: org.http.request(method, f"/api/v2{path}", json=body)}
        if route not in ANY_USER | {"POST /rules/ai/apply"}:  # the last has a test of its own
            answers[403] = nobody.request(method, path, json=body)
        for status, response in answers.items():
            if response.status_code != status or not isinstance(response.json()["detail"], str):
                wrong.append((route, status, response.status_code))
    assert wrong == []


def test_ids_of_another_organisation_are_404(org, other_org):
    rule = org.rule("return !HOLD")
    user, role = org.user()["id"], org.ok("POST", "/roles", {"name": "ours"})["role"]["id"]
    key = org.ok("POST", "/api-keys", {"label": "ours"})["gid"]
    names = org.ok("POST", "/user-lists", {"name": "Ours"})["list"]["id"]
    entry = org.ok("POST", f"/user-lists/{names}/entries", {"value": "a"})["entry"]["id"]
    feature = org.ok("POST", "/features", FEATURE)["feature"]["fd_id"]
    alert_body = {"name": "Spike", "outcome": "HOLD", "threshold": 500, "window_seconds": 600}
    alert = org.ok("POST", "/alerts/rules", alert_body)["rule"]["id"]
    org.ok("POST", "/outcomes", {"outcome_name": "OURS"})
    org.ok("POST", "/labels", {"label_name": "OURS"})
    org.ok("POST", "/field-types", {"field_name": "ours", "configured_type": "string"})
    pair = org.ok("POST", PAIRS, {"outcome": "HOLD", "label": "OURS"})["rqp_id"]
    task = org.ok("POST", "/backtesting", {"r_id": rule, "new_rule_logic": "return !CANCEL"})["task_id"]
    their_user, their_role = other_org.ok("GET", "/auth/me")["id"], other_org.ok("GET", "/roles")["roles"][0]["id"]
    before = org.ok("GET", "/audit")

    table = [
        ("GET PUT DELETE", f"/rules/{rule}", {"description": "theirs"}),
        *[("GET", f"/rules/{rule}/{part}", None) for part in ("history", "revisions/1", "triggered-events")],
        *[("POST", f"/rules/{rule}/{verb}", {}) for verb in ("promote", "pause", "resume", "archive", "shadow")],
        ("POST", f"/rules/{rule}/rollback", {"revision_number": 1}),
        ("POST", f"/rules/{rule}/rollout", {"traffic_percent": 10, "logic": "return !CANCEL"}),
        ("POST", "/rules/ai/draft", {"prompt": "Tighten it", "mode": "edit", "rule_id": rule}),
        ("GET", f"/audit/rules/{rule}", None),
        ("GET", f"/analytics/rules/{rule}/outcomes-distribution", None),
        ("POST", "/backtesting", {"r_id": rule, "new_rule_logic": "return !CANCEL"}),
        ("GET", f"/backtesting/task/{task}", None),
        ("DELETE", f"/backtesting/{task}", None),
        ("POST", f"/backtesting/{task}/retry", None),
        ("GET PUT DELETE", f"/users/{user}", {"active": False}),
        ("POST", f"/users/{user}/roles", {"role_id": their_role}),
        ("POST", f"/users/{their_user}/roles", {"role_id": role}),
        ("DELETE", f"/users/{user}/roles/{their_role}", None),
        ("DELETE", f"/users/{their_user}/roles/{role}", None),
        ("GET PUT DELETE", f"/roles/{role}", {"name": "theirs"}),
        ("GET PUT", f"/roles/{role}/permissions", {"permission_ids": []}),
        ("DELETE", f"/api-keys/{key}", None),
        ("GET PUT DELETE", f"/user-lists/{names}", {"name": "Theirs"}),
        ("GET POST", f"/user-lists/{names}/entries", {"value": "b"}),
        ("POST", f"/user-lists/{names}/entries/bulk", {"values": ["b"]}),
        ("DELETE", f"/user-lists/{names}/entries/{entry}", None),
        ("PUT DELETE", f"/features/{feature}", FEATURE),
        *[("POST", f"/features/{feature}/{verb}", None) for verb in ("activate", "deprecate")],
        ("POST", f"/features/{feature}/preview", {"event_data": {"card_id": "c"}, "as_of": "2026-03-01T12:00:00Z"}),
        ("GET", f"/features/{feature}/dependencies", None),
        ("PATCH", f"/alerts/rules/{alert}", {"enabled": False}),
        ("PUT DELETE", f"{PAIRS}/{pair}", {"active": False}),
        ("PUT DELETE", "/field-types/ours", {"configured_type": "integer"}),
        ("DELETE", "/outcomes/OURS", None),
        ("DELETE", "/labels/OURS", None),
    ]
    statuses = {
        (method, path): other_org.api.request(method, path, json=None if method in ("GET", "DELETE") else body)
        for methods, path, body in table
        for method in methods.split()
    }
    assert {call: r.status_code for call, r in statuses.items() if r.status_code != 404} == {}
    assert org.ok("GET", "/audit") == before


# Settings


def test_runtime_settings_change_only_what_is_sent(org, other_org):
    assert org.ok("GET", "/settings/runtime") == RUNTIME
    first = {"rule_quality_lookback_days": 3650, "main_rule_execution_mode": "first_match"}
    assert org.ok("PUT", "/settings/runtime", first) == RUNTIME | first
    second = {"auto_promote_active_rule_updates": True}
    org.ok("PUT", "/settings/runtime", {**second, "rule_quality_lookback_days": None})
    assert org.ok("GET", "/settings/runtime") == RUNTIME | first | second
    assert other_org.ok("GET", "/settings/runtime") == RUNTIME


def test_bad_runtime_settings_change_nothing(org):
    for body, status in (
        ({}, 400),
        ({"rule_quality_lookback_days": 0}, 422),
        ({"rule_quality_lookback_days": 3651}, 422),
        ({"rule_quality_lookback_days": 9, "neutral_outcome": "UNHEARD_OF"}, 400),
    ):
        expect(org.api.put("/settings/runtime", json=body), status)
    assert org.ok("GET", "/settings/runtime") == RUNTIME


@pytest.mark.differs
def test_an_unknown_execution_mode_is_400(org):
    expect(org.api.put("/settings/runtime", json={"main_rule_execution_mode": "best_match"}), 400)


def test_runtime_fields_have_their_own_permissions(org):
    general, neutral = org.api_with("manage_permissions"), org.api_with("manage_neutral_outcome")
    expect(general.put("/settings/runtime", json={"neutral_outcome": "HOLD"}), 403)
    expect(neutral.put("/settings/runtime", json={"strict_mode_enabled": True}), 403)
    expect(general.put("/settings/runtime", json={"strict_mode_enabled": True}), 200)
    answer = expect(neutral.put("/settings/runtime", json={"neutral_outcome": " hold "}), 200)
    assert answer == RUNTIME | {"strict_mode_enabled": True, "neutral_outcome": "HOLD"}
    expect(general.get("/settings/runtime"), 403)


def test_a_new_neutral_outcome_flags_allowlist_rules(org):
    rule_id = org.rule("if $vip:\n    return !RELEASE", evaluation_lane="allowlist", rid="VIP", description="Known")
    (flagged,) = org.ok("PUT", "/settings/runtime", {"neutral_outcome": "HOLD"})["invalid_allowlist_rules"]
    assert flagged.pop("error") and flagged == {"r_id": rule_id, "rid": "VIP", "description": "Known"}
    assert org.ok("GET", f"/rules/{rule_id}")["status"] == "active"
    org.ok("PUT", "/settings/runtime", {"neutral_outcome": "HOLD"})
    assert org.ok("PUT", "/settings/runtime", {"neutral_outcome": "RELEASE"}) == RUNTIME
    assert trail(org, "outcomes", "action", "ao_id", "outcome_name", newest=2) == [
        ("neutral_outcome_updated", 0, "HOLD"),
        ("neutral_outcome_updated", 0, "RELEASE"),
    ]


def test_strict_mode_is_audited_and_does_not_affect_evaluation(org):
    org.rule("if $amount > 10:\n    return !HOLD")
    for enabled in (False, True, True, False):
        assert org.ok("PUT", "/settings/runtime", {"strict_mode_enabled": enabled})["strict_mode_enabled"] is enabled
        assert org.decide({"amount": 11})["resolved_outcome"] == "HOLD"
        expect(org.evaluate({"total": 11}), 400)
    assert trail(org, "strict-mode", "action", "enabled") == [("enabled", True), ("disabled", False)]


def test_the_hierarchy_decides_the_resolved_outcome(org):
    org.rule("return !HOLD")
    org.rule("return !CANCEL")
    ids = hierarchy(org)
    assert list(ids) == ["CANCEL", "HOLD", "RELEASE"]
    assert org.decide({"amount": 1})["resolved_outcome"] == "CANCEL"
    before = org.ok("GET", "/audit/outcomes")["total"]
    order = ["HOLD", "CANCEL", "RELEASE"]
    assert org.ok("PUT", "/settings/outcome-hierarchy", {"ordered_ao_ids": [ids[name] for name in order]}) == {
        "outcomes": [{"ao_id": ids[n], "outcome_name": n, "severity_rank": rank} for rank, n in enumerate(order, 1)]
    }
    assert org.decide({"amount": 1})["resolved_outcome"] == "HOLD"
    assert org.ok("GET", "/audit/outcomes")["total"] == before + 2
    moved = trail(org, "outcomes", "action", "outcome_name", newest=2)
    assert sorted(moved) == [("reordered", "CANCEL"), ("reordered", "HOLD")]


def test_the_hierarchy_must_name_every_outcome_once(org, other_org):
    cancel, hold, release = hierarchy(org).values()
    foreign = hierarchy(other_org)["RELEASE"]
    for ids in ([], [hold, cancel], [hold, cancel, release, hold], [hold, cancel, foreign]):
        expect(org.api.put("/settings/outcome-hierarchy", json={"ordered_ao_ids": ids}), 400)
    assert list(hierarchy(org)) == ["CANCEL", "HOLD", "RELEASE"]


def test_rule_quality_pairs(org):
    org.ok("POST", "/labels/bulk", {"labels": ["SCAM", "ABUSE"]})
    assert org.ok("GET", f"{PAIRS}/options") == {"outcomes": ["CANCEL", "HOLD", "RELEASE"], "labels": ["ABUSE", "SCAM"]}
    pair = expect(org.api.post(PAIRS, json={"outcome": "HOLD", "label": "SCAM"}), 200)
    assert (pair["outcome"], pair["label"], pair["active"], pair["created_by"]) == ("HOLD", "SCAM", True, org.email)
    others = [org.ok("POST", PAIRS, {"outcome": o, "label": n}) for o, n in (("CANCEL", "SCAM"), ("HOLD", "ABUSE"))]
    path = f"{PAIRS}/{pair['rqp_id']}"
    paused = org.ok("PUT", path, {"active": False})
    assert paused == {**pair, "active": False, "updated_at": paused["updated_at"]}
    assert org.ok("GET", PAIRS) == {"pairs": [*others, paused]}

    for outcome, label, status in (("HOLD", "SCAM", 409), ("NOPE", "SCAM", 400), ("HOLD", "NOPE", 400)):
        expect(org.api.post(PAIRS, json={"outcome": outcome, "label": label}), status)
    assert expect(org.api.delete(path), 204) is None
    expect(org.api.delete(path), 404)
    assert org.ok("GET", PAIRS) == {"pairs": others}


@pytest.mark.differs
def test_a_pair_takes_the_spelling_of_its_label(org):
    org.ok("POST", "/labels", {"label_name": "SCAM"})
    assert org.ok("POST", PAIRS, {"outcome": "HOLD", "label": "scam"})["label"] == "SCAM"
    expect(org.api.post(PAIRS, json={"outcome": "HOLD", "label": "Scam"}), 409)


def test_ai_settings_without_a_key(org):
    path = "/settings/ai-authoring"
    fresh = {"provider": "openai", "supported_providers": ["openai"], "enabled": True, "model": ""}
    fresh["api_key_configured"] = False
    for body in ({}, {"provider": "other", "enabled": False}, {"model": "small"}, {"enabled": True}):
        expect(org.api.put(path, json=body), 400)
    assert org.ok("GET", path) == fresh
    saved = org.ok("PUT", path, {"provider": "OpenAI", "enabled": False, "model": " small ", "clear_api_key": True})
    assert saved == org.ok("GET", path) == {**fresh, "enabled": False, "model": "small"}


def test_ai_drafts_without_a_key(org):
    ask = {"prompt": "Hold payments over 900", "mode": "create"}
    for change, status in (({}, 503), ({"mode": "fix"}, 400), ({"evaluation_lane": "x"}, 400), ({"prompt": ""}, 422)):
        expect(org.api.post("/rules/ai/draft", json=ask | change), status)
    editor = org.api_with("modify_rule")
    expect(editor.post("/rules/ai/draft", json=ask), 403)
    expect(editor.post("/rules/ai/draft", json=ask | {"mode": "edit"}), 503)
    expect(editor.post("/rules/ai/apply", json={"generation_id": str(uuid.uuid4())}), 404)
    page = org.ok("GET", "/audit/ai-rule-authoring", params={"action": "draft_generated"})
    assert page == {"total": 0, "items": [], "limit": 50, "offset": 0}


@pytest.mark.differs
def test_applying_a_draft_needs_a_rule_permission(org):
    nobody = org.sign_in(org.user()["email"], PASSWORD)
    expect(nobody.post("/rules/ai/apply", json={"generation_id": str(uuid.uuid4())}), 403)


# Audit trail


def test_rule_events_show_the_rule_before_each_action(org):
    old, new = "return !HOLD", "return !CANCEL"
    rule_id = org.rule(old, active=False, rid="STORY")
    path = f"/rules/{rule_id}"
    assert org.ok("GET", f"/audit{path}") == {"r_id": rule_id, "rid": "STORY", "current_version": 1, "history": []}
    org.ok("PUT", path, {"logic": new})
    for verb in ("promote", "pause", "resume"):
        org.ok("POST", f"{path}/{verb}")
    org.ok("POST", f"{path}/rollback", {"revision_number": 1})
    org.ok("POST", f"{path}/archive")
    assert org.ok("GET", f"/audit{path}")["current_version"] == 7
    expect(org.api.delete(path), 204)

    assert trail(org, "rules", "version", "action", "status", "to_status", "logic", rule_id=rule_id) == [
        (1, "updated", "draft", "draft", old),
        (2, "promoted", "draft", "active", new),
        (3, "paused", "active", "paused", new),
        (4, "resumed", "paused", "active", new),
        (5, "rolled_back", "active", "draft", new),
        (6, "deactivated", "draft", "archived", old),
        (7, "deleted", "archived", None, old),
    ]
    rows = org.ok("GET", "/audit/rules")["items"][::-1]
    assert org.ok("GET", f"/audit{path}") == {"r_id": rule_id, "rid": "STORY", "current_version": 7, "history": rows}
    assert [row["effective_from"] is not None for row in rows[:3]] == [False, True, True]
    assert not {"approved_by", "approved_at"} & set(rows[1])


def test_reordering_is_audited_for_the_rules_that_moved(org):
    first, second, third = (org.rule("return !HOLD", active=False) for _ in range(3))
    org.ok("PUT", "/rules/main-order", {"ordered_r_ids": [first, third, second]})
    assert sorted(trail(org, "rules", "r_id", "action", "execution_order", "to_status")) == [
        (second, "reordered", 2, None),
        (third, "reordered", 3, None),
    ]
    assert trail(org, "rules", "r_id", rule_id=third) == [(third,)]


def test_config_history_keeps_each_replaced_rule_set(org):
    first = org.rule("return !HOLD", rid="FIRST")
    second = org.rule("return !CANCEL")
    org.rule("return !RELEASE", active=False)
    org.ok("POST", f"/rules/{first}/pause")
    newer, older = org.ok("GET", "/audit/config")["items"][:2]
    assert (newer["label"], newer["re_id"], newer["version"]) == ("production", older["re_id"], older["version"] + 1)
    assert [rule["r_id"] for rule in newer["config"]] == [first, second]
    assert [(r["r_id"], r["rid"], r["logic"]) for r in older["config"]] == [(first, "FIRST", "return !HOLD")]
    assert trail(org, "config", "version", newest=1, config_id=newer["re_id"]) == [(newer["version"],)]
    assert trail(org, "config", config_id=newer["re_id"] + 10**6) == []


def test_user_list_history(org):
    org.ok("POST", "/user-lists", {"name": "Unrelated"})
    list_id = org.ok("POST", "/user-lists", {"name": "Mules"})["list"]["id"]
    path = f"/user-lists/{list_id}"
    entry_id = org.ok("POST", f"{path}/entries", {"value": "acct-17"})["entry"]["id"]
    org.ok("POST", f"{path}/entries/bulk", {"values": ["acct-18", "acct-19"]})
    org.ok("DELETE", f"{path}/entries/{entry_id}")
    org.ok("PUT", path, {"name": "Couriers"})
    org.ok("DELETE", path)
    assert trail(org, "user-lists", "ul_id", "action", "list_name", list_id=list_id) == [
        *[(list_id, action, "Mules") for action in ("created", "entry_added", "entries_bulk_added", "entry_removed")],
        *[(list_id, action, "Couriers") for action in ("renamed", "deleted")],
    ]
    details = dict(trail(org, "user-lists", "action", "details", list_id=list_id))
    assert "acct-17" in details["entry_added"] and "acct-17" in details["entry_removed"]
    assert "Mules" in details["renamed"] and "Couriers" in details["renamed"]


def test_outcome_history(org):
    ao_id = org.ok("POST", "/outcomes", {"outcome_name": "REFER"})["outcome"]["ao_id"]
    org.ok("DELETE", "/outcomes/REFER")
    rows = trail(org, "outcomes", "action", "ao_id", "outcome_name", newest=2)
    assert rows == [("created", ao_id, "REFER"), ("deleted", ao_id, "REFER")]


def test_label_history(org):
    scam, typo = (org.ok("POST", "/labels", {"label_name": name})["label"]["el_id"] for name in ("SCAM", "TYPO"))
    org.ok("DELETE", "/labels/TYPO")
    for transaction_id in ("pay-one", "pay-two"):
        org.decide({"amount": 1}, transaction_id=transaction_id)
    org.ok("POST", "/labels/mark-event", {"transaction_id": "pay-one", "label_name": "SCAM"})
    org.ok("POST", "/labels/upload", files={"file": ("labels.csv", "pay-two,SCAM\npay-unknown,SCAM\n", "text/csv")})
    assert trail(org, "labels", "action", "el_id", "label") == [
        ("created", scam, "SCAM"),
        ("created", typo, "TYPO"),
        ("deleted", typo, "TYPO"),
        ("assigned", scam, "SCAM"),
        ("assigned_via_csv", scam, "SCAM"),
    ]
    details = dict(trail(org, "labels", "action", "details"))
    assert "pay-one" in details["assigned"] and "pay-two" in details["assigned_via_csv"]


def test_user_history(org):
    user, secret = org.user(), "an0ther-Quiet-lighthouse"
    path, role_id = f"/users/{user['id']}", org.ok("POST", "/roles", {"name": "weekend"})["role"]["id"]
    org.user()
    org.ok("POST", f"{path}/roles", {"role_id": role_id})
    org.ok("PUT", path, {"password": secret, "active": False})
    org.ok("DELETE", f"{path}/roles/{role_id}")
    org.ok("DELETE", path)
    actions = ["created", "role_assigned", "updated", "role_removed", "deleted"]
    rows = trail(org, "users", "action", "user_id", "user_email", user_id=user["id"])
    assert rows == [(action, user["id"], user["email"]) for action in actions]
    details = dict(trail(org, "users", "action", "details", user_id=user["id"]))
    assert "weekend" in details["role_assigned"] and "weekend" in details["role_removed"]
    assert "password" in details["updated"] and "active" in details["updated"] and secret not in details["updated"]


def test_role_history(org):
    role_id = org.ok("POST", "/roles", {"name": "interns"})["role"]["id"]
    org.ok("POST", "/roles", {"name": "unrelated"})
    grant(org, role_id, "view_rules", "view_lists")
    grant(org, role_id, "view_rules", "view_labels")
    (details,) = trail(org, "roles", "details", newest=1)[0]
    assert "view_labels" in details and "view_lists" in details and "view_rules" not in details
    org.ok("PUT", f"/roles/{role_id}", {"name": "juniors"})
    org.ok("DELETE", f"/roles/{role_id}")
    assert trail(org, "roles", "role_id", "action", "role_name", role_id=role_id) == [
        *[(role_id, action, "interns") for action in ("created", "permissions_updated", "permissions_updated")],
        *[(role_id, action, "juniors") for action in ("updated", "deleted")],
    ]


def test_field_type_history(org):
    org.ok("POST", "/field-types", {"field_name": "born", "configured_type": "string"})
    org.ok("POST", "/field-types", {"field_name": "born_in", "configured_type": "string"})
    org.ok("PUT", "/field-types/born", {"configured_type": "datetime", "datetime_format": "%Y-%m-%d", "required": True})
    org.ok("DELETE", "/field-types/born")
    assert trail(org, "field-types", "action", "configured_type", "required", "datetime_format", field_name="born") == [
        ("created", "string", False, None),
        ("updated", "datetime", True, "%Y-%m-%d"),
        ("deleted", "datetime", True, "%Y-%m-%d"),
    ]


def test_feature_history(org):
    fd_id = org.ok("POST", "/features", FEATURE)["feature"]["fd_id"]
    org.ok("POST", "/features", FEATURE | {"name": "Unrelated", "feature_name": "unrelated"})
    org.ok("PUT", f"/features/{fd_id}", FEATURE | {"window_seconds": 3600})
    org.ok("POST", f"/features/{fd_id}/activate")
    org.ok("POST", f"/features/{fd_id}/deprecate")
    org.ok("DELETE", f"/features/{fd_id}")
    steps = [("created", 1), ("updated", 2), ("activated", 3), ("deprecated", 4), ("deleted", 4)]
    rows = trail(org, "features", "action", "version", "fd_id", "entity", "feature_name", fd_id=fd_id)
    assert rows == [(*step, fd_id, "card", "payments_1d") for step in steps]


def test_api_key_history(org):
    key = org.ok("POST", "/api-keys", {"label": "kiosk"})
    expect(org.api.delete(f"/api-keys/{key['gid']}"), 204)
    rows = trail(org, "api-keys", "action", "api_key_gid", "label", newest=2)
    assert rows == [("created", key["gid"], "kiosk"), ("revoked", key["gid"], "kiosk")]
    assert key["raw_key"] not in org.api.get("/audit/api-keys").text


def test_paging_and_date_filters(org):
    for name in "ABCDE":
        org.ok("POST", "/labels", {"label_name": name})
    rows = org.ok("GET", "/audit/labels")["items"]
    assert [row["label"] for row in rows] == list("EDCBA")
    page = org.ok("GET", "/audit/labels", params={"limit": 2, "offset": 1})
    assert page == {"total": 5, "items": rows[1:3], "limit": 2, "offset": 1}
    window = {"start_date": rows[3]["changed"], "end_date": rows[1]["changed"]}
    assert org.ok("GET", "/audit/labels", params=window) == {"total": 3, "items": rows[1:4], "limit": 50, "offset": 0}
    for kind in LISTS:
        for bad in ({"limit": 0}, {"limit": 101}, {"offset": -1}, {"start_date": "yesterday"}):
            expect(org.api.get(f"/audit/{kind}", params=bad), 422)
        empty = org.ok("GET", f"/audit/{kind}", params={"limit": 100, "end_date": "2001-01-01"})
        assert empty == {"total": 0, "items": [], "limit": 100, "offset": 0}


def test_the_summary_counts_this_organisation_only(org, other_org):
    before, theirs = org.ok("GET", "/audit"), other_org.ok("GET", "/audit")
    org.ok("POST", f"/rules/{org.rule('return !HOLD')}/pause")
    org.rule("return !CANCEL")
    org.user()
    org.ok("POST", "/labels/bulk", {"labels": ["SCAM", "ABUSE"]})
    org.ok("PUT", "/settings/runtime", {"strict_mode_enabled": True})
    summary = org.ok("GET", "/audit")
    totals = {field: org.ok("GET", f"/audit/{kind}")["total"] for kind, field in LISTS.items()}
    assert summary == {**totals, "rules_with_changes": 2, "configs_with_changes": 1}
    grown = {kind: totals[field] - before[field] for kind, field in LISTS.items() if totals[field] != before[field]}
    assert grown == {"rules": 3, "config": 2, "users": 1, "labels": 2, "strict-mode": 1}
    assert other_org.ok("GET", "/audit") == theirs
    assert all(other_org.ok("GET", f"/audit/{kind}")["total"] == theirs[field] for kind, field in LISTS.items())
