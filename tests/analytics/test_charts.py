from datetime import UTC, datetime, timedelta

import pytest

from evaluation.models import Decision, Hit, Marking
from evaluation.services.decisions import Event, event_decide
from tests.benchmarks.ledger_filler import fill
from tests.clients import expect

NOW = datetime(2026, 3, 10, 12, 7, 30, tzinfo=UTC)
TIERED = "if $amount > 500:\n    return !CANCEL\nif $amount > 100:\n    return !HOLD"


@pytest.fixture(autouse=True)
def _stopped_clock(time_machine):
    time_machine.move_to(NOW, tick=False)


def decide(org, amount=1, label=None, **ago):
    """Store a decision as if that long ago, and return its transaction id."""
    name = f"t{Decision.objects.for_org(org.org_id).count()}"
    event_decide(org.org_id, Event(name, {"amount": amount}, NOW, decided_at=NOW - timedelta(**ago)))
    if label:
        mark(org, name, label)
    return name


def mark(org, transaction_id, label):
    org.ok("POST", "/labels", {"label_name": label})
    org.ok("POST", "/labels/mark-event", {"transaction_id": transaction_id, "label_name": label})


def chart(org, name, **query):
    body = org.ok("GET", f"/analytics/{name}", params=query)
    return body["labels"], body.get("data") or [(each["label"], each["data"]) for each in body.get("datasets", [])]


@pytest.mark.parametrize(
    ("aggregation", "hours", "names"),
    [
        ("1h", 1, ["11:05", "12:05"]),
        ("6h", 6, ["03-10 06:00", "03-10 12:00"]),
        ("12h", 12, ["03-10 00:00", "03-10 12:00"]),
        ("24h", 24, ["03-09 12:00", "03-10 12:00"]),
        ("30d", 720, ["2026-02-08", "2026-03-10"]),
    ],
)
def test_a_period_starts_exactly_that_long_ago_and_lists_only_buckets_with_a_count(org, aggregation, hours, names):
    decide(org, hours=hours, microseconds=1)
    decide(org, hours=hours)
    decide(org)
    decide(org)
    assert chart(org, "transaction-volume", aggregation=aggregation) == (names, [1, 2])


def test_a_decision_on_a_boundary_belongs_to_the_later_bucket_only(org):
    decide(org, seconds=150)
    decide(org, seconds=150, microseconds=1)
    assert chart(org, "transaction-volume") == (["12:00", "12:05"], [1, 1])


def test_buckets_stay_in_order_of_time_across_midnight(org, time_machine):
    decide(org, hours=12, minutes=10)
    decide(org, hours=12)
    time_machine.shift(timedelta(hours=-12))
    assert chart(org, "transaction-volume") == (["23:55", "00:05"], [1, 1])


def test_datasets_are_sorted_and_padded_with_zeros(org):
    org.rule(TIERED)
    decide(org, 200, minutes=20)
    decide(org, 1, minutes=10)
    decide(org, 900)
    assert chart(org, "outcomes-distribution") == (["11:45", "12:05"], [("CANCEL", [0, 1]), ("HOLD", [1, 0])])


def test_hits_outlive_their_rule_which_keeps_its_own_chart_until_deleted(org):
    rule = org.rule(TIERED)
    decide(org, 200)
    org.ok("POST", f"/rules/{rule}/archive")
    assert chart(org, f"rules/{rule}/outcomes-distribution") == (["03-10 12:00"], [("HOLD", [1])])
    expect(org.api.delete(f"/rules/{rule}"), 204)
    assert chart(org, "outcomes-distribution") == (["12:05"], [("HOLD", [1])])
    expect(org.api.get(f"/analytics/rules/{rule}/outcomes-distribution"), 404)


def test_label_charts_go_by_decision_time_and_the_present_label(org):
    mark(org, decide(org, label="GOOD", minutes=20), "FRAUD")
    decide(org, label="FRAUD", days=400)
    assert chart(org, "labels-distribution") == (["11:45"], [("FRAUD", [1])])
    assert chart(org, "labeled-transaction-volume") == (["11:45"], [1])
    assert org.ok("GET", "/analytics/labels-summary")["pie_chart"]["data"] == [2]


def test_seven_colours_are_cycled_so_that_every_slice_has_one(org):
    for label in "IHGFEDCBAI":
        decide(org, label=label)
    pie = org.ok("GET", "/analytics/labels-summary")["pie_chart"]
    lines = [each["borderColor"] for each in org.ok("GET", "/analytics/labels-distribution")["datasets"]]
    assert pie["labels"] == list("IABCDEFGH")
    assert (len(lines), len(set(lines)), lines[7:]) == (9, 7, lines[:2])
    assert pie["backgroundColor"] == lines


def test_activity_counts_both_lanes_within_the_period(org):
    org.rule(TIERED, rid="MAIN")
    org.rule("if $amount == 7:\n    return !RELEASE", rid="TRUSTED", evaluation_lane="allowlist")
    decide(org, 200, hours=7)
    decide(org, 7)
    ranked = org.ok("GET", "/analytics/rule-activity")["most_firing"]
    assert [(rule["rid"], rule["fire_count"]) for rule in ranked] == [("TRUSTED", 1), ("MAIN", 0)]


@pytest.mark.parametrize("aggregation", ["", "1H", "7d"])
def test_an_unknown_aggregation_is_answered_with_the_known_ones(org, aggregation):
    answer = expect(org.api.get("/analytics/transaction-volume", params={"aggregation": aggregation}), 400)
    assert "1h, 6h, 12h, 24h, 30d" in answer["detail"]


def test_a_filled_ledger_adds_up_in_a_fixed_number_of_queries(org, other_org, django_assert_num_queries):
    fill(org.org_id, 600, rule_count=10)
    fill(other_org.org_id, 50, rule_count=10)
    hits, labelled = Hit.objects.for_org(org.org_id), Marking.standing(org.org_id).count()
    rule = hits[0].rule_id
    assert org.ok("GET", "/analytics/labels-summary")["total_labeled"] == labelled > 0
    for name, queries, total in (
        ("transaction-volume", 1, 600),
        ("outcomes-distribution", 1, hits.count()),
        (f"rules/{rule}/outcomes-distribution", 2, hits.filter(rule_id=rule).count()),
        ("rule-activity", 2, hits.count()),
        ("labels-distribution", 2, labelled),
        ("labeled-transaction-volume", 1, labelled),
        ("labels-summary", 2, labelled),
    ):
        with django_assert_num_queries(queries + 2):  # the caller and their roles
            body = org.ok("GET", f"/analytics/{name}", params={"aggregation": "30d", "limit": 50})
        series = body.get("datasets") or [body.get("pie_chart", body)]
        counts = [rule["fire_count"] for rule in body.get("most_firing", [])]
        assert sum(counts or [sum(each["data"]) for each in series]) == total
