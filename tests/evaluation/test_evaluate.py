import pytest
from django.db import OperationalError, connection
from django.test.utils import CaptureQueriesContext

from evaluation.models import Decision
from rules.models import Rule
from rules.services import observations
from rules.services.lifecycle import rule_promote
from rules.services.rules import rule_create
from tests.clients import expect
from tests.databases import everything_stored
from tests.tables import changed_tables


def send_text(org, event_data):
    content = b'{"transaction_id": "T", "effective_at": 1, "event_data": %s}' % event_data
    return org.http.post("/api/v2/evaluate", content=content, headers={"X-API-Key": org.api_key})


def statements(org, event_data):
    """Each one's verb and table. A savepoint stands for the transaction that the test's own hides."""
    with CaptureQueriesContext(connection) as queries:
        org.decide(event_data)
    words = [query["sql"].replace('"', "").split() for query in queries]
    return [
        f"{sql[0]} {sql[sql.index('FROM' if sql[0] == 'SELECT' else 'INTO') + 1]}" if len(sql) > 3 else sql[0]
        for sql in words
    ]


@pytest.mark.parametrize("rule_count", [10, 1000])
def test_a_decision_takes_the_same_few_queries_however_many_rules_there_are(org, actor, rule_count):
    first = rule_create(actor, name="R", description="d", logic="if $amount > 100:\n    return !HOLD")
    for number in range(rule_count - 1):  # activated without a policy version each, which would take too long here
        rule = Rule(**{name: value for name, value in vars(first).items() if name not in ("_state", "id")})
        rule.logic, rule.status = f"if $amount > {101 + number}:\n    return !HOLD", "active"
        rule.save()
    rule_promote(actor, first.pk)
    assert len(org.decide({"amount": 10**6})["rule_results"]) == rule_count

    lookup, insert = "SELECT accounts_key", "INSERT evaluation_decision"
    assert statements(org, {"amount": 1}) == [lookup, insert]
    matched = [lookup, "SAVEPOINT", insert, "INSERT evaluation_hit"]
    case = ["INSERT cases_case", "INSERT cases_caseentry", "INSERT notifications_storedevent"]
    assert statements(org, {"amount": 101}) == [*matched, *case, "RELEASE"]
    org.ok("PUT", "/settings/runtime", {"neutral_outcome": "HOLD"})
    org.decide({"amount": 1})  # which loads that policy
    assert statements(org, {"amount": 101}) == [*matched, "RELEASE"]


def test_an_integer_keeps_every_digit(org):
    org.rule("if $n + 1 == 18446744073709551618:\n    return !HOLD")
    assert org.decide({"n": 18446744073709551617})["resolved_outcome"] == "HOLD"
    assert org.decide({"n": 18446744073709551616})["resolved_outcome"] is None
    assert '"n":18446744073709551617' in org.api.get("/tested-events").text


@pytest.mark.parametrize(
    "value", [b'"a\\u0000b"', b'"\\udc00"', b"1e999", b"-Infinity", b"NaN", b'[{"deep": "\\u0000"}]', b'{"\\ud800": 1}']
)
def test_what_cannot_be_stored_is_422_and_names_the_field(org, value):
    before = everything_stored()
    (fault,) = expect(send_text(org, b'{"name": %s}' % value), 422)["detail"]
    assert fault["loc"][:3] == ["body", "event_data", "name"]
    assert everything_stored() == before


@pytest.mark.parametrize(
    "logic",
    [
        "if $amount / $count > 100:\n    return !HOLD",
        "x = 9**9**9",
        "x = 'a' * 10**10",
        "x = [[b for b in range(1000)] for a in range(1000)]",
        "s = 'ab'\nfor n in range(99):\n    s += s",
        "return $amount",
    ],
)
def test_a_failing_rule_refuses_the_event_by_name_and_stores_only_the_failure(org, logic):
    org.rule("return !CANCEL")
    org.rule(logic, rid="CULPRIT")
    with changed_tables() as changed:
        assert "CULPRIT" in expect(org.evaluate({"amount": 5, "count": 0}), 400)["detail"]
    assert changed == {"RefusedEvent", "FailureCount", "FailureNotice", "Notification"}


def test_under_first_match_a_later_rule_cannot_fail(org):
    org.rule("return !HOLD")
    org.rule("x = $absent")
    org.ok("PUT", "/settings/runtime", {"main_rule_execution_mode": "first_match"})
    assert org.decide({})["resolved_outcome"] == "HOLD"


def test_the_payload_is_stored_as_the_rules_saw_it_whatever_they_did_to_it(org):
    org.rule("$tags.append('x')\nif list(t) == ['z', 'tags']:\n    return !HOLD")
    org.rule("if len($tags) == 1:\n    return !CANCEL")
    assert org.decide({"z": 1.0, "tags": ["a"]})["outcome_set"] == ["CANCEL", "HOLD"]
    assert Decision.objects.for_org(org.org_id).get().payload == '{"z":1.0,"tags":["a"]}'


def test_observed_fields_are_limited_and_never_fail_a_decision(org, monkeypatch):
    monkeypatch.setattr(observations, "MAX_OBSERVATIONS", 3)

    def fail_on_observations(execute, sql, *rest):
        if "rules_observation" in sql:
            raise OperationalError("disk full")
        return execute(sql, *rest)

    with connection.execute_wrapper(fail_on_observations):
        org.decide({"a": 1})
    org.decide({"a": 1, "x" * 256: 1})
    org.decide(dict.fromkeys("bcde"))
    assert [row["field_name"] for row in org.ok("GET", "/field-types/observations")["observations"]] == ["a", "b", "c"]


def test_an_object_keyed_by_ids_neither_crowds_out_other_fields_nor_costs_queries(org, django_assert_num_queries):
    org.decide({"by_id": dict.fromkeys(map(str, range(6000)))})
    org.decide({"later": 1})
    seen = [row["field_name"] for row in org.ok("GET", "/field-types/observations")["observations"]]
    assert (len(seen), seen[-1]) == (observations.MAX_UNDER_ONE_FIELD + 1, "later")
    with django_assert_num_queries(2):
        org.decide({"by_id": {"new": 1}})


def test_a_key_that_cannot_be_stored_is_reported_as_its_escape(org):
    verdict = org.ok("POST", "/rules/verify", {"rule_source": r'x = t["\ud83d"]'})
    assert verdict["params"] == [r"\ud83d"]


def test_stored_events_are_listed_in_a_fixed_number_of_queries(org, django_assert_num_queries):
    for _ in range(3):
        org.rule("return !HOLD")
    for count in (1, 20):
        for _ in range(count):
            org.decide({})
        with django_assert_num_queries(7):
            org.ok("GET", "/tested-events", params={"include_referenced_fields": True})
