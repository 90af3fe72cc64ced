import pytest
from django.db import OperationalError

from audit.models import AuditEntry
from evaluation.failures.services import refused_events
from evaluation.failures.services.refused_events import refused_events_retry
from evaluation.models import Decision
from evaluation.services.ledger_store import LedgerStore
from tests.clients import expect
from tests.evaluation.failures.sending import LARGE, TYPO, batch, counts, failures, kept, retry


@pytest.fixture
def typo(org, monkeypatch):
    monkeypatch.setattr(refused_events, "BATCH", 2)
    return org.rule(TYPO)


def pause(org, rule):
    org.ok("POST", f"/rules/{rule}/pause")


def stored(*names):
    return list(Decision.unscoped.order_by("id").values_list(*names, flat=len(names) == 1))


def audited():
    return [entry.data["details"] for entry in AuditEntry.unscoped.filter(action="retried").order_by("id")]


def test_events_are_decided_oldest_first_and_one_that_fails_again_stays_uncounted(org, typo):
    batch(org, [{"amount": 500}, {}, {"amount": 5}])
    pause(org, typo)
    org.rule(LARGE, rid="LARGE")
    assert retry(org) == (2, 0, 1)
    assert stored("transaction_id", "resolved_outcome") == [("T0", "HOLD"), ("T2", None)]
    assert retry(org) == (0, 0, 1)
    assert (kept(org), counts(org), failures(org)["refused"]) == (["T1"], {(typo, "live"): 3}, 3)
    assert "LARGE" in failures(org)["events"][0]["error"]
    assert audited()[0] == "2 stored, 0 decided already, 1 refused again"


def test_events_for_which_there_was_no_room_do_not_come_back_after_a_retry(org, typo, monkeypatch):
    monkeypatch.setattr(refused_events, "MOST_KEPT", 3)
    batch(org, [{}] * 5)
    pause(org, typo)
    assert (retry(org), kept(org), stored("transaction_id")) == ((3, 0, 0), [], ["T2", "T3", "T4"])


def test_an_event_keeps_its_times_and_its_final_state(org, typo):
    times = {"effective_at": "2026-01-01T00:00:00.000001Z", "observed_at": "2026-01-02T00:00:00Z"}
    sent = {"transaction_id": "T", "terminal_state": True, **times}
    org.evaluate({}, **sent)
    pause(org, typo)
    assert retry(org) == (1, 0, 0)
    assert org.decide({}, **sent)["evaluation_status"] == "duplicate"


def test_what_the_client_has_sent_since_is_neither_repeated_nor_superseded(org, typo):
    for name in ("resent", "corrected"):
        org.evaluate({"amount": 1}, transaction_id=name)
    pause(org, typo)
    org.decide({"amount": 1}, transaction_id="resent")
    org.decide({"amount": 2}, transaction_id="corrected")
    assert (retry(org), kept(org)) == ((1, 1, 0), [])
    assert stored("transaction_id", "payload", "is_current") == [
        ("resent", '{"amount":1}', True),
        ("corrected", '{"amount":2}', True),
        ("corrected", '{"amount":1}', False),
    ]


def test_an_outage_loses_nothing_and_what_was_done_is_audited(org, typo, monkeypatch):
    def append_once(store, *arguments):
        if Decision.unscoped.exists():
            raise OperationalError
        append(store, *arguments)

    batch(org, [{}] * 5)
    pause(org, typo)
    with monkeypatch.context() as patch:
        append = LedgerStore.append
        patch.setattr(LedgerStore, "append", append_once)
        assert "after 2 stored" in expect(org.api.post("/failures/retry"), 503)["detail"]
    assert (kept(org), len(audited())) == (["T4", "T3", "T2"], 1)
    assert retry(org) == (3, 0, 0)


def test_a_retry_that_ends_between_storing_and_removing_stores_nothing_twice(org, actor, typo, monkeypatch):
    def killed(_):
        raise SystemExit

    batch(org, [{}] * 3)
    pause(org, typo)
    with monkeypatch.context() as patch:
        patch.setattr(refused_events, "delete_in_batches", killed)
        with pytest.raises(SystemExit):
            refused_events_retry(actor)
    assert (retry(org), stored("transaction_id")) == ((1, 2, 0), ["T0", "T1", "T2"])


def test_two_retries_at_once_store_each_event_once(org, actor, typo, at_once):
    batch(org, [{}] * 12)
    pause(org, typo)
    reports = at_once(*[lambda: refused_events_retry(actor)] * 2)
    assert (sum(each.stored for each in reports), kept(org)) == (12, [])
    assert stored("transaction_id") == [f"T{n}" for n in range(12)]
