"""Labels, analytics, alerts and notifications."""

import time
from datetime import UTC, datetime, timedelta

import pytest

from tests.clients import expect, pick

HOLD_OVER_100 = "if $amount > 100:\n    return !HOLD"
CANCEL_OVER_500 = "if $amount > 500:\n    return !CANCEL"
SERIES = ("transaction-volume", "outcomes-distribution", "labels-distribution", "labeled-transaction-volume")
REPORTS = "/analytics/rule-quality/reports"


def prepare(org, *transaction_ids):
    org.ok("POST", "/labels/bulk", {"labels": ["FRAUD", "GOOD"]})
    for transaction_id in transaction_ids:
        org.decide({"amount": 1}, transaction_id=transaction_id)


def mark(org, transaction_id, label, **fields):
    return org.ok("POST", "/labels/mark-event", {"transaction_id": transaction_id, "label_name": label, **fields})


def labelled(org, *cases):
    for amount, label in cases:
        transaction_id = org.decide({"amount": amount})["transaction_id"]
        if label:
            mark(org, transaction_id, label)


def upload(org, content, content_type="text/csv"):
    return org.api.post("/labels/upload", files={"file": ("labels.csv", content, content_type)})


def slices(org):
    pie = org.ok("GET", "/analytics/labels-summary")["pie_chart"]
    return dict(zip(pie["labels"], pie["data"], strict=True))


def totals(chart):
    assert all(len(series["data"]) == len(chart["labels"]) for series in chart["datasets"])
    return [(series["label"], sum(series["data"])) for series in chart["datasets"]]


def quality_history(org):
    prepare(org)
    rules = org.rule(HOLD_OVER_100, rid="A_HOLD"), org.rule(CANCEL_OVER_500, rid="B_CANCEL")
    labelled(org, (900, "FRAUD"), (200, "FRAUD"), (200, "GOOD"), (300, "GOOD"), (50, "FRAUD"), (10, "FRAUD"))
    labelled(org, (10, "GOOD"), (999, None))
    for outcome in ("HOLD", "CANCEL"):
        org.ok("POST", "/settings/rule-quality-pairs", {"outcome": outcome, "label": "FRAUD"})
    return rules


def report(org, report_id):
    return org.eventually(lambda: (body := org.ok("GET", f"{REPORTS}/{report_id}"))["status"] == "SUCCESS" and body)


def alert(name="spike", **fields):
    return {"name": name, "outcome": "HOLD", "threshold": 1, "window_seconds": 3600, **fields}


def incidents(org, *counts):
    """The incidents, once their observed counts are the given ones."""

    def read():
        rows = org.ok("GET", "/alerts/incidents")["incidents"]
        return tuple(row["observed_count"] for row in rows) == counts and rows

    return org.eventually(read)


def spike(org, *names):
    org.rule(HOLD_OVER_100)
    for name in names:
        org.ok("POST", "/alerts/rules", alert(name))
    labelled(org, (200, None), (200, None))
    return incidents(org, *[2] * len(names))


# Labels


def test_label_names_are_trimmed_upper_cased_and_unique(org):
    assert org.ok("GET", "/labels") == {"labels": []}
    made = expect(org.api.post("/labels", json={"label_name": "  Card testing "}), 201)
    assert (made["success"], made["error"], made["label"]["label"]) == (True, None, "CARD TESTING")
    again = expect(org.api.post("/labels", json={"label_name": "card TESTING"}), 201)
    assert pick(again, "success", "label") == (False, None)
    assert again["error"]
    assert org.ok("GET", "/labels") == {"labels": [made["label"]]}
    for body in ({}, {"label_name": ""}):
        expect(org.api.post("/labels", json=body), 422)
    assert expect(org.api.delete("/labels/card testing"), 200)["success"] is True
    expect(org.api.delete("/labels/card testing"), 404)
    assert org.ok("GET", "/labels") == {"labels": []}


