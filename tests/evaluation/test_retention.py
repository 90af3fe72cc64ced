from datetime import timedelta

import pytest
import time_machine
from django.apps import apps
from django.utils import timezone

from audit.models import AuditEntry, Subject
from core.dependent_rows import dependent_models
from evaluation.models import Decision, Hit, Marking, Mention, Trial
from evaluation.services import retention
from evaluation.tasks import purge_expired_decisions


def days_ago(days):
    return time_machine.travel(timezone.now() - timedelta(days=days))


@pytest.fixture
def ledger(org, monkeypatch):
    """Five old transactions, one corrected lately, and a new one; every decision has one row of each kind.

    The two corrections change the card, so each also mentions the card that it leaves.
    """
    monkeypatch.setattr(retention, "BATCH", 2)
    org.feature(window_seconds=600)
    org.ok("POST", f"/rules/{org.rule('return !RELEASE')}/shadow")  # a case would keep its transaction
    org.ok("POST", "/labels", {"label_name": "FRAUD"})
    sent = [(40, f"old{n}") for n in range(5)] + [(35, "old0"), (40, "corrected"), (1, "corrected"), (29, "new")]
    for number, (age, name) in enumerate(sent):
        with days_ago(age):
            version = org.decide({"card": number % 2, "n": number}, transaction_id=name)["event_version"]
        org.ok("POST", "/labels/mark-event", {"transaction_id": name, "event_version": version, "label_name": "FRAUD"})
    return lambda: [model.objects.for_org(org.org_id).count() for model in (Decision, Hit, Marking, Mention, Trial)]


def test_nothing_is_purged_unless_a_period_is_set(ledger):
    purge_expired_decisions()
    assert ledger() == [9, 9, 9, 11, 9]


def test_old_transactions_go_whole_with_all_their_rows_and_the_purge_is_audited(org, ledger, settings):
    settings.RETENTION_DAYS = 30
    for _ in range(2):
        purge_expired_decisions()
    assert ledger() == [3, 3, 3, 4, 3]
    assert [event["transaction_id"] for event in org.ok("GET", "/tested-events")["events"]] == [
        "corrected",
        "new",
        "corrected",
    ]
    (entry,) = AuditEntry.objects.for_org(org.org_id).filter(subject=Subject.LEDGER)
    assert (entry.actor, entry.data["details"][:6]) == ("task:retention", "6 made")
    assert org.decide({"card": 0, "n": 0}, transaction_id="old0")["evaluation_status"] == "new"


def test_every_table_that_names_a_decision_says_how_its_rows_go_with_it():
    naming = {model for model in apps.get_models() if any(f.attname == "decision_id" for f in model._meta.fields)}
    assert Hit in naming
    assert naming - dependent_models() == set(), "Register these in the app's dependent_rows.py."
