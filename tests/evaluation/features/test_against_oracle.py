"""Every way of reading a feature gives exactly what its plain definition does."""

import itertools
from dataclasses import replace
from datetime import UTC, datetime, timedelta

import pytest
from django.db import transaction
from hypothesis import given, settings
from hypothesis import strategies as st

from evaluation.features.aggregates import AGGREGATES
from evaluation.features.services import past_values, values
from evaluation.features.services.busy_entities import busy_entities
from evaluation.features.services.past_values import past_readings, rows_of
from evaluation.features.services.previews import feature_preview
from evaluation.models import Decision
from evaluation.services.decisions import Event, event_decide, events_decide
from evaluation.services.dry_runs import event_try
from evaluation.services.explanations import decision_explain
from evaluation.services.ledger_store import LedgerStore
from rules.models import Feature
from rules.services import features
from rules.services.policy_cache import current_policy, forget_policies
from tests.evaluation.features import oracle

NOON = datetime(2026, 3, 1, 12, tzinfo=UTC)
ABSENT = object()


def define_all(actor):
    def define(name, aggregation, policy, **fields):
        definition = {"entity": policy, "entity_key": "card", "source_field": "amount", "window_seconds": 600, **fields}
        return features.feature_create(
            actor, name=name, feature_name=name, aggregation_type=aggregation, inclusion_policy=policy, **definition
        )

    some = [{"field": "kind", "operator": "in", "value": ["pos", None]}]
    return [
        *(define(f"f_{name}", name, policy) for name in AGGREGATES for policy in Feature.Inclusion.values),
        *(define("zeroed", "avg", policy, null_handling="zero") for policy in Feature.Inclusion.values),
        *(define("filtered", "sum", policy, filters=some, empty_value=0) for policy in Feature.Inclusion.values),
        define("short", "count", "received", window_seconds=100),
        define("days", "days_since_first_seen", "received", window_seconds=200_000),
        define("shops", "count", "received", entity_key="shop"),
    ]


def serve(org, actor, defined):
    for feature in defined:
        features.feature_activate(actor, feature.pk)
    for start in range(0, len(defined), 10):
        org.rule(f"if [{', '.join(each.reference for each in defined[start : start + 10])}][-1]:\n    return !HOLD")


@st.composite
def events(draw):
    """With late events, corrections that change the entity, and ties of every kind."""
    data = {
        "card": draw(st.sampled_from([1, 1, 1, 1.0, "1", "01", True])),
        "shop": draw(st.sampled_from("st")),
        "amount": draw(st.sampled_from([1, 1.0, 7, 0.1, -3.25, "2.5", "n/a", "inf", True, [1], None, ABSENT])),
        "kind": draw(st.sampled_from(["pos", "web", None, ABSENT])),
    }
    effective = draw(st.sampled_from([0, 0, 100, 200, 300, 500, 600, 700, 900, 1000, 90_000]))
    times = (
        NOON + timedelta(seconds=s) for s in (effective, effective + draw(st.sampled_from([0, 0, 200, 600, -200])))
    )
    data = {key: item for key, item in data.items() if item is not ABSENT}
    return Event(draw(st.sampled_from("ABCDEFG")), data, *times, draw(st.integers(0, 5)) == 0)


def expected(defined, history, event, own_transaction):
    return {f.stat: oracle.value(f, history, event.data, event.effective_at, own_transaction) for f in defined}


def check_replay(org, defined, history, decisions, block):
    """Under `received` it knows what was stored before; under `previous_events`, all that is stored now."""
    stored = Decision.objects.for_org(org.org_id).filter(pk__in=[decision.pk for decision in decisions]).order_by("id")
    rows, policy = rows_of(stored), current_policy(org.org_id)
    for start in range(0, len(rows), block):
        past = past_readings(policy, policy.features, rows[start : start + block])
        for place, event in enumerate(history[start : start + block]):
            for feature in defined:
                known = history[: start + place] if feature.inclusion_policy == "received" else history
                wanted = oracle.value(feature, known, event.data, event.effective_at, event.transaction_id)
                assert past.by_stat[feature.stat][place].value == wanted, feature.stat


