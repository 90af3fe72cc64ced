"""Rule management, lanes, dry runs and stored events."""

from datetime import datetime

import pytest

from tests.clients import expect, pick

BIG = "if $amount > 100:\n    return !HOLD"
HUGE = "if $amount > 900:\n    return !CANCEL"
TRUSTED = "if $tier == 'gold':\n    return !RELEASE"
ACTIVATION = ("effective_from", "approved_by", "approved_at")


def create(org, logic=BIG, **fields):
    return expect(org.api.post("/rules", json={"rid": "R", "description": "first", "logic": logic, **fields}), 201)


def refused(body):
    return body["success"] is False and body["rule"] is None and bool(body["error"])


def act(org, rule_id, action):
    return org.ok("POST", f"/rules/{rule_id}/{action}")["rule"]


def history(org, rule_id, **params):
    return org.ok("GET", f"/rules/{rule_id}/history", params=params)["history"]


def verify(org, source):
    return org.ok("POST", "/rules/verify", {"rule_source": source})


def dry_run(org, data):
    return org.api.post("/event-tests", json={"transaction_id": "dry", "effective_at": 1772366400, "event_data": data})


def test_a_new_rule_is_a_draft_that_does_not_serve(org):
    body = create(org, rid="BIG")
    assert pick(body, "success", "error") == (True, None)
    rule = body["rule"]
    assert rule == {
        "r_id": rule["r_id"],
        "rid": "BIG",
        "description": "first",
        "logic": BIG,
        "execution_order": 1,
        "evaluation_lane": "main",
        "status": "draft",
        "effective_from": None,
        "approved_by": None,
        "approved_at": None,
        "created_at": rule["created_at"],
        "revisions": [],
        "revision_number": None,
    }
    assert org.ok("GET", f"/rules/{rule['r_id']}") == rule
    assert org.decide({"amount": 500})["rule_results"] == {}


def test_bad_rule_requests(org):
    good = {"rid": "R", "description": "d", "logic": BIG}
    for change in ({"rid": ""}, {"description": ""}, {"logic": None}, {"execution_order": 0}):
        expect(org.api.post("/rules", json=good | change), 422)
    expect(org.api.post("/rules", json=good | {"evaluation_lane": "fast"}), 400)
    assert refused(create(org, "if $amount >:\n    return !HOLD"))
    assert "ESCALATE" in create(org, "return !ESCALATE")["error"]
    assert "Ghosts" in create(org, "if $a in @Ghosts:\n    return !HOLD")["error"]
    assert org.ok("GET", "/rules")["rules"] == []


def test_listing_puts_the_main_lane_first_in_serving_order(org):
    allow = org.rule(TRUSTED, evaluation_lane=" AllowList ")
    fifth = org.rule(BIG, execution_order=5)
    sixth = org.rule(BIG, active=False)
    second = org.rule(BIG, execution_order=2)
    tied = org.rule(BIG, execution_order=5)
    act(org, second, "archive")
    body = org.ok("GET", "/rules")
    assert "evaluator_endpoint" in body
    assert [pick(r, "r_id", "evaluation_lane", "execution_order", "status") for r in body["rules"]] == [
        (second, "main", 2, "archived"),
        (fifth, "main", 5, "active"),
        (tied, "main", 5, "active"),
        (sixth, "main", 6, "draft"),
        (allow, "allowlist", 1, "active"),
    ]
    assert {pick(r, "in_shadow", "in_rollout", "rollout_percent") for r in body["rules"]} == {(False, False, None)}


def test_promote_pause_resume_and_archive_control_serving(org):
    me = org.ok("GET", "/auth/me")["id"]
    rule_id = org.rule(BIG, active=False)
    for action, status, outcome in [
        ("promote", "active", "HOLD"),
        ("pause", "paused", None),
        ("resume", "active", "HOLD"),
        ("archive", "archived", None),
    ]:
        rule = act(org, rule_id, action)
        assert pick(rule, "status", "revisions") == (status, [])
        assert rule["approved_by"] == (None if status == "paused" else me)
        assert rule["effective_from"] == rule["approved_at"]
        assert (rule["approved_at"] is None) == (status == "paused")
        assert org.decide({"amount": 500})["resolved_outcome"] == outcome