def test_bulk_creation_keeps_what_it_can(org):
    first = expect(org.api.post("/labels/bulk", json={"labels": ["fraud"]}), 201)
    assert pick(first, "success", "created", "failed") == (True, ["FRAUD"], [])
    second = expect(org.api.post("/labels/bulk", json={"labels": ["good", "Fraud", " abuse", "GOOD"]}), 201)
    assert pick(second, "success", "created", "failed") == (False, ["GOOD", "ABUSE"], ["FRAUD", "GOOD"])
    assert {item["label"] for item in org.ok("GET", "/labels")["labels"]} == {"FRAUD", "GOOD", "ABUSE"}
    expect(org.api.post("/labels/bulk", json={"labels": []}), 422)


@pytest.mark.differs
def test_a_blank_name_is_not_a_label(org):
    expect(org.api.post("/labels", json={"label_name": "   "}), 422)
    assert pick(org.ok("POST", "/labels/bulk", {"labels": [" ", "ok"]}), "created", "failed") == (["OK"], [""])


@pytest.mark.differs
def test_a_label_in_use_cannot_be_deleted(org):
    prepare(org, "t1")
    mark(org, "t1", "FRAUD")
    expect(org.api.delete("/labels/FRAUD"), 409)
    assert slices(org) == {"FRAUD": 1}


def test_a_label_belongs_to_one_version(org):
    prepare(org, "t1")
    org.decide({"amount": 2}, transaction_id="t1", effective_at="2026-03-01T13:00:00Z")
    marked = mark(org, "t1", " fraud ")
    assert pick(marked, "success", "transaction_id", "event_version", "label_name") == (True, "t1", 2, "FRAUD")
    assert mark(org, "t1", "FRAUD", event_version=1)["event_version"] == 1
    assert slices(org) == {"FRAUD": 2}
    mark(org, "t1", "GOOD")
    assert slices(org) == {"FRAUD": 1, "GOOD": 1}


def test_marking_needs_a_known_event_and_label(org):
    prepare(org, "t1")
    good = {"transaction_id": "t1", "label_name": "FRAUD"}
    for change in ({"transaction_id": "T1"}, {"event_version": 2}, {"label_name": "OTHER"}):
        expect(org.api.post("/labels/mark-event", json=good | change), 404)
    for body in (good | {"event_version": 0}, {"transaction_id": "t1"}):
        expect(org.api.post("/labels/mark-event", json=body), 422)
    assert slices(org) == {}


def test_upload_applies_good_rows_and_reports_the_rest(org):
    prepare(org, "t1", "t2", "t,3")
    rows = ["t1,fraud", "missing,FRAUD", " t2 ,1, Good ", "t1,UNKNOWN", '"t,3",FRAUD', "t1", "t1,x,FRAUD", "t1,9,GOOD"]
    body = expect(upload(org, "\r\n".join(rows) + "\r\n"), 200)
    assert pick(body, "total_rows", "successful", "failed") == (8, 3, 5)
    assert sorted(error["row"] for error in body["errors"]) == [2, 4, 6, 7, 8]
    assert all(error["error"] for error in body["errors"])
    assert slices(org) == {"FRAUD": 2, "GOOD": 1}


def test_upload_of_nothing_or_of_something_else(org):
    assert expect(upload(org, b"")) == {"total_rows": 0, "successful": 0, "failed": 0, "errors": []}
    expect(upload(org, b"t1,FRAUD", "application/pdf"), 400)
    expect(upload(org, b"PK\x03\x04\x14\x00\x00\x00\x08\x00\xb5\x9d", "application/octet-stream"), 400)
    expect(org.api.post("/labels/upload", data={"other": "x"}), 422)