def test_decisions_dry_runs_previews_replays_and_explanations_agree(transactional_db, org, actor, monkeypatch):
    defined, rounds = define_all(actor), itertools.count()
    serve(org, actor, defined)
    other_worker = LedgerStore(org.org_id)
    other_worker.busy_entities = type(busy_entities)()

    @settings(max_examples=60)
    @given(
        st.lists(st.tuples(st.lists(events(), min_size=1, max_size=5), st.booleans()), min_size=3, max_size=7),
        st.sampled_from([0, 2, 64]),
        st.sampled_from([1, 3, 100]),
    )
    def check(groups, busy, block):
        monkeypatch.setattr(values, "BUSY", busy)
        monkeypatch.setattr(past_values, "FEW_SPANS", busy)
        # Each round has its own year and its own transactions, so that it need not be rolled back.
        number, history, decisions = next(rounds), [], []
        shift = timedelta(days=365 * number)
        if busy:
            busy_entities.clear()
        for group, is_elsewhere in groups:
            sent = [
                Event(
                    f"{e.transaction_id}{number}", e.data, e.effective_at + shift, e.observed_at + shift, e.is_terminal
                )
                for e in group
            ]
            assert event_try(actor, sent[0]).stats == expected(defined, history, sent[0], sent[0].transaction_id)
            receipts = events_decide(org.org_id, sent, store=other_worker if is_elsewhere else None)
            for event, (decision, standing) in zip(sent, receipts, strict=True):
                if standing != "duplicate":
                    assert decision.stats == expected(defined, history, event, event.transaction_id)
                    history.append(event)
                    decisions.append(decision)
        check_replay(org, defined, history, decisions, block)
        last = history[-1]
        for feature in defined[number % 4 :: 4]:
            preview = feature_preview(actor, feature.pk, event_data=last.data, as_of=last.effective_at)
            assert preview.value == expected([feature], history, last, None)[feature.stat]
        explanation = decision_explain(actor, decisions[-1].pk)
        shown = {
            name: value for rule in explanation.rules for c in rule.trace.conditions for name, value in c.values.items()
        }
        assert explanation.is_reproduced
        assert shown == {f"stat[{stat}]": value for stat, value in decisions[-1].stats.items()}

    check()


def test_history_from_before_a_feature_was_activated_counts_like_any_other(org, actor):
    defined = define_all(actor)

    @settings(max_examples=12)
    @given(st.lists(events(), min_size=8, max_size=14))
    def check(sent):
        with transaction.atomic():
            forget_policies()
            receipts = [event_decide(org.org_id, event) for event in sent]
            history = [event for event, receipt in zip(sent, receipts, strict=True) if receipt.standing != "duplicate"]
            last = replace(sent[-1], transaction_id="new")
            for feature in defined:  # a draft has no index
                preview = feature_preview(actor, feature.pk, event_data=last.data, as_of=last.effective_at)
                assert preview.value == expected([feature], history, last, None)[feature.stat]
            serve(org, actor, chosen := defined[:6])
            decision = event_decide(org.org_id, last).decision
            assert decision.stats == expected(chosen, history, last, None)
            decisions = [*(receipt.decision for receipt in receipts), decision]
            check_replay(org, chosen, [*history, last], decisions, 4)
            transaction.set_rollback(True)

    org.api  # noqa: B018 - signs in outside the transactions that are rolled back
    check()


NUMBERS = st.floats(allow_nan=False, allow_infinity=False) | st.integers(-(10**20), 10**20) | st.floats(0, 1000)


@pytest.mark.parametrize("aggregation", oracle.MATHS)
@given(kept=st.lists(NUMBERS, max_size=8), passing=st.lists(NUMBERS, max_size=4))
def test_numbers_that_have_come_and_gone_leave_no_trace(aggregation, kept, passing):
    aggregate = AGGREGATES[aggregation]()
    for number in [*passing, *kept]:
        aggregate.add(number)
    for number in passing:
        aggregate.remove(number)
    try:
        result = aggregate.result(0)
    except OverflowError:
        result = None
    assert result == oracle.numeric(aggregation, kept)