def test_transitions_that_are_not_allowed(org):
    rule_id = org.rule(BIG, active=False)
    for forbidden, onward in [
        (["pause", "resume"], "promote"),
        (["promote", "resume"], "pause"),
        (["promote"], "archive"),
        (["promote", "pause", "resume"], "archive"),
    ]:
        for action in forbidden:
            expect(org.api.post(f"/rules/{rule_id}/{action}"), 400)
        act(org, rule_id, onward)
    assert refused(expect(org.api.put(f"/rules/{rule_id}", json={"description": "late"}), 200))
    assert [h["status"] for h in history(org, rule_id)] == ["draft", "active", "paused", "archived"]


def test_editing_an_active_rule_takes_it_out_of_service(org):
    rule_id = org.rule(BIG, rid="KEEP")
    rule = org.ok("PUT", f"/rules/{rule_id}", {"logic": HUGE, "description": None, "rid": "IGNORED"})["rule"]
    assert pick(rule, "rid", "status", "logic", "description") == ("KEEP", "draft", HUGE, "acceptance")
    assert pick(rule, *ACTIVATION) == (None, None, None)
    assert [r["revision_number"] for r in rule["revisions"]] == [1, 2]
    assert org.decide({"amount": 1000})["resolved_outcome"] is None
    act(org, rule_id, "promote")
    assert org.decide({"amount": 1000})["resolved_outcome"] == "CANCEL"


def test_a_paused_rule_stays_paused_when_edited(org):
    rule_id = org.rule(BIG)
    act(org, rule_id, "pause")
    assert act(org, rule_id, "pause")["status"] == "paused"
    assert org.ok("PUT", f"/rules/{rule_id}", {"logic": HUGE})["rule"]["status"] == "paused"
    assert [h["status"] for h in history(org, rule_id)] == ["draft", "active", "paused", "paused"]
    act(org, rule_id, "resume")
    assert org.decide({"amount": 1000})["resolved_outcome"] == "CANCEL"


def test_an_invalid_edit_changes_nothing(org):
    rule_id = org.rule(BIG)
    before = org.ok("GET", f"/rules/{rule_id}")
    for logic in ("return 'HOLD'", ""):
        assert refused(expect(org.api.put(f"/rules/{rule_id}", json={"logic": logic, "description": "x"}), 200))
    assert org.ok("GET", f"/rules/{rule_id}") == before


def test_auto_promotion_keeps_an_edit_live_and_needs_the_permission(org):
    rule_id = org.rule(BIG)
    org.ok("PUT", "/settings/runtime", {"auto_promote_active_rule_updates": True})
    expect(org.api_with("modify_rule").put(f"/rules/{rule_id}", json={"logic": HUGE}), 403)
    releaser = org.api_with("modify_rule", "promote_rules")
    rule = expect(releaser.put(f"/rules/{rule_id}", json={"logic": HUGE}))["rule"]
    assert pick(rule, "status", "approved_by") == ("active", expect(releaser.get("/auth/me"))["id"])
    assert org.decide({"amount": 1000})["resolved_outcome"] == "CANCEL"


def test_revisions_and_history(org):
    rule = create(org, rid="H")["rule"]
    rule_id = rule["r_id"]
    org.ok("PUT", f"/rules/{rule_id}", {"logic": HUGE, "description": "second"})
    act(org, rule_id, "promote")
    body = org.ok("GET", f"/rules/{rule_id}/history")
    assert pick(body, "r_id", "rid") == (rule_id, "H")
    assert [pick(h, "revision_number", "logic", "description", "status", "is_current") for h in body["history"]] == [
        (1, BIG, "first", "draft", False),
        (2, HUGE, "second", "draft", False),
        (3, HUGE, "second", "active", True),
    ]
    began = [datetime.fromisoformat(h["created_at"]) for h in body["history"]]
    assert began == sorted(began) and began[0] == datetime.fromisoformat(rule["created_at"])
    past = [{"revision_number": h["revision_number"], "created_at": h["created_at"]} for h in body["history"][:2]]
    assert org.ok("GET", f"/rules/{rule_id}")["revisions"] == past
    assert org.ok("GET", f"/rules/{rule_id}/revisions/1") == rule | {"revision_number": 1}
    for number in (3, 4):
        expect(org.api.get(f"/rules/{rule_id}/revisions/{number}"), 404)


