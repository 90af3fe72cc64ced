"""`current_decisions_written`: what it is sent for, and that it shares the decisions' transaction."""

from datetime import UTC, datetime

import pytest
from django.db import connection

from evaluation.models import Decision
from evaluation.services.decisions import Event, events_decide
from evaluation.signals import current_decisions_written
from rules.models import RuntimeSettings
from rules.services.outcomes import outcome_create


def event(name, amount, hour=12):
    return Event(name, {"amount": amount}, datetime(2026, 3, 1, hour, tzinfo=UTC))


@pytest.fixture
def heard():
    calls = []

    def receive(*, decisions, **_):
        assert connection.in_atomic_block and all(each.pk for each in decisions)
        calls.append([(each.transaction_id, each.event_version) for each in decisions])

    current_decisions_written.connect(receive)
    yield calls
    current_decisions_written.disconnect(receive)


def test_it_is_sent_once_for_a_group_with_the_decisions_that_became_current(org, heard):
    org.rule("if $amount > 1:\n    return !HOLD")
    sent = [event("a", 2), event("quiet", 0), event("a", 2), event("a", 3, hour=1), event("a", 0, hour=13)]
    events_decide(org.org_id, sent)
    events_decide(org.org_id, [event("imported", 2)], imported=True)
    assert heard == [[("a", 1), ("a", 3)]]


@pytest.mark.django_db(transaction=True)
def test_an_error_outcome_with_no_match_is_not_stored_without_what_goes_with_it(org, actor):
    org.rule("if $missing > 1:\n    return !CANCEL")
    RuntimeSettings.objects.for_org(org.org_id).update(on_rule_error="skip", error_outcome="HOLD")
    outcome_create(actor, name="OTHER")  # which publishes those settings

    def fail(**_):
        raise RuntimeError("in the receiver")

    current_decisions_written.connect(fail)
    try:
        with pytest.raises(RuntimeError, match="in the receiver"):
            events_decide(org.org_id, [event("a", 2)])
    finally:
        current_decisions_written.disconnect(fail)
    assert not Decision.objects.for_org(org.org_id).exists()
