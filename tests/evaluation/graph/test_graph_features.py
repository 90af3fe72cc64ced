"""Graph features at their limits, in replays, and under simultaneous traffic."""

import uuid
from datetime import timedelta

import pytest
from django.db import connection
from django.test.utils import CaptureQueriesContext
from django.utils import timezone

from core.errors import Rejected
from evaluation.features import walks
from evaluation.features.links import MOST_VALUES
from evaluation.features.services import link_history, link_index
from evaluation.features.services.past_values import past_readings, rows_of
from evaluation.features.spans import FeatureReading
from evaluation.models import Decision
from evaluation.services.decisions import Event, events_decide
from evaluation.services.examples import example_pin
from evaluation.services.ledger_store import LedgerStore
from rules.models import EntityKey
from rules.services.policy_cache import current_policy
from tests.clients import expect, together
from tests.evaluation.graph.helpers import FIELDS, graph_definition, serve, set_fields, shown_events
from tests.jobs.helpers import run_jobs

NOW = timezone.now()
STAT = "user.cards"
FIELDS_BODY = {"fields": [{"field_path": path, "entity_type": kind} for path, kind in FIELDS.items()]}


@pytest.fixture
def linked(actor):
    set_fields(actor)
    run_jobs()


def decide(org, payloads, **options):
    events = [Event(uuid.uuid4().hex, data, NOW + timedelta(seconds=n)) for n, data in enumerate(payloads)]
    return events_decide(org.org_id, events, **options)


def replayed(org, policy=None):
    rows = rows_of(Decision.objects.for_org(org.org_id).order_by("id"))
    return past_readings(policy or current_policy(org.org_id), [STAT], rows).by_stat[STAT]


def test_a_graph_feature_needs_no_index_of_its_own(org, linked):
    serve(org, graph_definition())
    assert not EntityKey.objects.for_org(org.org_id).exists()


@pytest.mark.parametrize(("user", "fault"), [(None, "is missing or null"), (["u"], "must not be an array")])
def test_an_event_without_a_start_is_refused_by_name(org, linked, user, fault):
    serve(org, graph_definition())
    assert f"'user', which {fault}" in expect(org.evaluate({"user": user}), 400)["detail"]


def test_a_count_over_its_limit_fails_only_the_rule_that_reaches_it(server):
    org = server.new_org()
    org.ok("PUT", "/settings/graph-fields", FIELDS_BODY)
    _, rule_id = serve(org, graph_definition(max_expanded_nodes=4))
    org.rule("return !CANCEL")
    for card in "ab":
        org.decide({"user": "u", "card": card})
    assert "more than 4 events and entities" in expect(org.evaluate({"user": "u"}), 400)["detail"]
    org.ok("PUT", "/settings/safety", {"on_rule_error": "skip"})
    answer = org.decide({"user": "u"})
    assert (answer["resolved_outcome"], [each["r_id"] for each in answer["rule_errors"]]) == ("CANCEL", [rule_id])
    (failing,) = org.eventually(lambda: org.ok("GET", "/failures")["rules"], 10)
    assert (failing["r_id"], "max_expanded_nodes" in failing["error"]) == (rule_id, True)


def test_an_entity_that_every_event_shares_is_never_read_whole(org, linked, monkeypatch):
    root = decide(org, [{"user": f"u{n}", "devices": "shared"} for n in range(300)])[0].decision.pk
    serve(org, graph_definition(max_expanded_nodes=4))
    monkeypatch.setattr(walks, "SPARE_LINKS", 10)
    monkeypatch.setattr(link_history, "MOST_READ_AHEAD", 30)
    loads, read = link_index.json.loads, []
    spy = type("Json", (), {"loads": staticmethod(lambda text: (read.extend(found := loads(text)), found)[1])})
    monkeypatch.setattr(link_index, "json", spy)

    assert all("more than 30 links" in str(each) for each in decide(org, [{"user": "u1"}] * 20))
    assert 30 < len(read) < 150
    read.clear()
    assert len(shown_events(org, root, max_events=5)) == 5
    assert len(read) == 1 + 6


def test_a_group_and_a_replay_make_no_query_for_each_event(org, linked, monkeypatch):
    monkeypatch.setattr(
        "evaluation.services.group_attempt.MOST_SECONDS", 600
    )  # or a slow machine would cut the group in two

    def queries(count):
        payloads = [{"user": f"{count}-{n % 7}", "card": f"{count}-{n % 9}"} for n in range(count)]
        decide(org, payloads)
        with CaptureQueriesContext(connection) as captured:
            decide(org, payloads)
            replayed(org)
        return sum(query["sql"].lstrip().startswith("SELECT") for query in captured)

    serve(org, graph_definition())
    assert queries(100) <= queries(10) < 30


