"""What decisions do to cases, what that costs, and what happens when they come at once."""

from functools import partial

import pytest
from django.db import connection
from django.test.utils import CaptureQueriesContext

from cases.services.review import case_resolve
from rules.models import PolicyVersion
from rules.services.policy_cache import forget_policies
from rules.services.settings import settings_update
from tests.cases.steps import CANCEL, HOLD, NOTHING, RELEASE, cases_of, decide, event, opened, published, timeline


def case_statements(org, *events):
    with CaptureQueriesContext(connection) as queries:
        decide(org, *events)
    return sum("cases_" in query["sql"] for query in queries)


def test_a_decision_that_changes_no_case_takes_no_statement_for_cases(org):
    assert case_statements(org, event("quiet", NOTHING), event("neutral", RELEASE)) == 0
    assert case_statements(org, event("quiet", RELEASE, hour=13)) == 0


def test_a_group_takes_the_same_statements_however_many_cases_it_changes(org):
    assert case_statements(org, *(event(f"t{n}", HOLD) for n in range(30))) == 2
    assert case_statements(org, *(event(f"t{n}", CANCEL, hour=13) for n in range(60))) == 4
    assert [(case.outcome, case.priority) for case in cases_of(org)] == [("CANCEL", 1)] * 60


def test_versions_in_one_group_act_in_turn_and_each_event_shows_the_case_as_it_then_was(org):
    amounts = (NOTHING, HOLD, RELEASE, CANCEL)
    _, *ids = decide(org, *(event("t1", amount, hour) for hour, amount in enumerate(amounts)))
    (case,) = cases_of(org)
    assert (case.first_decision_id, case.previous_decision_id, case.decision_id) == tuple(ids)
    assert [
        (e.event_type, e.decision_id, e.case_id, e.payload["case"]["case_id"], e.payload["decision_state"])
        for e in published(org)
    ] == [
        ("case.created", ids[0], case.pk, case.pk, "current"),
        ("case.rescored_non_caseable", ids[1], case.pk, case.pk, "rescored_neutral"),
        ("case.rescored", ids[2], case.pk, case.pk, "current"),
    ]


def test_an_import_neither_opens_nor_rescores(org):
    case_id = opened(org)
    decide(org, event("t1", CANCEL, hour=13), event("other", HOLD), imported=True)
    assert (len(cases_of(org)), timeline(org, case_id)) == (1, ["created"])
    assert org.ok("GET", f"/cases/{case_id}")["evaluation"]["is_current"] is False
    decide(org, event("t1", NOTHING, hour=14))
    assert timeline(org, case_id) == ["created", "rescored_non_caseable"]


def test_a_new_neutral_outcome_governs_the_next_decision(org):
    case_id = opened(org, "before")
    org.ok("PUT", "/settings/runtime", {"neutral_outcome": "HOLD"})
    decide(org, event("held", HOLD), event("released", RELEASE), event("before", HOLD, hour=13))
    assert [case.transaction_id for case in cases_of(org)] == ["before", "released"]
    assert timeline(org, case_id) == ["created", "rescored_non_caseable"]


def test_a_policy_that_an_older_release_published_uses_the_present_neutral_outcome(org):
    version = PolicyVersion.objects.for_org(org.org_id).latest("number")
    del version.document["neutral_outcome"]
    version.save()
    forget_policies()
    decide(org, event("held", HOLD), event("released", RELEASE))
    assert [case.transaction_id for case in cases_of(org)] == ["held"]


def test_an_error_outcome_opens_a_case_though_no_rule_matched(org, actor):
    settings_update(actor, on_rule_error="skip", error_outcome="HOLD")
    case_id = opened(org, amount="many")
    assert org.ok("GET", f"/cases/{case_id}")["evaluation"]["triggered_rules"] == []


def test_an_outcome_that_is_no_longer_configured_has_no_priority(org):
    org.ok("DELETE", "/outcomes/CANCEL")
    opened(org, amount=CANCEL)
    assert [(case.outcome, case.priority) for case in cases_of(org)] == [("CANCEL", 0)]


@pytest.mark.parametrize("name", ["007", '{"a": [1]}', "é\\'\"\n😀", "null"])
def test_a_transaction_id_is_stored_as_it_was_sent(org, name):
    opened(org, name)
    assert cases_of(org)[0].transaction_id == name


def test_simultaneous_versions_share_one_case(org, at_once):
    for name in "abc":
        at_once(*(partial(decide, org, event(name, HOLD + n)) for n in range(4)))
    cases = cases_of(org)
    assert [case.transaction_id for case in cases] == list("abc")
    assert all(case.decision.is_current for case in cases)


def test_a_version_and_a_verdict_at_once_come_one_after_the_other(org, actor, at_once):
    for name in "abcdef":
        case_id = opened(org, name)
        verdict = partial(case_resolve, actor, case_id, disposition="approved", note="Fine")
        (decision_id,), *_ = at_once(partial(decide, org, event(name, CANCEL, hour=13)), verdict, verdict)
        cases = [case for case in cases_of(org) if case.transaction_id == name]
        assert cases[-1].decision_id == decision_id
        assert [timeline(org, case.pk) for case in cases] in (
            [["created", "rescored", "resolved"]],
            [["created", "resolved"], ["created"]],
        )