SAVED_FILES = {
    "utf-8 mark": "t1,FRAUD\ntä2,GOOD\n".encode("utf-8-sig"),
    "utf-16 with tabs": "t1\tFRAUD\r\ntä2\tGOOD\r\n".encode("utf-16"),
    "windows-1252": "t1,FRAUD\r\ntä2,GOOD\r\n".encode("cp1252"),
    "header": "transaction_id,label_name\nt1,FRAUD\ntä2,GOOD\n".encode(),
    "header in another order": "Label,Note,Transaction ID\nfraud,called us,t1\ngood,,tä2\n".encode(),
    "semicolons": "t1;FRAUD\ntä2;1;GOOD\n".encode(),
    "blank lines": "\nt1,FRAUD\n\n,\ntä2,GOOD\n\n".encode(),
    "carriage returns": "t1,FRAUD\rtä2,GOOD\r".encode(),
    "empty version": "t1,,FRAUD\ntä2,1,GOOD\n".encode(),
}


@pytest.mark.differs
@pytest.mark.parametrize("saved_as", SAVED_FILES)
def test_upload_takes_files_as_people_save_them(org, saved_as):
    prepare(org, "t1", "tä2")
    assert expect(upload(org, SAVED_FILES[saved_as])) == {"total_rows": 2, "successful": 2, "failed": 0, "errors": []}
    assert slices(org) == {"FRAUD": 1, "GOOD": 1}


@pytest.mark.differs
def test_upload_takes_the_types_browsers_declare(org):
    prepare(org, "t1")
    for content_type in ("application/vnd.ms-excel", "text/csv; charset=utf-8", "text/tab-separated-values"):
        assert expect(upload(org, b"t1,FRAUD", content_type))["successful"] == 1


def test_label_changes_are_audited(org):
    prepare(org, "txn-1", "txn-2")
    mark(org, "txn-1", "FRAUD")
    expect(upload(org, "txn-2,FRAUD\nmissing,FRAUD\n"))
    org.ok("DELETE", "/labels/GOOD")
    rows = org.ok("GET", "/audit/labels")["items"]
    seen = [pick(row, "action", "label") for row in rows]
    assert seen[:3] == [("deleted", "GOOD"), ("assigned_via_csv", "FRAUD"), ("assigned", "FRAUD")]
    assert sorted(seen[3:]) == [("created", "FRAUD"), ("created", "GOOD")]
    assert "txn-2" in rows[1]["details"] and "txn-1" in rows[2]["details"]
    assert {row["changed_by"] for row in rows} == {org.email}


# Analytics


def test_charts_of_a_new_organisation_are_empty(org):
    for name in SERIES:
        values = "data" if name.endswith("volume") else "datasets"
        assert org.ok("GET", f"/analytics/{name}") == {"labels": [], values: [], "aggregation": "1h"}
    activity = {"aggregation": "6h", "limit": 5, "most_firing": [], "least_firing": []}
    assert org.ok("GET", "/analytics/rule-activity") == activity
    pie = {"labels": [], "data": [], "backgroundColor": []}
    assert org.ok("GET", "/analytics/labels-summary") == {"total_labeled": 0, "pie_chart": pie}


def test_analytics_parameters_are_checked(org):
    for name in (*SERIES, "rule-activity", f"rules/{org.rule(HOLD_OVER_100)}/outcomes-distribution"):
        expect(org.api.get(f"/analytics/{name}", params={"aggregation": "7d"}), 400)
    for query in ("rule-activity?limit=0", "rule-activity?limit=51", "rule-quality?min_support=0"):
        expect(org.api.get(f"/analytics/{query}"), 422)
    expect(org.api.post(REPORTS, json={"lookback_days": 0}), 422)
    expect(org.api.get("/analytics/rules/999999999/outcomes-distribution"), 404)


def test_buckets_follow_the_time_of_the_decision(org):
    before = time.time()
    org.decide({}, effective_at="2020-01-01T00:00:00Z")
    moments = (before, time.time())
    for aggregation, seconds, pattern in (
        ("1h", 300, "%H:%M"),
        ("6h", 1800, "%m-%d %H:%M"),
        ("12h", 3600, "%m-%d %H:%M"),
        ("24h", 7200, "%m-%d %H:%M"),
        ("30d", 86400, "%Y-%m-%d"),
    ):
        chart = org.ok("GET", "/analytics/transaction-volume", params={"aggregation": aggregation})
        assert pick(chart, "data", "aggregation") == ([1], aggregation)
        assert chart["labels"] in [[datetime.fromtimestamp(t - t % seconds, UTC).strftime(pattern)] for t in moments]


