import re
import threading
from datetime import UTC, datetime, timedelta

import pytest
from django.db import connection, transaction
from django.test.utils import CaptureQueriesContext

from evaluation.features.services.previews import feature_preview
from evaluation.models import Decision, Mention
from evaluation.services.decisions import Event, event_decide, events_decide
from evaluation.tasks import purge_orphans
from rules.models import EntityKey
from rules.services import features
from rules.services.policy_cache import current_policy
from tests.clients import eventually, expect

NOON = datetime(2026, 3, 1, 12, tzinfo=UTC)
WINDOW = 600


def at(seconds):
    return NOON + timedelta(seconds=seconds)


def define(actor, name, aggregation="count", **fields):
    definition = {"entity": "card", "entity_key": "card", "source_field": "amount", "window_seconds": WINDOW, **fields}
    return features.feature_create(actor, name=name, feature_name=name, aggregation_type=aggregation, **definition)


def send(org, name, seconds, **data):
    return event_decide(org.org_id, Event(name, data, at(seconds), at(seconds))).decision


def value(actor, feature, seconds=0, card="c"):
    return feature_preview(actor, feature.pk, event_data={"card": card}, as_of=at(seconds)).value


@pytest.mark.parametrize(
    ("aggregation", "amounts", "result"),
    [
        ("stddev", [1e9 + 4, 1e9 + 7, 1e9 + 13, 1e9 + 16], 22.5**0.5),
        ("stddev", [10**18 + 1, 10**18 + 3], 1.0),
        ("stddev", [5], 0.0),
        ("sum", [0.1] * 10, 1.0),
        ("sum", [1e308, 1e308, -1e308], 1e308),
        ("sum", [1e308, 1e308], None),
        ("avg", [1e308, 1e308], 1e308),
        ("max", [1, 10**400], None),
        ("min", [1, 10**400], 1.0),
    ],
)
def test_extreme_numbers_stay_accurate_or_give_null(org, actor, aggregation, amounts, result):
    for number, amount in enumerate(amounts):
        send(org, f"T{number}", -1, card="c", amount=amount)
    assert value(actor, define(actor, "f", aggregation)) == result


def test_a_window_may_reach_back_before_the_year_one(org, actor):
    features.feature_activate(actor, define(actor, "f").pk)
    org.rule("if stat[card.f] == 1:\n    return !HOLD")
    outcomes = [
        org.decide({"card": 1}, effective_at=time, observed_at=time)["resolved_outcome"]
        for time in ("0001-01-01T00:00Z", "0001-01-01T00:01Z")
    ]
    assert outcomes == [None, "HOLD"]


def test_a_feature_reads_only_its_own_entitys_transactions_through_indexes(org, actor):
    for name in ("a", "b"):
        features.feature_activate(actor, define(actor, name).pk)
    org.rule("x = stat[card.a] + stat[card.b]")
    events_decide(org.org_id, [Event(f"T{n}", {"card": n}, at(-1), at(-1)) for n in range(3000)])
    with CaptureQueriesContext(connection) as queries:
        assert send(org, "new", 0, card=7).stats == {"card.a": 1, "card.b": 1}
    reads = [query["sql"] for query in queries if re.search(r"FROM evaluation_(mention|decision) ", query["sql"])]
    assert len(reads) == 3
    with connection.cursor() as cursor:
        cursor.execute("ANALYZE evaluation_decision")
        cursor.execute("ANALYZE evaluation_mention")
        for read in reads:
            cursor.execute(f"{connection.ops.explain_query_prefix()} {read}")
            plan = str(cursor.fetchall())
            assert "Seq Scan" not in plan and "SCAN evaluation" not in plan and "decisions_by" not in plan, plan


def test_an_allowlist_match_needs_none_of_the_main_lanes_features(org, actor):
    features.feature_activate(actor, define(actor, "f").pk)
    org.rule("x = stat[card.f]")
    org.rule("if $vip:\n    return !RELEASE", evaluation_lane="allowlist")
    assert org.decide({"vip": True})["resolved_outcome"] == "RELEASE"
    assert "'card'" in expect(org.evaluate({"vip": False, "card": {}}), 400)["detail"]


def test_a_decision_made_under_an_older_policy_is_still_indexed(org, actor):
    stale = current_policy(org.org_id)
    feature = features.feature_activate(actor, define(actor, "f").pk)
    event_decide(org.org_id, Event("slow", {"card": "c"}, at(-1), at(-1)), policy_version=stale.version)
    assert value(actor, feature) == 1


def test_an_index_that_was_interrupted_is_completed_by_the_next_activation(org, actor):
    for number in range(3):
        send(org, f"T{number}", -1, card="c")
    feature = features.feature_activate(actor, define(actor, "f").pk)
    Mention.objects.for_org(org.org_id).filter(decision__transaction_id="T1").delete()
    EntityKey.objects.for_org(org.org_id).update(is_complete=False)
    assert value(actor, features.feature_activate(actor, feature.pk)) == 3


@pytest.mark.skipif(connection.vendor != "postgresql", reason="SQLite has one writer at a time")
def test_activation_waits_for_a_decision_that_is_being_committed(at_once, org, actor):
    feature, written = define(actor, "f"), threading.Event()

    def slow_writer():
        with transaction.atomic():
            current_policy(org.org_id)
            events_decide(org.org_id, [Event("slow", {}, at(-1), at(-1)), Event("T", {"card": "c"}, at(-1), at(-1))])
            written.set()
            eventually(lambda: EntityKey.objects.for_org(org.org_id).exists())
            threading.Event().wait(0.3)  # time for an activation that does not wait to miss it

    at_once(slow_writer, lambda: written.wait(30) and features.feature_activate(actor, feature.pk))
    assert value(actor, feature) == 1


def test_changing_an_active_features_key_indexes_history_and_drops_the_old_index(org, actor):
    send(org, "T", -1, card="c", shop="s")
    feature = features.feature_activate(actor, define(actor, "f").pk)
    features.feature_update(actor, feature.pk, entity_key="shop")
    assert feature_preview(actor, feature.pk, event_data={"shop": "s"}, as_of=NOON).value == 1
    assert Mention.objects.for_org(org.org_id).count() == 2
    purge_orphans()
    assert (Mention.objects.for_org(org.org_id).count(), Decision.objects.for_org(org.org_id).count()) == (1, 1)


def test_only_so_many_features_can_be_active(org, actor, monkeypatch):
    monkeypatch.setattr(features, "MAX_ACTIVE", 1)
    first, second = define(actor, "a"), define(actor, "b")
    for feature, status in ((first, 200), (first, 200), (second, 400)):
        expect(org.api.post(f"/features/{feature.pk}/activate"), status)
