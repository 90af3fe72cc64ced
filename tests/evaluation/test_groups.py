"""Requests that are decided together get what each would have got alone."""

from django.db import IntegrityError
from django.utils import timezone

from core.errors import Rejected
from evaluation.services import groups
from evaluation.services.groups import group_decide
from evaluation.services.ledger_store import LedgerStore
from evaluation.signals import current_decisions_written
from evaluation.submissions import Event, Submission
from rules.services.policy_cache import current_policy


def decide_together(org, **policy_versions):
    submissions = [
        Submission(org.org_id, [Event(name, {}, timezone.now())], policy_version=version)
        for name, version in policy_versions.items()
    ]
    group_decide(submissions, LedgerStore(org.org_id))
    return [submission.results[0] for submission in submissions]


def test_a_request_that_came_after_a_change_gets_the_new_policy_beside_an_older_one(org):
    before = current_policy(org.org_id).version
    org.rule("return !HOLD")
    assert decide_together(org, older=before, newer=None)[1].decision.resolved_outcome == "HOLD"


def test_a_constraint_that_always_fails_is_that_events_fault_and_not_overload(org):
    def violate(*, decisions, **_):
        if any(decision.transaction_id == "bad" for decision in decisions):
            raise IntegrityError

    org.rule("return !HOLD")
    current_decisions_written.connect(violate)
    try:
        good, bad = decide_together(org, good=None, bad=None)
    finally:
        current_decisions_written.disconnect(violate)
    assert good.decision.pk and isinstance(bad.__cause__, IntegrityError)


def test_events_refused_because_the_policy_cannot_be_loaded_are_kept(org, monkeypatch):
    def fail(*_):
        raise Rejected("Rule 'OLD' is no longer valid.")

    monkeypatch.setattr(groups, "current_policy", fail)
    assert all(isinstance(result, Rejected) for result in decide_together(org, a=None, b=None))
    assert [event["transaction_id"] for event in org.ok("GET", "/failures")["events"]] == ["b", "a"]