def test_history_limit_counts_past_revisions_only(org):
    rule_id = org.rule(BIG, active=False)
    for _ in range(12):
        org.ok("PUT", f"/rules/{rule_id}", {})
    assert [h["revision_number"] for h in history(org, rule_id)] == list(range(3, 14))
    assert [h["revision_number"] for h in history(org, rule_id, limit=1)] == [12, 13]
    for limit in (0, 101):
        expect(org.api.get(f"/rules/{rule_id}/history", params={"limit": limit}), 422)


def test_rollback_makes_a_new_draft_from_an_old_revision(org):
    rule_id = create(org)["rule"]["r_id"]
    org.ok("PUT", f"/rules/{rule_id}", {"logic": HUGE, "description": "second", "execution_order": 7})
    act(org, rule_id, "promote")
    for number, status in [(3, 400), (9, 404), (0, 422)]:
        expect(org.api.post(f"/rules/{rule_id}/rollback", json={"revision_number": number}), status)
    rule = org.ok("POST", f"/rules/{rule_id}/rollback", {"revision_number": 1})["rule"]
    assert pick(rule, "logic", "description", "execution_order", "status") == (BIG, "first", 1, "draft")
    assert pick(rule, *ACTIVATION) == (None, None, None)
    assert [r["revision_number"] for r in rule["revisions"]] == [1, 2, 3]
    assert org.decide({"amount": 1000})["resolved_outcome"] is None


def test_deleting_a_rule_stops_it_and_keeps_its_audit_trail(org):
    rule_id = org.rule(BIG)
    org.rule(BIG)
    org.ok("PUT", f"/rules/{rule_id}", {"description": "x"})
    for action in ("promote", "pause", "resume"):
        act(org, rule_id, action)
    assert expect(org.api.delete(f"/rules/{rule_id}"), 204) is None
    for method, path in [("GET", ""), ("GET", "/history"), ("GET", "/triggered-events"), ("DELETE", "")]:
        expect(org.api.request(method, f"/rules/{rule_id}{path}"), 404)
    assert org.decide({"amount": 500})["outcome_counters"] == {"HOLD": 1}
    assert org.ok("GET", f"/rules/{rule_id}/revisions/6")["status"] == "active"
    entries = sorted(org.ok("GET", f"/audit/rules/{rule_id}")["history"], key=lambda entry: entry["version"])
    assert [pick(e, "action", "to_status", "changed_by") for e in entries] == [
        ("promoted", "active", org.email),
        ("updated", "draft", org.email),
        ("promoted", "active", org.email),
        ("paused", "paused", org.email),
        ("resumed", "active", org.email),
        ("deleted", None, org.email),
    ]


def test_a_shadowed_rule_is_frozen(org):
    rule_id = org.rule(BIG)
    org.ok("POST", f"/rules/{rule_id}/shadow", {"logic": HUGE})
    assert org.ok("GET", "/rules")["rules"][0]["in_shadow"] is True
    expect(org.api.put(f"/rules/{rule_id}", json={"description": "x"}), 400)
    expect(org.api.delete(f"/rules/{rule_id}"), 400)
    for action in ("pause", "archive", "rollback"):
        expect(org.api.post(f"/rules/{rule_id}/{action}", json={"revision_number": 1}), 400)
    org.ok("DELETE", f"/rules/{rule_id}/shadow")
    assert act(org, rule_id, "pause")["status"] == "paused"


