import json
from datetime import timedelta

import pytest
from django.db import connection
from django.db.models import F
from django.test.utils import CaptureQueriesContext
from prometheus_client import REGISTRY

import config.metrics  # noqa: F401 - which starts the counting
from accounts.models import User
from config.logs import JsonFormatter
from evaluation.failures.services import purging, recording, refused_events
from evaluation.models import FailureCount, FailureNotice, RefusedEvent
from evaluation.tasks import purge_failures
from notifications.services import inbox
from tests.clients import bearer, expect, pick
from tests.evaluation.failures.sending import (
    LARGE,
    TYPO,
    batch,
    counts,
    failures,
    kept,
    notifications,
    skip_failing_rules,
)


def pass_time(**length):
    """Move everything that was recorded into the past."""
    for model, names in (
        (FailureCount, ("period", "first_at", "last_at")),
        (FailureNotice, ("notified_at",)),
        (RefusedEvent, ("refused_at",)),
    ):
        model.unscoped.update(**{name: F(name) - timedelta(**length) for name in names})


def test_a_refused_event_is_kept_as_it_was_sent_and_its_rule_is_counted(org, other_org):
    rule, data = org.rule(TYPO, rid="TYPO"), {"z": 10**30, "a": ["é\t\\"]}
    error = expect(org.evaluate(data, transaction_id="first"), 400)["detail"]
    batch(org, [data, {"amuont": 1}, data])

    report = failures(org)
    assert pick(report, "refused", "kept") == (3, 3)
    assert [pick(each, "r_id", "rid", "variant", "count", "error") for each in report["rules"]] == [
        (rule, "TYPO", "live", 3, error)
    ]
    assert [pick(each, "transaction_id", "error", "event_data") for each in report["events"]] == [
        (name, error, data) for name in ("T2", "T0", "first")
    ]
    assert report["rules"][0]["first_at"] == report["events"][-1]["at"]
    assert failures(other_org) == {"refused": 0, "kept": 0, "rules": [], "events": []}


def test_each_variant_is_counted_by_itself_and_a_duplicate_is_not(org):
    skip_failing_rules(org)
    live, shadowed, rolled_out = org.rule(TYPO), org.rule(LARGE), org.rule(LARGE)
    org.ok("POST", f"/rules/{shadowed}/shadow", {"logic": TYPO})
    org.ok("POST", f"/rules/{rolled_out}/rollout", {"logic": TYPO, "traffic_percent": 50})
    for _ in range(2):
        batch(org, [{"amount": 1}] * 3)
    assert counts(org) == {(live, "live"): 3, (shadowed, "shadow"): 3, (rolled_out, "rollout"): 3}
    assert pick(failures(org), "refused", "events") == (0, [])
    assert sorted(each["severity"] for each in notifications(org)) == ["critical", "info", "info"]


def test_a_deleted_rule_keeps_its_name_and_its_latest_error(org):
    rule = org.rule("if t[$key]:\n    return !HOLD", rid="GONE")
    org.evaluate({"key": "older"})
    pass_time(minutes=30)
    org.evaluate({"key": "newer"})
    org.ok("POST", f"/rules/{rule}/pause")
    org.ok("DELETE", f"/rules/{rule}")
    (found,) = failures(org)["rules"]
    assert (found["rid"], found["count"], "newer" in found["error"]) == ("GONE", 2, True)


def test_events_that_the_field_types_refuse_are_kept_and_announced(org):
    org.ok("POST", "/field-types", {"field_name": "amount", "configured_type": "float", "required": True})
    batch(org, [{}, {"amount": "much"}, {"amount": 1}])
    assert (kept(org), counts(org), failures(org)["refused"]) == (["T1", "T0"], {}, 2)
    assert [each["source_type"] for each in notifications(org)] == ["refused_events"]


def test_those_who_promote_are_notified_at_once_and_then_hourly(org):
    rule = org.rule(TYPO)
    for minutes, expected in ((0, 1), (0, 1), (50, 1), (11, 2), (20, 2)):
        pass_time(minutes=minutes)
        org.evaluate({})
        assert [each["source_id"] for each in notifications(org)] == [rule] * expected
    members = (User.unscoped.get(email=org.member(name)) for name in ("promote_rules", "view_alerts"))
    assert [inbox.unread_count(member.as_actor()) for member in members] == [2, 0]


def test_a_notification_about_a_shadow_does_not_hold_back_the_one_about_refused_events(org):
    rule = org.rule(LARGE)
    org.ok("POST", f"/rules/{rule}/shadow", {"logic": TYPO})
    org.decide({"amount": 1})
    org.ok("POST", f"/rules/{rule}/shadow/promote")
    for _ in range(2):
        pass_time(minutes=11)
        expect(org.evaluate({"amount": 1}), 400)
        assert sorted(each["severity"] for each in notifications(org)) == ["critical", "info"]


def test_workers_that_fail_together_lose_no_count_and_notify_once(org, at_once):
    rule = org.rule(TYPO)
    org.api  # noqa: B018 - signs in before the threads start
    at_once(*[lambda: batch(org, [{}] * 5)] * 6)
    assert (counts(org), len(kept(org)), len(notifications(org))) == ({(rule, "live"): 30}, 30, 1)


