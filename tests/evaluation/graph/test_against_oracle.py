"""Every way of reading a graph feature, and the graph around a decision, gives what its plain definition does."""

import itertools
from dataclasses import replace
from datetime import UTC, datetime, timedelta

from django.db import transaction
from hypothesis import given, settings
from hypothesis import strategies as st

from evaluation.features.services import graph_past_values, link_history
from evaluation.features.services.past_values import past_readings, rows_of
from evaluation.features.services.previews import feature_preview
from evaluation.features.services.values import StatUnavailable
from evaluation.graph.services.decision_graphs import decision_graph
from evaluation.imports.services.dry_run_store import dry_run_store
from evaluation.models import Decision
from evaluation.services.decisions import Event, events_decide
from evaluation.services.dry_runs import event_try
from evaluation.services.explanations import decision_explain
from rules.models import Feature
from rules.services.policy_cache import current_policy, forget_policies
from rules.services.settings import settings_update
from tests.evaluation.graph import oracle
from tests.evaluation.graph.helpers import graph_definition, serve, set_fields
from tests.jobs.helpers import run_jobs

NOON = datetime(2026, 3, 1, 12, tzinfo=UTC)
CONFIGS = {
    "near": {"max_depth": 1},
    "far": {"max_depth": 4},
    "users": {"max_depth": 2, "target_entity": "user", "allowed_entity_types": ["user", "device"]},
    "small": {"max_depth": 3, "max_expanded_nodes": 8},
}


@st.composite
def events(draw):
    """With late events, corrections that change the entities, and ties of every kind."""
    data = {
        "user": draw(st.sampled_from([1, "1", 1.0, "u", "v", True, "true", ""])),
        "card": draw(st.sampled_from(["a", "b", "c", "d", "e", "u", None, {"id": "a"}])),
        "devices": draw(st.lists(st.sampled_from(["x", "y", "z", 7, "", None, ["x"]]), max_size=2)),
        "payee": draw(st.sampled_from([None, None, None, "u", 1])),
    }
    effective = draw(st.sampled_from([0, 0, 0.000001, 100, 200, 300, 500, 600, 700, 900, 1000, 90_000]))
    observed = effective + draw(st.sampled_from([0, 0, 200, 600, -200]))
    times = (NOON + timedelta(seconds=each) for each in (effective, observed))
    return Event(draw(st.sampled_from("ABCDEFGHI")), data, *times, draw(st.integers(0, 5)) == 0)


def expected(defined, history, event):
    """A feature that is over its limit has no value."""
    counts = {f.stat: oracle.count(f, history, event.data, event.effective_at, event.transaction_id) for f in defined}
    return {stat: count[0] for stat, count in counts.items() if count != oracle.TOO_MANY}


def check_replay(org, defined, history, decisions):
    """Under `received` it knows what was stored before; under `previous_events`, all that is stored now."""
    stored = Decision.objects.for_org(org.org_id).filter(pk__in=[each.pk for each in decisions]).order_by("id")
    stored.update(stats=None)  # so that every value is counted again
    policy = current_policy(org.org_id)
    past = past_readings(policy, policy.features, rows_of(stored))
    for (place, event), feature in itertools.product(enumerate(history), defined):
        known, reading = history[:place] if feature.is_received else history, past.by_stat[feature.stat][place]
        wanted = oracle.count(feature, known, event.data, event.effective_at, event.transaction_id)
        assert (oracle.TOO_MANY if isinstance(reading, str) else (reading.value, reading.matched)) == wanted, (
            feature.stat
        )


def previewed(actor, feature, event):
    try:
        return feature_preview(actor, feature.pk, event_data=event.data, as_of=event.effective_at)[:2]
    except StatUnavailable:
        return oracle.TOO_MANY


def test_decisions_dry_runs_previews_replays_and_explanations_agree(org, actor, monkeypatch):
    set_fields(actor)
    run_jobs()
    settings_update(actor, on_rule_error="skip")
    for policy, (name, config) in itertools.product(Feature.Inclusion.values, CONFIGS.items()):
        serve(org, graph_definition(f"{name}_{policy}", policy, 600, **config))
    defined, rounds = list(Feature.objects.for_org(org.org_id)), itertools.count()

    @settings(max_examples=30)
    @given(
        st.lists(st.lists(events(), min_size=1, max_size=6), min_size=3, max_size=5),
        st.sampled_from([0, 3, 20_000]),
        st.sampled_from([2, 500]),
    )
    def check(groups, most_held, block):
        monkeypatch.setattr(link_history, "MOST_READ_AHEAD", most_held)
        monkeypatch.setattr(link_history, "MOST_KEPT", most_held * 10)
        monkeypatch.setattr(graph_past_values, "ROWS_AT_ONCE", block)
        # Each round has its own year and its own transactions, so that it need not be rolled back.
        number, history, decisions = next(rounds), [], []
        shift = timedelta(days=365 * number)
        groups = [
            [
                Event(
                    f"{e.transaction_id}{number}", e.data, e.effective_at + shift, e.observed_at + shift, e.is_terminal
                )
                for e in group
            ]
            for group in groups
        ]
        for place, group in enumerate(groups):
            if place == 1:
                with dry_run_store(org.org_id) as store:
                    tried = [each for later in groups[1:] for each in events_decide(org.org_id, later, store=store)]
            assert event_try(actor, group[0]).stats == expected(defined, history, group[0])
            for event, (decision, standing) in zip(group, events_decide(org.org_id, group), strict=True):
                dry_run = tried.pop(0) if place else None
                if standing != "duplicate":
                    assert (decision.stats or {}) == expected(defined, history, event)
                    assert dry_run is None or dry_run.decision.stats == decision.stats
                    history.append(event)
                    decisions.append(decision)
        assert decision_explain(actor, decisions[-1].pk).is_reproduced
        for feature in defined[number % 2 :: 2]:
            last = history[-1]
            assert previewed(actor, feature, last) == oracle.count(feature, history, last.data, last.effective_at)
        check_replay(org, defined, history, decisions)

    check()


def test_the_graph_around_a_decision_is_the_same_whenever_its_fields_were_set(org, actor):
    @settings(max_examples=25)
    @given(st.lists(events(), min_size=6, max_size=14), st.integers(0, 14), st.integers(1, 8), st.integers(1, 3))
    def check(sent, before_fields, max_events, max_hops):
        with transaction.atomic():
            forget_policies()
            # A time of its own for each observation keeps every event from being a duplicate.
            sent = [replace(event, observed_at=NOON + timedelta(seconds=n)) for n, event in enumerate(sent)]
            receipts = events_decide(org.org_id, sent[:before_fields])
            set_fields(actor)
            receipts += events_decide(org.org_id, sent[before_fields:])
            run_jobs()
            ids = [receipt.decision.pk for receipt in receipts]
            for root in range(0, len(sent), 3):
                graph = decision_graph(actor, ids[root], max_events=max_events, max_hops=max_hops)
                wanted = oracle.around(sent, root, max_hops)
                assert [ids.index(event.decision.pk) for event in graph.events] == wanted[:max_events]
                assert graph.is_truncated == (len(wanted) > max_events)
                assert {entity for _, entity in graph.events[0].links} == oracle.entities(sent[root])
            transaction.set_rollback(True)

    check()
