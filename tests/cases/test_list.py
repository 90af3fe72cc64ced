from datetime import UTC, datetime

import pytest

from cases.filters import CaseFilters
from tests.cases.steps import HOLD, decide, event, opened
from tests.clients import expect


def found(org, **filters):
    return sorted(case["transaction_id"] for case in org.ok("GET", "/cases", params=filters)["cases"])


def test_search_is_in_any_case_and_has_no_wildcards(org):
    decide(org, *(event(name, HOLD) for name in ("CAFÉ-1", "50%_off", "500 off", "a\\b")))
    assert [found(org, q=text) for text in (" café ", "%_", "0_o", "\\")] == [["CAFÉ-1"], ["50%_off"], [], ["a\\b"]]
    assert found(org, q="x" * 55_000) == []


def test_a_bound_is_inclusive_and_a_bare_date_is_its_whole_day(org):
    opened(org, "late", decided_at=datetime(2026, 3, 1, 23, 59, 59, 999_999, UTC))
    opened(org, "early", decided_at=datetime(2026, 3, 2, tzinfo=UTC))
    assert found(org, created_to="2026-03-01") == found(org, updated_to="2026-03-02T00:59:59.999999+01:00") == ["late"]
    assert found(org, created_from="2026-03-02") == found(org, updated_from="2026-03-02T00:00") == ["early"]
    assert found(org, created_from="0001-01-01", created_to="9999-12-31") == ["early", "late"]


def test_every_filter_ignores_an_empty_value_refuses_a_nul_and_survives_any_number(org):
    opened(org)
    assert found(org, **dict.fromkeys(CaseFilters.base_filters, "")) == ["t1"]
    for name in CaseFilters.base_filters:
        assert expect(org.api.get("/cases", params={name: "1\x00"}), 422)["detail"][0]["loc"] == ["query", name]
        for number in ("9" * 30, "9" * 5000):
            assert expect(org.api.get("/cases", params={name: number}), 200, 422).get("cases", []) == []


def test_other_wrong_values_are_refused(org):
    wrong = ["assigned_to=²", "assigned_to=-1", "alert_rule_id=0", "alert_incident_id=x", "alerted_to=2026-02-30"]
    for query in (*wrong, "created_to=1772366400", "created_to=1701011200000", "created_to=0001-01-01T00:00%2B01:00"):
        expect(org.api.get(f"/cases?{query}"), 422)


@pytest.mark.parametrize("count", [1, 20])
def test_the_list_takes_a_fixed_number_of_queries(org, count, django_assert_num_queries):
    decide(org, *(event(f"t{n}", HOLD) for n in range(count)))
    me = org.ok("GET", "/auth/me")["id"]
    for case in org.ok("GET", "/cases")["cases"]:
        org.ok("PATCH", f"/cases/{case['id']}", {"assigned_to_user_id": me})
    with django_assert_num_queries(5):  # the caller, their roles, the total, the page and the addresses
        assert len(found(org)) == count