def test_volume_counts_versions_but_not_repeats_or_refusals(org):
    org.rule(HOLD_OVER_100)
    for amount in (1, 1, 2):
        org.decide({"amount": amount}, transaction_id="t1")
    expect(org.evaluate({"no_amount": 1}), 400)
    assert sum(org.ok("GET", "/analytics/transaction-volume")["data"]) == 2


def test_outcome_charts_count_rule_hits(org):
    tiered = org.rule("if $amount > 500:\n    return !CANCEL\nif $amount > 100:\n    return !HOLD")
    plain = org.rule(HOLD_OVER_100)
    labelled(org, (900, None), (200, None), (10, None))
    chart = org.ok("GET", "/analytics/outcomes-distribution")
    assert totals(chart) == [("CANCEL", 1), ("HOLD", 3)]
    for series in chart["datasets"]:
        assert pick(series, "tension", "fill") == (0.3, True)
        assert series["borderColor"].startswith("rgb(") and series["backgroundColor"].startswith("rgba(")
    for rule, wanted in ((tiered, [("CANCEL", 1), ("HOLD", 1)]), (plain, [("HOLD", 2)])):
        chart = org.ok("GET", f"/analytics/rules/{rule}/outcomes-distribution")
        assert (chart["aggregation"], totals(chart)) == ("6h", wanted)


def test_rule_activity_ranks_active_rules(org):
    floors = {"D": 0, "C": 100, "B": 100, "A": 9999, "PAUSED": 0}
    ids = {rid: org.rule(f"if $amount > {floor}:\n    return !HOLD", rid=rid) for rid, floor in floors.items()}
    org.rule(HOLD_OVER_100, active=False)
    labelled(org, (200, None), (10, None))
    org.ok("POST", f"/rules/{ids['PAUSED']}/pause")
    body = org.ok("GET", "/analytics/rule-activity", params={"limit": 3, "aggregation": "24h"})
    assert pick(body, "limit", "aggregation") == (3, "24h")
    assert [pick(r, "rid", "fire_count") for r in body["most_firing"]] == [("D", 2), ("B", 1), ("C", 1)]
    assert [pick(r, "rid", "fire_count") for r in body["least_firing"]] == [("A", 0), ("B", 1), ("C", 1)]
    assert body["most_firing"][0] == {"r_id": ids["D"], "rid": "D", "description": "acceptance", "fire_count": 2}


def test_label_charts(org):
    prepare(org)
    org.ok("POST", "/labels", {"label_name": "UNUSED"})
    labelled(org, (1, "GOOD"), (1, "FRAUD"), (1, "GOOD"), (1, None))
    summary = org.ok("GET", "/analytics/labels-summary")
    assert (summary["total_labeled"], *pick(summary["pie_chart"], "labels", "data")) == (3, ["GOOD", "FRAUD"], [2, 1])
    assert len(set(summary["pie_chart"]["backgroundColor"])) == 2
    assert totals(org.ok("GET", "/analytics/labels-distribution")) == [("FRAUD", 1), ("GOOD", 2)]
    assert sum(org.ok("GET", "/analytics/labeled-transaction-volume")["data"]) == 3