def test_main_order_renumbers_and_revises_only_what_moved(org):
    a, b, c = org.rule(BIG), org.rule(BIG, active=False), org.rule(BIG)
    assert org.ok("PUT", "/rules/main-order", {"ordered_r_ids": [a, c, b]})["success"] is True
    rows = [pick(r, "r_id", "execution_order", "status") for r in org.ok("GET", "/rules")["rules"]]
    assert rows == [(a, 1, "active"), (c, 2, "active"), (b, 3, "draft")]
    assert [h["execution_order"] for h in history(org, a)] == [1, 1]
    assert [h["execution_order"] for h in history(org, c)] == [3, 3, 2]


def test_main_order_must_name_each_live_main_rule_once(org):
    a, b, archived = org.rule(BIG), org.rule(BIG), org.rule(BIG)
    allow = org.rule(TRUSTED, evaluation_lane="allowlist")
    act(org, archived, "archive")
    for ids in ([], [a], [a, b, b], [a, b, archived], [a, b, allow]):
        expect(org.api.put("/rules/main-order", json={"ordered_r_ids": ids}), 400)
    assert org.ok("PUT", "/rules/main-order", {"ordered_r_ids": [a, b]})["success"] is True


def test_first_match_stops_at_the_earliest_outcome(org):
    hold, cancel = org.rule(BIG), org.rule(HUGE)
    assert org.decide({"amount": 1000})["rule_results"] == {str(hold): "HOLD", str(cancel): "CANCEL"}
    org.ok("PUT", "/settings/runtime", {"main_rule_execution_mode": "first_match"})
    assert pick(org.decide({"amount": 1000}), "rule_results", "resolved_outcome") == ({str(hold): "HOLD"}, "HOLD")
    org.ok("PUT", "/rules/main-order", {"ordered_r_ids": [cancel, hold]})
    assert org.decide({"amount": 1000})["rule_results"] == {str(cancel): "CANCEL"}
    assert org.decide({"amount": 200})["rule_results"] == {str(hold): "HOLD"}


def test_an_allowlist_match_replaces_the_main_lane(org):
    main = org.rule(HUGE)
    allow = org.rule(TRUSTED, evaluation_lane="allowlist")
    for data in ({"tier": "gold", "amount": 1000}, {"tier": "gold"}):
        assert pick(org.decide(data), "rule_results", "resolved_outcome") == ({str(allow): "RELEASE"}, "RELEASE")
    assert org.decide({"tier": "tin", "amount": 1000})["rule_results"] == {str(main): "CANCEL"}
    expect(org.evaluate({"amount": 1000}), 400)


def test_allowlist_rules_return_only_the_neutral_outcome(org):
    for logic in (BIG, "x = $tier", TRUSTED + "\nreturn None", TRUSTED + "\nreturn !HOLD"):
        assert refused(create(org, logic, evaluation_lane="allowlist")), logic
    assert refused(create(org, TRUSTED, evaluation_lane="allowlist", execution_order=1))
    org.ok("PUT", "/settings/runtime", {"neutral_outcome": "HOLD"})
    assert refused(create(org, TRUSTED, evaluation_lane="allowlist"))
    assert create(org, BIG, evaluation_lane="allowlist")["rule"]["evaluation_lane"] == "allowlist"


def test_changing_lane_revalidates_and_appends(org):
    org.rule(TRUSTED, evaluation_lane="allowlist")
    rule_id = org.rule(BIG, execution_order=9)
    assert refused(org.ok("PUT", f"/rules/{rule_id}", {"evaluation_lane": "allowlist"}))
    rule = org.ok("PUT", f"/rules/{rule_id}", {"evaluation_lane": "allowlist", "logic": TRUSTED})["rule"]
    assert pick(rule, "evaluation_lane", "execution_order", "status") == ("allowlist", 2, "draft")


def test_verify_extracts_references(org):
    for name in ("Zones", "Banks"):
        org.ok("POST", "/user-lists", {"name": name})
    source = (
        "# $old @Gone !NOPE\n"
        "if $zone in @Zones and $card.bank in @Banks and $zone != '$5 @home!now':\n"
        "    return !hold\n"
        "if t['meta']['ip'] == t.get('ip') and $zone in @Zones:\n"
        "    return !CANCEL"
    )
    body = verify(org, source)
    assert len(body.pop("warnings")) == 3
    assert body == {
        "valid": True,
        "params": ["card.bank", "meta.ip", "zone"],
        "referenced_lists": ["Zones", "Banks"],
        "referenced_outcomes": ["HOLD", "CANCEL"],
        "referenced_features": [],
        "errors": [],
    }


