"""Duplicates and supersession, above all when requests race."""

from datetime import UTC, datetime, timedelta

from hypothesis import given, settings
from hypothesis import strategies as st

from evaluation.models import Decision
from evaluation.services.decisions import Event, event_decide, events_decide

NOON = datetime(2026, 3, 1, 12, tzinfo=UTC)


def test_one_and_one_point_zero_and_true_are_different_payloads(org):
    answers = [org.decide({"n": value}, transaction_id="T") for value in (1, 1.0, True, 1.0)]
    assert [(a["event_version"], a["evaluation_status"]) for a in answers] == [
        (1, "new"),
        (2, "superseding"),
        (3, "superseding"),
        (2, "duplicate"),
    ]


def test_a_duplicate_is_answered_though_todays_rules_would_refuse_it(org):
    first = org.decide({}, transaction_id="T")
    org.rule("x = $absent")
    assert org.decide({}, transaction_id="T") == first | {"evaluation_status": "duplicate"}


def test_the_same_request_from_many_clients_is_stored_once(at_once, org):
    org.rule("return !HOLD")
    answers = at_once(*[lambda: org.decide({"n": 1}, transaction_id="T")] * 8)
    assert sorted(answer["evaluation_status"] for answer in answers) == ["duplicate"] * 7 + ["new"]
    assert len({answer["evaluation_id"] for answer in answers}) == Decision.objects.for_org(org.org_id).count() == 1


def test_simultaneous_versions_behave_as_if_they_came_in_turn(at_once, org):
    answers = at_once(*[lambda n=n: org.decide({"n": n}, transaction_id="T") for n in range(8)])
    in_turn = sorted((answer["event_version"], answer["evaluation_status"]) for answer in answers)
    assert in_turn == [(1, "new"), *((version, "superseding") for version in range(2, 9))]
    stored = list(Decision.objects.for_org(org.org_id).order_by("event_version"))
    assert [decision.superseded_by_id for decision in stored] == [*(decision.pk for decision in stored[1:]), None]
    assert [decision.is_current for decision in stored] == [False] * 7 + [True]


def test_overlapping_batches_store_each_event_once(at_once, org):
    events = [Event(f"T{n}", {}, NOON) for n in range(50)]
    at_once(lambda: events_decide(org.org_id, events), lambda: events_decide(org.org_id, events[::-1]))
    assert Decision.objects.for_org(org.org_id).count() == 50


def test_a_batch_gives_what_the_same_events_give_one_at_a_time(org):
    org.rule("if $n:\n    return !HOLD")
    times = st.integers(0, 2).map(lambda hours: NOON + timedelta(hours=hours))
    facts = st.tuples(st.sampled_from("AB"), st.integers(0, 1), times, times, st.sampled_from([False, False, True]))
    rounds = iter(range(1000))

    def ledger(prefix):
        rows = list(Decision.objects.for_org(org.org_id).filter(transaction_id__startswith=prefix).order_by("id"))
        versions = {row.pk: row.event_version for row in rows}
        return [(r.event_version, r.payload, r.results, r.is_current, versions.get(r.superseded_by_id)) for r in rows]

    @settings(max_examples=40)
    @given(st.lists(facts, min_size=1, max_size=10))
    def check(sent):
        single, batch = (f"{way}{next(rounds)}-" for way in ("single", "batch"))
        singly = [event_decide(org.org_id, Event(single + name, {"n": n}, *rest)) for name, n, *rest in sent]
        together = events_decide(org.org_id, [Event(batch + name, {"n": n}, *rest) for name, n, *rest in sent])
        assert [receipt.standing for receipt in singly] == [receipt.standing for receipt in together]
        assert ledger(single) == ledger(batch)

    check()