def test_rule_quality_maths(org):
    hold, _ = quality_history(org)
    body = org.ok("GET", "/analytics/rule-quality")
    assert pick(body, "total_labeled_events", "min_support", "lookback_days") == (7, 1, 30)
    keys = ("rid", "outcome", "true_positive", "false_positive", "false_negative", "precision", "recall", "f1")
    assert [pick(m, *keys) for m in body["pair_metrics"]] == [
        ("A_HOLD", "CANCEL", 0, 0, 4, None, 0, None),
        ("A_HOLD", "HOLD", 2, 2, 2, 0.5, 0.5, 0.5),
        ("B_CANCEL", "CANCEL", 1, 0, 3, 1, 0.25, 0.4),
        ("B_CANCEL", "HOLD", 0, 0, 4, None, 0, None),
    ]
    assert pick(body["pair_metrics"][2], "label", "predicted_positives", "actual_positives") == ("FRAUD", 1, 4)
    assert body["best_rules"][0] == {
        "r_id": hold,
        "rid": "A_HOLD",
        "description": "acceptance",
        "labeled_events": 7,
        "pair_count": 2,
        "average_precision": 0.5,
        "average_recall": 0.25,
        "average_f1": 0.5,
        "best_pair": "HOLD -> FRAUD",
        "worst_pair": "HOLD -> FRAUD",
    }
    assert body["worst_rules"] == body["best_rules"][::-1]


def test_rule_quality_obeys_support_lookback_and_active_pairs(org):
    quality_history(org)
    for support, rows in ((4, 4), (5, 0)):
        body = org.ok("GET", "/analytics/rule-quality", params={"min_support": support, "lookback_days": 2})
        assert (len(body["pair_metrics"]), body["min_support"], body["lookback_days"]) == (rows, support, 2)
    org.ok("PUT", "/settings/runtime", {"rule_quality_lookback_days": 9})
    for pair in org.ok("GET", "/settings/rule-quality-pairs")["pairs"]:
        org.ok("PUT", f"/settings/rule-quality-pairs/{pair['rqp_id']}", {"active": False})
    body = org.ok("GET", "/analytics/rule-quality")
    assert pick(body, "lookback_days", "total_labeled_events", "pair_metrics", "best_rules") == (9, 7, [], [])


def test_a_report_is_a_frozen_snapshot(org):
    quality_history(org)
    expect(org.api.post(REPORTS, json={}), 404)
    asked = expect(org.api.post(REPORTS, json={"force_refresh": True}), 200)
    assert pick(asked, "cached", "min_support", "lookback_days", "error") == (False, 1, 30, None)
    done = report(org, asked["report_id"])
    assert done["task_id"] and done["started_at"] and done["completed_at"]
    assert done["result"]["freeze_at"] == done["freeze_at"] == asked["freeze_at"]
    assert done["result"]["pair_metrics"] == org.ok("GET", "/analytics/rule-quality")["pair_metrics"]
    labelled(org, (200, "FRAUD"))
    reused = org.ok("POST", REPORTS, {"lookback_days": 30})
    assert pick(reused, "report_id", "cached", "result") == (asked["report_id"], True, done["result"])
    expect(org.api.post(REPORTS, json={"min_support": 2}), 404)
    fresh = org.ok("POST", REPORTS, {"force_refresh": True})["report_id"]
    assert report(org, fresh)["result"]["total_labeled_events"] == 8
    assert org.ok("POST", REPORTS, {})["report_id"] == fresh
    org.ok("POST", "/settings/rule-quality-pairs", {"outcome": "HOLD", "label": "GOOD"})
    expect(org.api.post(REPORTS, json={}), 404)


@pytest.mark.differs
def test_the_two_view_permissions_are_enough_for_rule_quality(org):
    analyst = org.api_with("view_rules", "view_labels")
    expect(analyst.get("/analytics/rule-quality"), 200)
    expect(analyst.post(REPORTS, json={"force_refresh": True}), 200)


# Alerts and notifications


def test_alert_rules_are_created_listed_and_patched(org):
    body = expect(org.api.post("/alerts/rules", json=alert(" Holds ", outcome="hold", threshold=50)), 201)
    assert pick(body, "success", "incident") == (True, None)
    keys = ("name", "outcome", "threshold", "window_seconds", "cooldown_seconds", "enabled")
    assert pick(body["rule"], *keys) == ("Holds", "HOLD", 50, 3600, 1800, True)
    first, second = body["rule"]["id"], org.ok("POST", "/alerts/rules", alert(enabled=False))["rule"]["id"]
    change = {"outcome": "cancel", "cooldown_seconds": 0, "enabled": False, "threshold": None}
    patched = org.ok("PATCH", f"/alerts/rules/{first}", change)["rule"]
    assert pick(patched, *keys) == ("Holds", "CANCEL", 50, 3600, 0, False)
    listed = org.ok("GET", "/alerts/rules")["rules"]
    assert ([rule["id"] for rule in listed], listed[1]) == ([second, first], patched)


