"""Generates a month of a small fraud team's work, through the same services as the console and the API."""

import secrets
import uuid
from collections.abc import Sequence
from datetime import timedelta

from django.utils import timezone

from accounts.models import Role
from accounts.services.users import user_create, user_role_assign
from analytics.services.alerts import alert_create
from analytics.services.backtests import backtest_start
from analytics.services.incidents import alert_check
from analytics.services.quality_reports import report_start
from analytics.services.tuning import tunable_numbers, tuning_start
from audit.decision_log.services.writing import Call
from config.demo.payments import FRAUD, GENUINE, Payment, correction_of, payments_until
from config.demo.policy import policy_write
from config.demo.reviews import cases_review
from config.demo.sign_ins import sign_ins_generate
from core.actor import Actor
from evaluation.labels.services.labelling import labels_import
from evaluation.models import Decision
from evaluation.services.decisions import Receipt, event_decide, events_decide
from evaluation.services.examples import example_pin
from rules.models import Candidate, Rule
from rules.services.candidates import candidate_deploy
from rules.services.change_requests import change_request_approve, change_request_open
from rules.services.decision_logging import rule_decision_logging_set
from rules.services.examples import example_create
from rules.services.lifecycle import rule_archive, rule_pause, rule_promote
from rules.services.rules import rule_update
from tabular import LabelRow

LOGGED_PAYMENTS = 6
# One in so many of the genuine payments that no rule stopped is looked at all the same.
SPOT_CHECKS = 12

LARGE_PAYMENT = "if $amount > 1000:\n    return !HOLD"
LARGE_PAYMENT_PROPOSED = """\
# Established customers often book costly trips.
limit = 1000
if $merchant == "travel" and $customer.age_days > 180:
    limit = 1800
if $amount > limit:
    return !HOLD"""
GIFT_CARDS = 'if $merchant == "gift_cards" and $customer.age_days < 14 and $amount > 80:\n    return !HOLD'
VELOCITY_SHADOW = "if stat[card.payments_1h] >= 2 and $amount > 200:\n    return !HOLD"
MISMATCH_ROLLOUT = "if $country != $card.country and $amount > 350:\n    return !HOLD"


def history_generate(admin: Actor) -> None:
    """Fill the organisation with its policy, decisions, labels, cases and reports. Call it outside any transaction."""
    analyst = _colleague(admin, "analyst@example.com", "rule_editor")
    _colleague(admin, "auditor@example.com", "readonly")
    rules, now = policy_write(admin, analyst), timezone.now()
    payments = payments_until(now)
    before_changes = sum(payment.event.effective_at < now - timedelta(days=12) for payment in payments)

    decisions = _decide(admin, payments[:before_changes])
    _improve(admin, analyst, rules)
    decisions += _decide(admin, payments[before_changes:-LOGGED_PAYMENTS])
    rule_decision_logging_set(admin, rules["CARD_TESTING"].pk, enabled=True)
    for payment in payments[-LOGGED_PAYMENTS:]:
        event_decide(admin.org_id, payment.event, call=lambda: Call(admin.org_id, str(uuid.uuid4())))

    _label(analyst, payments, decisions)
    cases_review(admin, payments)
    _give_examples(analyst, rules, decisions)
    _create_alerts(admin)
    sign_ins_generate(admin)
    _propose(analyst, rules)


def _colleague(admin: Actor, email: str, role: str) -> Actor:
    user = user_create(admin, email=email, password=secrets.token_urlsafe())
    return user_role_assign(admin, user.pk, role_id=Role.objects.fetch(admin.org_id, name=role).pk).as_actor()


def _decide(admin: Actor, payments: Sequence[Payment]) -> list[Decision]:
    """Decide the payments and corrections to some of the trips. Return each payment's current decision."""
    events = [payment.event for payment in payments]
    trips = [event for event in events[:-100] if event.data["merchant"] == "travel"]
    latest = {}
    for result in events_decide(admin.org_id, [*events, *map(correction_of, trips[::12])]):
        if not isinstance(result, Receipt):
            raise result
        latest[result.decision.transaction_id] = result.decision
    return list(latest.values())


def _improve(admin: Actor, analyst: Actor, rules: dict[str, Rule]) -> None:
    rule_archive(analyst, rules["ROUND_AMOUNT"].pk)
    rule_pause(admin, rules["WATCHED_COUNTRY"].pk)
    rule_update(analyst, rules["LARGE_PAYMENT"].pk, logic=LARGE_PAYMENT)
    rule_promote(admin, rules["LARGE_PAYMENT"].pk)
    reason = "Mules have learnt to wait a week, and small gift cards are nearly always genuine."
    request = change_request_open(analyst, rules["NEW_ACCOUNT_GIFT_CARDS"].pk, logic=GIFT_CARDS, reason=reason)
    change_request_approve(admin, request.pk)
    candidate_deploy(analyst, rules["CARD_VELOCITY"].pk, Candidate.Kind.SHADOW, logic=VELOCITY_SHADOW)
    mismatch = rules["COUNTRY_MISMATCH"]
    candidate_deploy(admin, mismatch.pk, Candidate.Kind.ROLLOUT, logic=MISMATCH_ROLLOUT, traffic_percent=25)


def _label(analyst: Actor, payments: Sequence[Payment], decisions: Sequence[Decision]) -> None:
    """Label the payments that were stopped, those that were not genuine, and a few others.

    Those of the last hour get no label, as if they were still waiting for review.
    """
    reviewed_until = timezone.now() - timedelta(hours=1)
    rows = [
        LabelRow(number, decision.transaction_id, None, payment.truth)
        for number, (payment, decision) in enumerate(zip(payments, decisions, strict=False))
        if decision.decided_at < reviewed_until
        and (payment.truth != GENUINE or decision.resolved_outcome in ("HOLD", "CANCEL") or number % SPOT_CHECKS == 0)
    ]
    labels_import(analyst, rows)


def _give_examples(analyst: Actor, rules: dict[str, Rule], decisions: Sequence[Decision]) -> None:
    large = rules["LARGE_PAYMENT"].pk
    for name, amount, merchant, expected in (
        ("A costly television", 2400, "electronics", "HOLD"),
        ("Exactly at the limit", 1000, "electronics", None),
        ("The weekly shop", 64.2, "groceries", None),
    ):
        event = {**decisions[0].event_data, "amount": amount, "merchant": merchant}
        example_create(analyst, large, name=name, event_data=event, expected=expected)
    testing = rules["CARD_TESTING"].pk
    example_pin(analyst, testing, decision_id=decisions[-1].pk, expected="CANCEL", name="The latest attack")


def _create_alerts(admin: Actor) -> None:
    hourly = {"window_seconds": 3600, "cooldown_seconds": 6 * 3600}
    alert_create(admin, name="Review queue", outcome="HOLD", threshold=40, **hourly)
    alert_check(alert_create(admin, name="Card testing", outcome="CANCEL", threshold=15, **hourly))


def _propose(analyst: Actor, rules: dict[str, Rule]) -> None:
    """Open a change request, and start a backtest, a tuning and a quality report.

    Each starts a job, which the workers finish once they are up.
    """
    large = rules["LARGE_PAYMENT"].pk
    reason = "Most of the trips that we hold for established customers turn out to be genuine."
    change_request_open(analyst, large, logic=LARGE_PAYMENT_PROPOSED, reason=reason)
    backtest_start(analyst, large, logic=LARGE_PAYMENT_PROPOSED)
    (limit,) = tunable_numbers(LARGE_PAYMENT)
    tuning_start(analyst, large, line=limit.line, column=limit.column, label=FRAUD)
    report_start(analyst)
