"""A busy entity's history is kept in memory, and must stay true whatever happens to the ledger."""

from datetime import UTC, datetime, timedelta

import pytest
from django.db import OperationalError
from django.utils import timezone

from core.errors import Rejected
from evaluation.features.services import entity_index, values
from evaluation.features.services.busy_entities import BusyEntities, busy_entities
from evaluation.features.services.past_values import past_readings, rows_of
from evaluation.models import Decision, Mention
from evaluation.services.decisions import Event, events_decide
from evaluation.services.ledger_store import LedgerStore
from evaluation.services.retention import decisions_purge
from rules.services.features import feature_activate, feature_create
from rules.services.policy_cache import current_policy

NOON = datetime(2026, 3, 1, 12, tzinfo=UTC)


@pytest.fixture
def send(transactional_db, org, actor, monkeypatch):
    """Decide payments of a card, and return the count that the last one saw."""
    monkeypatch.setattr(values, "BUSY", 2)
    names = {"name": "n", "entity": "card", "feature_name": "n", "entity_key": "card"}
    feature = feature_create(actor, **names, aggregation_type="count", window_seconds=3600, inclusion_policy="received")
    feature_activate(actor, feature.pk)
    org.rule("x = stat[card.n]")
    numbers = iter(range(10**6))

    def send(count=1, card="c", *, elsewhere=False, at=NOON, **fields):
        store = LedgerStore(org.org_id)
        store.busy_entities = BusyEntities() if elsewhere else busy_entities
        events = [Event(f"T{next(numbers)}", {"card": card}, at, **fields) for _ in range(count)]
        if isinstance(result := events_decide(org.org_id, events, store=store)[-1], Rejected):
            raise result
        return result.decision.stats["card.n"]

    return send


@pytest.fixture
def parsed(monkeypatch):
    texts, parse = [], entity_index.read_stored_json
    monkeypatch.setattr(entity_index, "read_stored_json", lambda text: (texts.append(text), parse(text))[1])
    return texts


def test_a_decision_reads_only_what_other_workers_have_added(send, parsed):
    assert [send(200), send(), send(2, elsewhere=True)] == [199, 200, 202]
    parsed.clear()
    assert (send(), len(parsed)) == (203, 2)


def test_an_event_with_a_stray_date_does_not_cost_the_present_window(send, parsed):
    assert [send(200), send(), send(at=NOON - timedelta(days=400))] == [199, 200, 0]
    parsed.clear()
    assert (send(), parsed) == (201, [])


def test_a_group_that_fails_to_commit_leaves_nothing_in_memory(send, monkeypatch):
    def fail(*_):
        raise OperationalError

    assert [send(5), send()] == [4, 5]
    with monkeypatch.context() as patch, pytest.raises(OperationalError):
        patch.setattr("evaluation.ledger._append_details", fail)
        send(3)
    assert send() == 6


def test_what_retention_deletes_stops_counting(send, actor):
    send(5, decided_at=timezone.now() - timedelta(days=9))
    assert [send(3), send()] == [7, 8]
    assert decisions_purge(actor, before=timezone.now() - timedelta(days=1)) == 5
    assert send() == 4


def test_a_ledger_that_has_lost_its_newest_rows_is_read_afresh(send, org):
    assert [send(5), send(), send()] == [4, 5, 6]
    lost = Decision.objects.for_org(org.org_id).latest("id")
    Mention.objects.for_org(org.org_id).filter(decision=lost).delete()
    lost.delete()
    assert send() == 6


def test_an_entity_that_fills_the_memory_by_itself_does_not_push_out_the_others(send, settings, parsed):
    settings.BUSY_EVENTS = 200
    assert [send(190, "large"), send(1, "large"), send(10, "small"), send(1, "small")] == [189, 190, 9, 10]
    parsed.clear()
    assert [send(1, "large"), send(1, "small"), parsed] == [191, 11, []]


def test_the_entities_used_longest_ago_make_room_and_the_log_says_so(send, settings, parsed, caplog):
    settings.BUSY_EVENTS = 200
    for card in "abc":
        assert [send(60, card), send(1, card)] == [59, 60]
    parsed.clear()
    assert [send(1, "c"), len(parsed), send(1, "a"), len(parsed)] == [61, 0, 61, 61]
    assert "do not fit in PRECEDENT_BUSY_EVENTS" in caplog.text


def test_an_entity_over_the_limit_fails_the_rule_and_says_why(send, org, settings, caplog):
    settings.BUSY_EVENTS = 10
    send(11)
    with pytest.raises(Rejected, match=r"stat\[card.n\] has more than 10 events"):
        send()
    assert "PRECEDENT_BUSY_EVENTS" in caplog.text
    assert send(card="other") == 0

    settings.BUSY_EVENTS, rows = 5, rows_of(Decision.objects.for_org(org.org_id).order_by("-id")[:2])
    other, refused = past_readings(current_policy(org.org_id), ["card.n"], rows).by_stat["card.n"]
    assert (other.value, refused) == (0, "stat[card.n] has more than 5 events for this entity.")


def test_a_replay_of_two_distant_events_does_not_read_the_time_between(send, org, parsed):
    for days in (0, 100, 100, 100, 200):
        send(at=NOON + timedelta(days=days))
    rows = rows_of(Decision.objects.for_org(org.org_id).exclude(effective_at=NOON + timedelta(days=100)))
    parsed.clear()
    readings = past_readings(current_policy(org.org_id), ["card.n"], rows).by_stat["card.n"]
    assert ([each.value for each in readings], parsed) == ([0, 0], [])