def test_alert_input_is_checked(org):
    path = f"/alerts/rules/{org.ok('POST', '/alerts/rules', alert('first'))['rule']['id']}"
    bad = [({"outcome": "UNKNOWN"}, 400), ({"threshold": 0}, 422), ({"window_seconds": 59}, 422)]
    for change, status in (*bad, ({"cooldown_seconds": -1}, 422), ({"name": " "}, 422)):
        expect(org.api.post("/alerts/rules", json=alert() | change), status)
        expect(org.api.patch(path, json=change), status)
    expect(org.api.patch("/alerts/rules/999999999", json={}), 404)
    for query in ("/alerts/incidents?limit=201", "/notifications?limit=101", "/notifications?limit=0"):
        expect(org.api.get(query), 422)


@pytest.mark.differs
def test_alert_names_are_unique(org):
    org.ok("POST", "/alerts/rules", alert("first"))
    second = org.ok("POST", "/alerts/rules", alert("second"))["rule"]["id"]
    expect(org.api.post("/alerts/rules", json=alert("first")), 409)
    expect(org.api.patch(f"/alerts/rules/{second}", json={"name": "first"}), 409)


def test_an_incident_opens_above_the_threshold_only(org):
    org.rule(HOLD_OVER_100)
    org.rule(CANCEL_OVER_500)
    org.ok("POST", "/alerts/rules", alert("exactly reached", threshold=3))
    org.ok("POST", "/alerts/rules", alert("switched off", enabled=False))
    exceeded = org.ok("POST", "/alerts/rules", alert("exceeded", threshold=2, window_seconds=600))["rule"]["id"]
    labelled(org, (900, None), (200, None), (10, None), (200, None), (200, None))  # the first resolves to CANCEL
    (row,) = incidents(org, 3)
    assert pick(row, "alert_rule_id", "outcome", "threshold", "severity") == (exceeded, "HOLD", 2, "critical")
    assert pick(row, "status", "acknowledged_at", "acknowledged_by") == ("open", None, None)
    start, end = (datetime.fromisoformat(row[key]) for key in ("window_start", "window_end"))
    assert end - start == timedelta(seconds=600)
    (note,) = org.ok("GET", "/notifications")["notifications"]
    assert pick(note, "source_type", "source_id") == ("alert_incident", row["id"])
    assert pick(note, "severity", "read_at") == ("critical", None)
    assert "HOLD" in note["title"] and note["body"] and note["action_url"].startswith("/")


def test_cooldown_updates_the_incident_even_when_acknowledged(org):
    (opened,) = spike(org, "spike")
    body = org.ok("POST", f"/alerts/incidents/{opened['id']}/acknowledge")
    assert pick(body, "success", "rule") == (True, None)
    assert pick(body["incident"], "status", "acknowledged_by") == ("acknowledged", org.email)
    labelled(org, (200, None))
    (row,) = incidents(org, 3)
    assert pick(row, "id", "triggered_at", "status") == (opened["id"], opened["triggered_at"], "acknowledged")
    assert org.ok("GET", "/notifications/unread-count") == {"unread_count": 1}
    expect(org.api.post("/alerts/incidents/999999999/acknowledge"), 404)


@pytest.mark.differs
def test_the_first_acknowledgement_stands(org):
    path = f"/alerts/incidents/{spike(org, 'spike')[0]['id']}/acknowledge"
    first = org.ok("POST", path)["incident"]
    again = expect(org.api_with("view_alerts").post(path), 200)["incident"]
    assert pick(again, "acknowledged_by", "acknowledged_at") == (org.email, first["acknowledged_at"])