def test_a_huge_array_takes_one_turn_and_is_warned_of(org, linked):
    class Counting(LedgerStore):
        def turns_take(self, wanted, *, wait):
            taken.append(len(wanted))
            return super().turns_take(wanted, wait=wait)

    taken = []
    serve(org, graph_definition())
    decide(org, [{"user": "u", "devices": [*range(3 * MOST_VALUES)]}, {"user": "u"}], store=Counting(org.org_id))
    assert set(taken) == {1}
    assert "more than 1,000" in replayed(org)[1].warning


def test_a_replay_prefers_the_value_that_was_seen_while_the_feature_is_the_same(org, actor, linked):
    _, rule_id = serve(org, graph_definition())
    _, second = decide(org, [{"user": "u", "card": "a"}, {"user": "u", "card": "b"}])
    # As if a decision of another user, with a later id, had been committed first.
    Decision.objects.for_org(org.org_id).filter(pk=second.decision.pk).update(stats={STAT: 2})
    org.rule("return !CANCEL")
    assert [each.value for each in replayed(org)] == [0, 2]
    assert example_pin(actor, rule_id, decision_id=second.decision.pk, expected=None).stats == {STAT: 2}
    set_fields(actor, FIELDS | {"spare": "card"})
    assert [each.value for each in replayed(org)] == [0, 1]


def test_a_replay_says_when_links_are_missing(org, actor):
    decide(org, [{"user": "u", "card": "a"}, {"user": "u"}])
    set_fields(actor)
    serve(org, graph_definition())
    assert "still being linked" in replayed(org)[1].warning
    run_jobs()
    assert replayed(org)[1] == FeatureReading(1, 1)
    policy = current_policy(org.org_id)
    set_fields(actor, {"user": "user"})
    with pytest.raises(Rejected, match="graph field was removed"):
        replayed(org, policy)


def test_a_backtest_skips_what_cannot_be_counted(org, linked):
    decide(org, [{"user": "u", "card": card} for card in "abcd"])
    _, rule_id = serve(org, graph_definition(max_expanded_nodes=5), threshold=2)
    task = org.ok("POST", "/backtesting", {"r_id": rule_id, "new_rule_logic": "return !HOLD"})["task_id"]
    run_jobs()
    result = org.ok("GET", f"/backtesting/task/{task}")
    assert (result["skipped_records"], result["stored_result"]) == (1, {"HOLD": 1})
    assert [each["feature_kind"] for each in result["feature_snapshots"]] == ["graph"]


def test_a_field_type_that_would_cut_off_links_is_warned_of(org, linked):
    serve(org, graph_definition())
    org.decide({"user": "u", "card": 7})
    answers = {
        kind: str(org.ok("POST", "/field-types", {"field_name": "card", "configured_type": kind}))
        for kind in ("string", "float")
    }
    assert [kind for kind, answer in answers.items() if f"stat[{STAT}]" in answer] == ["float"]


def send_together(org, payloads):
    def send(client, n):
        body = {"transaction_id": uuid.uuid4().hex, "effective_at": "2026-03-01T12:00:00Z", "event_data": payloads[n]}
        return expect(client.post("/api/v2/evaluate", json=body))["evaluation_id"]

    return sorted(together(org, len(payloads), send))


def test_thirty_simultaneous_payments_with_new_cards_see_each_count_once(server):
    org = server.new_org()
    org.ok("PUT", "/settings/graph-fields", FIELDS_BODY)
    serve(org, graph_definition())
    ids = send_together(org, [{"user": 7 if n % 2 else "7", "card": n} for n in range(30)])
    explained = (org.ok("GET", f"/decisions/{pk}/explain")["rules"][0]["conditions"][0] for pk in ids)
    assert [each["values"][f"stat[{STAT}]"] for each in explained] == list(range(30))


def test_no_link_is_missed_while_the_fields_change_under_traffic(server):
    org = server.new_org()

    def act(client, n):
        if n == 0:
            for fields in (FIELDS_BODY, {"fields": []}, FIELDS_BODY):
                org.ok("PUT", "/settings/graph-fields", fields)
            return None
        body = {"effective_at": "2026-03-01T12:00:00Z", "event_data": {"user": "u"}}
        answers = [client.post("/api/v2/evaluate", json={**body, "transaction_id": f"{n}-{k}"}) for k in range(20)]
        return [expect(answer)["evaluation_id"] for answer in answers]

    org.api  # noqa: B018 - signs in first
    root = together(org, 5, act)[1][0]
    assert org.eventually(lambda: len(shown_events(org, root, max_events=100)) == 80)