def test_verify_warns_until_a_field_has_been_seen(org):
    source = "return $payer.age > $threshold"
    org.ok("POST", "/rules/test", {"rule_source": "pass", "test_json": '{"payer": {"age": 30}}'})
    (warning,) = verify(org, source)["warnings"]
    assert "threshold" in warning
    org.ok("POST", "/rules/test", {"rule_source": "pass", "test_json": '{"threshold": null}'})
    assert verify(org, source)["warnings"] == []


def test_verify_locates_unknown_references(org):
    span = ("line", "column", "end_line", "end_column")
    body = verify(org, "x = 1\nif $a in @Ghosts:\n    return !HOLD")
    assert pick(body, "valid", "params", "warnings", "referenced_lists") == (False, [], [], ["Ghosts"])
    assert pick(body["errors"][0], *span) == (2, 10, 2, 17)
    body = verify(org, "if $a:\n    return !BLOCK")
    assert pick(body, "valid", "referenced_outcomes") == (False, ["BLOCK"])
    assert pick(body["errors"][0], *span) == (2, 12, 2, 18)
    body = verify(org, "return stat[card.uses_1h] > 3")
    assert pick(body, "valid", "referenced_features") == (False, ["card.uses_1h"])
    assert "card.uses_1h" in body["errors"][0]["message"]


def test_verify_reports_the_line_of_a_syntax_error(org):
    body = verify(org, "x = 1\ny = 2\nif x > y\n    return !HOLD")
    assert pick(body, "valid", "referenced_outcomes") == (False, ["HOLD"])
    assert body["errors"][0]["line"] == 3
    assert [verify(org, source)["valid"] for source in ("", "# later", "$a = 1")] == [False] * 3


@pytest.mark.differs
def test_syntax_error_columns_refer_to_the_text_as_written(org):
    error = verify(org, "if $amount > > 5:\n    return !HOLD")["errors"][0]
    assert pick(error, "line", "column") == (1, 14)


def test_trying_a_rule_on_a_sample(org):
    def run(source, sample):
        return expect(org.api.post("/rules/test", json={"rule_source": source, "test_json": sample}), 200)

    assert run(BIG, '{"amount": 101}') == {"status": "ok", "reason": "ok", "rule_outcome": "HOLD"}
    assert run(BIG, '{"amount": 100}') == {"status": "ok", "reason": "ok", "rule_outcome": None}
    assert run("return $amount > 5", '{"amount": 1}')["rule_outcome"] == "False"
    for source, sample in [(BIG, "{oops"), (BIG, "{}"), (BIG, '{"amount": "9"}'), ("if", "{}"), ("return !NO", "{}")]:
        assert pick(run(source, sample), "status", "rule_outcome") == ("error", None), (source, sample)
    assert "amount" in run(BIG, "{}")["reason"]
    assert org.ok("GET", "/tested-events")["total"] == 0


def test_a_dry_run_shows_every_rule_and_stores_nothing(org):
    cancel = org.rule(HUGE, rid="HUGE", execution_order=2)
    hold = org.rule(BIG, rid="BIG", execution_order=1)
    org.rule(TRUSTED, evaluation_lane="allowlist")
    shared = {"description": "acceptance", "evaluation_lane": "main"}
    assert expect(dry_run(org, {"amount": 500, "tier": "tin"}), 200) == {
        "transaction_id": "dry",
        "rule_results": {str(hold): "HOLD"},
        "outcome_counters": {"HOLD": 1},
        "outcome_set": ["HOLD"],
        "resolved_outcome": "HOLD",
        "event_version": None,
        "event_version_id": None,
        "evaluation_id": None,
        "evaluation_status": "new",
        "is_current": None,
        "superseded_evaluation_id": None,
        "dry_run": True,
        "skipped_main_rules": False,
        "all_rule_results": {str(hold): "HOLD", str(cancel): None},
        "evaluated_rules": [
            {"r_id": hold, "rid": "BIG", "outcome": "HOLD", "matched": True, **shared},
            {"r_id": cancel, "rid": "HUGE", "outcome": None, "matched": False, **shared},
        ],
    }
    expect(dry_run(org, {"tier": "tin"}), 400)
    assert org.ok("GET", "/tested-events") == {"events": [], "total": 0, "limit": 50}
    assert org.ok("GET", "/field-types/observations") == {"observations": []}