def test_read_state_is_per_user(org):
    spike(org, "one", "two", "three")
    colleague = org.api_with("view_alerts")
    ids = [note["id"] for note in org.ok("GET", "/notifications")["notifications"]]
    assert (len(ids), ids) == (3, sorted(ids, reverse=True))
    for _ in range(2):
        assert org.ok("POST", f"/notifications/{ids[0]}/read") == {"unread_count": 2}
    assert [n["read_at"] is None for n in org.ok("GET", "/notifications")["notifications"]] == [False, True, True]
    unread = org.ok("GET", "/notifications", params={"unread_only": True, "limit": 1})["notifications"]
    assert [note["id"] for note in unread] == [ids[1]]
    assert org.ok("POST", "/notifications/read-all") == {"unread_count": 0}
    assert org.ok("GET", "/notifications/unread-count") == {"unread_count": 0}
    assert expect(colleague.get("/notifications/unread-count")) == {"unread_count": 3}


# Across the area


def test_permissions(org):
    needs = {
        "view_rules": ["/analytics/transaction-volume", "/analytics/rule-activity"],
        "view_outcomes": ["/analytics/outcomes-distribution"],
        "view_labels": ["/labels", "/analytics/labels-summary", *(f"/analytics/{name}" for name in SERIES[2:])],
        "view_alerts": ["/alerts/rules", "/alerts/incidents", "/notifications", "/notifications/unread-count"],
    }
    for held in needs:
        client = org.api_with(held)
        for needed, paths in needs.items():
            for path in paths:
                expect(client.get(path), 200 if needed == held else 403)
        expect(client.get("/analytics/rule-quality"), 403)
        expect(client.post(REPORTS, json={}), 403)
        expect(client.post("/alerts/rules", json=alert()), 403)
        expect(client.post("/labels", json={"label_name": "X"}), 403)
    prepare(org, "t1")
    labeller = org.api_with("create_label")
    expect(labeller.post("/labels/mark-event", json={"transaction_id": "t1", "label_name": "GOOD"}), 200)
    expect(labeller.delete("/labels/FRAUD"), 403)


def test_organisations_are_kept_apart(org, other_org):
    (row,) = spike(org, "spike")
    prepare(org, "t1")
    mark(org, "t1", "FRAUD")
    note = org.ok("GET", "/notifications")["notifications"][0]["id"]
    report_id = org.ok("POST", REPORTS, {"force_refresh": True})["report_id"]
    assert other_org.ok("POST", "/labels", {"label_name": "FRAUD"})["success"] is True
    expect(other_org.api.post("/labels/mark-event", json={"transaction_id": "t1", "label_name": "FRAUD"}), 404)
    assert expect(upload(other_org, "t1,FRAUD"))["failed"] == 1
    assert [other_org.ok("GET", f"/analytics/{name}")["labels"] for name in SERIES] == [[]] * 4
    assert other_org.ok("GET", "/alerts/incidents") == {"incidents": []}
    assert other_org.ok("GET", "/notifications") == {"notifications": []}
    expect(other_org.api.get(f"{REPORTS}/{report_id}"), 404)
    expect(other_org.api.patch(f"/alerts/rules/{row['alert_rule_id']}", json={"enabled": False}), 404)
    expect(other_org.api.post(f"/alerts/incidents/{row['id']}/acknowledge"), 404)
    expect(other_org.api.post(f"/notifications/{note}/read"), 404)


@pytest.mark.differs
def test_timestamps_carry_their_zone(org):
    (row,) = spike(org, "spike")
    stamps = [
        *pick(row, "window_start", "window_end", "triggered_at"),
        *pick(org.ok("GET", "/alerts/rules")["rules"][0], "created_at", "updated_at"),
        org.ok("GET", "/notifications")["notifications"][0]["created_at"],
        org.ok("GET", "/analytics/rule-quality")["freeze_at"],
    ]
    assert all(stamp.endswith("Z") for stamp in stamps), stamps