def test_the_log_has_one_line_and_like_the_notification_quotes_no_event(org, caplog):
    org.rule("if t[$key]:\n    return !HOLD", rid="LOOKUP")
    batch(org, [{"key": "4111-secret"}] * 3)
    (line,) = (JsonFormatter().format(each) for each in caplog.records if each.name.startswith("evaluation"))
    assert "4111-secret" in failures(org)["rules"][0]["error"]
    assert "LOOKUP" in line
    assert "4111-secret" not in line + json.dumps(notifications(org))


def test_failures_and_refusals_are_measured(org):
    def measured():
        return [
            REGISTRY.get_sample_value("precedent_rule_failures_total", {"variant": "live"}),
            REGISTRY.get_sample_value("precedent_refused_events_total", {"cause": "rule"}),
            REGISTRY.get_sample_value("precedent_refused_events_total", {"cause": "field_type"}),
        ]

    org.rule(TYPO)
    org.ok("POST", "/field-types", {"field_name": "n", "configured_type": "integer"})
    before = measured()
    batch(org, [{}, {}, {"n": "many"}])
    assert [now - then for now, then in zip(measured(), before, strict=True)] == [2, 2, 1]


def test_a_group_is_recorded_in_two_statements_and_one_without_failures_in_none(org, monkeypatch):
    def statements(payloads, prefix):
        with CaptureQueriesContext(connection) as queries:
            batch(org, payloads, prefix)
        return sum("evaluation_failure" in each["sql"] or "evaluation_refused" in each["sql"] for each in queries)

    monkeypatch.setattr(recording, "period_of", lambda now: now.replace(2000, 1, 1, 0, 0, 0, 0))
    org.rule(TYPO)
    org.evaluate({})
    assert (statements([{}] * 50, "bad"), statements([{"amuont": 1}] * 50, "good")) == (2, 0)


def test_a_fault_in_recording_is_logged_and_fails_no_decision(org, monkeypatch, caplog):
    skip_failing_rules(org)

    def broken(*_):
        with connection.cursor() as cursor:
            cursor.execute("SELECT no_such_column")

    org.rule(TYPO)
    monkeypatch.setattr(recording, "failures_announce", broken)
    assert org.decide({})["evaluation_status"] == "new"
    assert "Could not record" in caplog.text


def test_any_error_can_be_stored():
    assert recording.kept_error("a\x00\ud800") == r"a\x00\ud800"
    assert len(recording.kept_error("x" * 10**6)) == recording.MAX_ERROR_LENGTH


def test_an_import_counts_its_skipped_rules_and_a_dry_run_does_not(org, run_command, tmp_path):
    skip_failing_rules(org)
    rule, file = org.rule(LARGE), tmp_path / "events.jsonl"
    file.write_text('{"id": "a", "amount": 1}\n{"id": "b"}\n{"id": "c"}\n')
    command = ("import_events", file, "--org", org.name, "--id-column", "id")
    assert "In 2 rows, a rule failed and was skipped." in run_command(*command, "--dry-run")
    org.ok("POST", "/event-tests", {"transaction_id": "t", "effective_at": 1, "event_data": {}})
    assert counts(org) == {}
    assert json.loads(run_command(*command, "--json"))["with_skipped_rules"] == 2
    assert counts(org) == {(rule, "live"): 2}

    exported = run_command("export_decisions", "--org", org.name, "--format", "jsonl").splitlines()
    assert [[each["id"] for each in json.loads(line)["rule_errors"]] for line in exported] == [[], [rule], [rule]]
    header, _, second, _ = run_command("export_decisions", "--org", org.name).splitlines()
    assert header.endswith(",other_fields,rule_errors")
    assert f'""id"":{rule}' in second


def test_the_solvers_failures_are_counted_but_its_inputs_are_not_kept(org):
    rule = org.rule(TYPO)
    expect(org.http.post(f"/rule/solve/{rule}", json={"data": {}}, headers=bearer(org.api_key)), 400)
    assert (counts(org), kept(org), failures(org)["refused"]) == ({(rule, "live"): 1}, [], 0)


def test_hours_bound_the_answer(org):
    org.rule(TYPO)
    org.evaluate({})
    pass_time(hours=25)
    assert failures(org) == {"refused": 0, "kept": 1, "rules": [], "events": []}
    assert [len(failures(org, hours=26)[name]) for name in ("rules", "events")] == [1, 1]
    for hours in (0, 169, "all"):
        expect(org.api.get("/failures", params={"hours": hours}), 422)


@pytest.mark.parametrize(("retention", "days"), [(0, 7), (30, 7), (2, 2)])
def test_events_and_errors_go_after_a_week_or_the_retention_period(org, settings, retention, days):
    settings.RETENTION_DAYS = retention
    org.rule(TYPO)
    org.evaluate({})
    for hours, left in ((24 * days - 1, 1), (2, 0)):
        pass_time(hours=hours)
        assert failures(org)["kept"] == left
        purge_failures()
        assert (RefusedEvent.unscoped.count(), FailureCount.unscoped.count()) == (left, left)


def test_each_organisation_keeps_only_its_newest_events(org, other_org, monkeypatch):
    for module in (refused_events, purging):
        monkeypatch.setattr(module, "MOST_KEPT", 2)
    for each, number in ((other_org, 2), (org, 5)):
        each.rule(TYPO)
        batch(each, [{}] * number)
    assert (kept(org), failures(org)["refused"]) == (["T4", "T3"], 5)
    purge_failures()
    assert (kept(org), kept(other_org), RefusedEvent.unscoped.count()) == (["T4", "T3"], ["T1", "T0"], 4)
