"""Helpers for the tests of backtests, impact reports and tuning."""

from datetime import UTC, datetime, timedelta

from analytics.replay import reader
from evaluation.services.decisions import Event, events_decide
from tests.clients import expect
from tests.jobs.helpers import run_jobs

NOON = datetime(2026, 3, 1, 12, tzinfo=UTC)


def over(amount, outcome="HOLD"):
    return f"if $amount > {amount}:\n    return !{outcome}"


def event(name, data, seconds=0, **fields):
    moment = NOON + timedelta(seconds=seconds)
    return Event(str(name), data, **{"effective_at": moment, "observed_at": moment, **fields})


def store(org, events):
    """Return the decisions."""
    return [receipt.decision for receipt in events_decide(org.org_id, list(events))]


def store_amounts(org, *amounts, labels=()):
    """Return the decisions' ids. The labels go on the first of them."""
    decisions = store(org, (event(f"t{n}", {"amount": amount}) for n, amount in enumerate(amounts)))
    org.ok("POST", "/labels/bulk", {"labels": ["FRAUD", "GOOD"]})
    for decision, label in zip(decisions, labels, strict=False):
        org.ok("POST", "/labels/mark-event", {"transaction_id": decision.transaction_id, "label_name": label})
    return [decision.pk for decision in decisions]


def use_small_parts(monkeypatch):
    monkeypatch.setattr(reader, "PART", 7)
    monkeypatch.setattr(reader, "BATCH", 3)


def backtest(org, rule, logic):
    task = org.ok("POST", "/backtesting", {"r_id": rule, "new_rule_logic": logic})["task_id"]
    run_jobs()
    return org.ok("GET", f"/backtesting/task/{task}")


def finish(org, start, read, body):
    """Start an impact report or tuning, and return what is read once it has run."""
    started = expect(org.api.post(start, json=body), 202)
    assert started["status"] == "pending"
    run_jobs()
    return org.ok("GET", f"{read}/{started['id']}")
