from datetime import UTC, datetime, timedelta

import pytest

from analytics.models import Alert, Incident
from analytics.services.incidents import alert_check, alerts_check, alerts_watching
from analytics.tasks import sweep_alerts
from evaluation.services.decisions import Event, events_decide
from notifications.models import Notification
from tests.analytics.alerting import HOLD_OVER_100, hold, new_alert

START = datetime(2026, 3, 10, 12, 0, 20, tzinfo=UTC)


@pytest.fixture(autouse=True)
def _holding_at_a_stopped_clock(time_machine, org):
    time_machine.move_to(START, tick=False)
    org.rule(HOLD_OVER_100)


@pytest.fixture
def sweep_at(time_machine, org):
    """Sweep that many seconds after the start, and return each incident's count, oldest first."""

    def sweep(seconds):
        time_machine.move_to(START + timedelta(seconds=seconds), tick=False)
        sweep_alerts()
        return [incident.observed_count for incident in Incident.objects.for_org(org.org_id).reverse()]

    return sweep


@pytest.mark.parametrize(("seconds", "counts"), [(600, [2]), (600.001, [])])
def test_a_decision_counts_until_it_leaves_the_window(org, sweep_at, seconds, counts):
    new_alert(org)
    hold(org)
    assert sweep_at(seconds) == counts


def test_during_the_cooldown_only_the_count_and_window_move(org, sweep_at):
    alert = new_alert(org, cooldown_seconds=300)
    hold(org)
    assert sweep_at(0) == [2]
    (opened,) = org.ok("GET", "/alerts/incidents")["incidents"]
    org.ok("PATCH", f"/alerts/rules/{alert}", {"threshold": 2})
    hold(org)
    assert sweep_at(300) == [4]
    moved = {"observed_count": 4, "window_start": "2026-03-10T11:55:20Z", "window_end": "2026-03-10T12:05:20Z"}
    assert org.ok("GET", "/alerts/incidents")["incidents"] == [opened | moved]
    assert sweep_at(301) == [4, 4]
    assert org.ok("GET", "/notifications/unread-count") == {"unread_count": 2}


def test_with_no_cooldown_each_clock_minute_opens_one_incident(org, sweep_at):
    new_alert(org, cooldown_seconds=0)
    hold(org)
    assert [sweep_at(seconds) for seconds in (0, 39, 40, 99)] == [[2], [2], [2, 2], [2, 2]]


def test_a_count_that_falls_to_the_threshold_leaves_the_incident_alone(org, sweep_at):
    new_alert(org)
    hold(org)
    sweep_at(500)
    hold(org, 1)
    assert sweep_at(700) == [2]


def test_a_cooldown_does_not_carry_over_to_another_outcome(org, sweep_at):
    alert = new_alert(org)
    hold(org)
    sweep_at(0)
    org.rule("return !CANCEL")
    for _ in range(3):
        org.decide({"amount": 200})
    org.ok("PATCH", f"/alerts/rules/{alert}", {"outcome": "CANCEL"})
    assert sweep_at(1) == [2, 3]


def test_superseded_imported_and_foreign_decisions_are_not_counted(org, other_org, sweep_at):
    new_alert(org)
    other_org.rule(HOLD_OVER_100)
    hold(other_org)
    for amount in (200, 300):
        org.decide({"amount": amount}, transaction_id="corrected")
    events_decide(org.org_id, [Event(name, {"amount": 200}, START) for name in "ab"], imported=True)
    assert sweep_at(1) == []
    hold(org, 1)
    assert sweep_at(2) == [2]


def test_the_sweep_catches_an_alert_that_was_enabled_after_the_decisions(org, sweep_at):
    alert = new_alert(org, enabled=False, window_seconds=2**31 - 1, cooldown_seconds=2**31 - 1)
    hold(org)
    assert sweep_at(0) == []
    org.ok("PATCH", f"/alerts/rules/{alert}", {"enabled": True})
    assert sweep_at(60) == [2]


def test_a_check_of_an_alert_edited_meanwhile_does_nothing(org, time_machine):
    stale = Alert.objects.fetch(org.org_id, pk=new_alert(org))
    hold(org)
    time_machine.shift(1)
    org.ok("PATCH", f"/alerts/rules/{stale.pk}", {"threshold": 50})
    alert_check(stale)
    assert org.ok("GET", "/alerts/incidents") == {"incidents": []}


def test_a_slow_check_does_not_overwrite_a_later_count(org, sweep_at):
    new_alert(org)
    hold(org)
    sweep_at(5)
    hold(org)
    assert sweep_at(10) == sweep_at(2) == [4]


def test_concurrent_checks_open_one_incident_and_one_notification(at_once, org):
    new_alert(org)
    hold(org)
    at_once(*[alerts_check] * 8)
    assert [model.objects.for_org(org.org_id).count() for model in (Incident, Notification)] == [1, 1]


def test_only_enabled_alerts_on_that_outcome_in_that_organisation_are_watching(org, other_org):
    watching = new_alert(org)
    new_alert(org, enabled=False)
    new_alert(org, outcome="CANCEL")
    new_alert(other_org)
    assert alerts_watching({(org.org_id, "HOLD"), (other_org.org_id, "CANCEL")}) == [watching]