def test_a_dry_run_reports_an_allowlist_match(org):
    org.rule(BIG)
    miss = org.rule("if $tier == 'staff':\n    return !RELEASE", evaluation_lane="allowlist")
    hit = org.rule(TRUSTED, evaluation_lane="allowlist")
    body = expect(dry_run(org, {"tier": "gold", "amount": 500}))
    assert pick(body, "skipped_main_rules", "resolved_outcome") == (True, "RELEASE")
    assert body["all_rule_results"] == {str(miss): None, str(hit): "RELEASE"}
    assert [pick(r, "r_id", "evaluation_lane") for r in body["evaluated_rules"]] == [
        (miss, "allowlist"),
        (hit, "allowlist"),
    ]
    expect(org.http.post("/api/v2/event-tests", json={}, headers={"X-API-Key": org.api_key}), 401)


def test_tested_events_show_the_decision(org):
    second = org.rule("if $card.country != 'FR' and $amount > 0:\n    return !HOLD", rid="BB")
    first = org.rule(HUGE, rid="AA")
    data = {"amount": 950, "card": {"country": "NO"}, "note": "blå"}
    org.decide({"amount": 1, "card": {"country": "FR"}})
    decision = org.decide(data, transaction_id="T1", observed_at="2026-03-01T12:00:05Z")
    org.ok("POST", "/labels", {"label_name": "FRAUD"})
    org.ok("POST", "/labels/mark-event", {"transaction_id": "T1", "label_name": "FRAUD"})
    shared = {"description": "acceptance", "metadata_source": "evaluation_snapshot"}
    event = {
        "evaluation_decision_id": decision["evaluation_id"],
        "transaction_id": "T1",
        "event_version": 1,
        "is_current": True,
        "effective_at": "2026-03-01T12:00:00Z",
        "observed_at": "2026-03-01T12:00:05Z",
        "first_effective_at": "2026-03-01T12:00:00Z",
        "first_observed_at": "2026-03-01T12:00:05Z",
        "resolved_outcome": "CANCEL",
        "outcome_counters": {"CANCEL": 1, "HOLD": 1},
        "label_name": "FRAUD",
        "event_data": data,
        "triggered_rules": [
            {"r_id": first, "rid": "AA", "outcome": "CANCEL", **shared},
            {"r_id": second, "rid": "BB", "outcome": "HOLD", **shared},
        ],
    }
    assert org.ok("GET", "/tested-events?limit=1") == {"events": [event], "total": 2, "limit": 1}
    newest, oldest = org.ok("GET", "/tested-events?include_referenced_fields=true")["events"]
    assert [r["referenced_fields"] for r in newest["triggered_rules"]] == [["amount"], ["amount", "card.country"]]
    assert pick(oldest, "resolved_outcome", "label_name", "triggered_rules") == (None, None, [])
    for limit in (0, 201):
        expect(org.api.get("/tested-events", params={"limit": limit}), 422)


def test_triggered_events_are_paged_newest_first(org):
    rule_id = org.rule(BIG)
    for number, amount in enumerate([200, 5, 300, 400, 6]):
        org.decide({"amount": amount}, transaction_id=f"T{number}")
    path = f"/rules/{rule_id}/triggered-events"
    body = org.ok("GET", path)
    assert pick(body, "total", "limit", "offset") == (3, 10, 0)
    assert [e["transaction_id"] for e in body["events"]] == ["T3", "T2", "T0"]
    assert org.ok("GET", f"{path}?limit=1&offset=1") == {
        "events": body["events"][1:2],
        "total": 3,
        "limit": 1,
        "offset": 1,
    }
    for query in ("limit=0", "limit=101", "offset=-1"):
        expect(org.api.get(f"{path}?{query}"), 422)


@pytest.mark.differs
def test_stored_decisions_outlive_their_rule(org):
    rule_id = org.rule(BIG, rid="GONE")
    org.decide({"amount": 500})
    expect(org.api.delete(f"/rules/{rule_id}"), 204)
    (event,) = org.ok("GET", "/tested-events")["events"]
    assert [pick(r, "r_id", "rid", "outcome") for r in event["triggered_rules"]] == [(rule_id, "GONE", "HOLD")]


@pytest.mark.differs
def test_a_draft_whose_list_is_gone_cannot_be_promoted(org):
    list_id = org.ok("POST", "/user-lists", {"name": "Brief"})["list"]["id"]
    rule_id = org.rule("if $a in @Brief:\n    return !HOLD", active=False)
    org.ok("DELETE", f"/user-lists/{list_id}")
    expect(org.api.post(f"/rules/{rule_id}/promote"), 400)
    assert org.ok("GET", f"/rules/{rule_id}")["status"] == "draft"


@pytest.mark.differs
def test_rule_timestamps_are_utc(org):
    rule = org.ok("GET", f"/rules/{org.rule(BIG)}")
    stamps = [*pick(rule, "created_at", "effective_from", "approved_at"), rule["revisions"][0]["created_at"]]
    assert [stamp[-1] for stamp in stamps] == ["Z"] * 4


def test_each_rule_route_needs_its_own_permission(org):
    rule_id = org.rule(BIG, active=False)
    path = f"/rules/{rule_id}"
    steps = [
        ("view_rules", "GET", "/rules", None),
        ("view_rules", "GET", f"{path}/history", None),
        ("view_rules", "GET", "/tested-events", None),
        ("view_rules", "POST", "/rules/verify", {"rule_source": BIG}),
        ("view_rules", "POST", "/rules/test", {"rule_source": BIG, "test_json": "{}"}),
        ("submit_test_events", "POST", "/event-tests", {"transaction_id": "a", "effective_at": 1, "event_data": {}}),
        ("reorder_rules", "PUT", "/rules/main-order", {"ordered_r_ids": [rule_id]}),
        ("create_rule", "POST", "/rules", {"rid": "N", "description": "n", "logic": BIG}),
        ("modify_rule", "PUT", path, {"description": "x"}),
        ("modify_rule", "POST", f"{path}/rollback", {"revision_number": 1}),
        ("promote_rules", "POST", f"{path}/promote", None),
        ("pause_rules", "POST", f"{path}/pause", None),
        ("promote_rules", "POST", f"{path}/resume", None),
        ("modify_rule", "POST", f"{path}/archive", None),
        ("delete_rule", "DELETE", path, None),
    ]
    users = {name: org.api_with(name) for name in {step[0] for step in steps}}
    for needed, method, url, body in steps:
        for name in users.keys() - {needed}:
            expect(users[name].request(method, url, json=body), 403)
        expect(users[needed].request(method, url, json=body), 200, 201, 204)


def test_rules_and_events_stay_in_their_organisation(org, other_org):
    rule_id = org.rule(BIG)
    org.decide({"amount": 500})
    for path in ("", "/history", "/revisions/1", "/triggered-events"):
        expect(other_org.api.get(f"/rules/{rule_id}{path}"), 404)
    for action in ("promote", "pause", "resume", "archive", "rollback"):
        expect(other_org.api.post(f"/rules/{rule_id}/{action}", json={"revision_number": 1}), 404)
    expect(other_org.api.put(f"/rules/{rule_id}", json={"description": "x"}), 404)
    expect(other_org.api.delete(f"/rules/{rule_id}"), 404)
    expect(other_org.api.put("/rules/main-order", json={"ordered_r_ids": [rule_id]}), 400)
    assert other_org.ok("GET", "/rules")["rules"] == []
    assert other_org.ok("GET", "/tested-events")["total"] == 0
    assert other_org.decide({"amount": 500})["resolved_outcome"] is None
