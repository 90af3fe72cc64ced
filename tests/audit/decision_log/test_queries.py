"""Reading, deleting and expiry, beyond what the acceptance tests try."""

from datetime import timedelta

import time_machine
from django.db import connection
from django.test.utils import CaptureQueriesContext
from django.utils import timezone

from audit.models import AuditEntry, LogRecord, Subject
from audit.tasks import purge_decision_log
from tests.audit.decision_log.calls import (
    audited,
    create,
    delete,
    evaluate,
    fill,
    found,
    key_id,
    read,
    records,
    refused,
    solve,
)
from tests.clients import bearer, ok
from tests.databases import everything_stored

HUGE = "9" * 5000


def test_the_key_in_the_query_wins_unless_it_is_empty(org, other_org):
    fill(org, "a")
    assert found(other_org, bi_key=org.bi_key) == found(org, bi_key="") == ["a"]
    refused(read(org, bi_key="wrong", order="up"), 401, "Invalid API key")


def test_repeated_lists_are_joined_and_empty_or_unknown_parameters_ignored(org):
    fill(org, "abc")
    assert found(org, correlation_ids=["a", "", " c ,"]) == ["a", "c"]
    blank = {"tags": " , ", "order": "", "after": "", "date_lte": "", "fields": "", "corrIds": "a", "page": "x"}
    assert found(org, **blank) == ["a", "b", "c"]


def test_numbers_of_any_size_are_read(org):
    rule_id = fill(org, "a")
    assert found(org, page_size=HUGE, status_codes=f"{HUGE},0200", rules=f" {rule_id} [ 1 , {HUGE} ] ,") == ["a"]
    assert found(org, after=2**53 - 1, order="desc") == ["a"]
    assert ok(read(org, "/audit", page=HUGE)) == {"audits": []}


def test_more_values_that_cannot_be_read(org):
    many = [str(number) for number in range(201)]
    for name, values in {
        "after": [2**53, -1, "1.0"],
        "page_size": ["-1", "+1", "١"],
        "order": ["DESC"],
        "rules": ["a[]", "a]", "a[1]b", "a[[1]]", "a[1,]", "[x]", "a[1][2]", [f"[{number}]" for number in many]],
        "correlation_ids": ["a\0"],
        "tags": [many],
    }.items():
        for value in values:
            refused(read(org, **{name: value}), 400, f"Invalid query parameter: {name}")
    for name in ("page", "limit", "status_code"):
        refused(read(org, "/audit", **{name: "x"}), 400, f"Invalid query parameter: {name}")
    assert found(org, tags=many[1:], rules=[f"a[{number}]" for number in many[1:]]) == []


def test_a_tag_matches_only_as_a_whole(org):
    ok(audited(org, create(org, tags=['x"geo', "a,b", "100%", "Zoë\\"]), "a"))
    assert found(org, tags=['x"geo', "100%", "Zoë\\"]) == ["a"]
    assert [found(org, tags=tag) for tag in ("geo", "a", "b", "%", "1__%", "zoë\\")] == [[]] * 6


def test_a_revoked_key_is_found_by_identifier_but_no_longer_by_secret(org):
    ok(audited(org, create(org), "a"))
    gid = key_id(org, "api")
    org.api.delete(f"/api-keys/{gid}").raise_for_status()
    assert (found(org, solver_keys=gid), found(org, solver_keys=org.api_key)) == (["a"], [])


def test_the_trace_comes_along_only_with_its_identifier(org):
    fill(org, "a")
    assert records(org, fields="debugLogId", include_debug="TRUE") == [{"debugLogId": None, "debugLog": None}]
    assert records(org, fields="debugLogId", include_debug="1") == [{"debugLogId": None}]
    assert records(org, fields="version", include_debug="true") == [{"version": 1}]
    assert records(org, fields="nonsense") == [{}]


def test_the_input_is_kept_as_it_was_sent(org):
    facts = {"z": 1.0, "a": 10**30, "risk": [None]}
    create(org)
    evaluate(org, "a", **facts)
    assert repr(records(org)[0]["inputData"]) == repr(facts)


def test_any_page_takes_three_queries_and_skips_no_rows(org):
    ok(audited(org, create(org), "bulk", [{}] * 1000))
    evaluate(org, "last")
    first = ok(read(org, page_size=5000, fields="id"))
    assert (len(first["audits"]), first["hasMore"]) == (1000, True)
    with CaptureQueriesContext(connection) as queries:
        assert len(records(org, after=first["cursor"] - 5, include_debug="true")) == 6
    assert len(queries) == 3  # the key, the records' sizes, the records
    assert not any("OFFSET" in query["sql"] for query in queries)


def test_an_expired_record_is_hidden_and_then_purged(org, other_org, monkeypatch):
    monkeypatch.setattr("audit.decision_log.services.records.DELETE_BATCH", 2)
    for each in (org, other_org):
        ok(solve(each, fill(each, ["lasting"]), [{}] * 3, {"X-Audit": "true", "X-Audit-Ttl": "1"}))
    with time_machine.travel(timezone.now() + timedelta(days=1)):
        assert found(org) == ["lasting"]
        purge_decision_log()
    assert list(LogRecord.unscoped.values_list("correlation_id", flat=True)) == ["lasting"] * 2


def test_a_position_is_not_given_out_again_after_a_deletion(org):
    fill(org, "a")
    cursor = ok(read(org))["cursor"]
    delete(org, correlation_ids="a").raise_for_status()
    evaluate(org, "b")
    assert found(org, after=cursor) == ["b"]


def test_no_slip_widens_a_deletion(org):
    fill(org, "a")
    for path, name, value in [
        ("/audit/v2", "corrIds", "a"),
        ("/audit/v2", "rules", " , "),
        ("/audit/v2", "date_lte", ""),
        ("/audit/v2", "date_lte", ["2013", "2999"]),
        ("/audit/v2", "order", ""),
        ("/audit/v2", "non_field_errors", "1"),
        ("/audit/v2", "correlation_ids", ["a"] * 1001),
        ("/audit", "corrIds", ""),
        ("/audit", "limit", "1"),
    ]:
        refused(delete(org, path, status_codes="200", **{name: value}), 400, f"Invalid query parameter: {name}")
    assert found(org) == ["a"]


def test_a_deletion_is_audited_and_leaves_the_ledger_and_no_secret(org):
    org.ok("PUT", f"/rules/{org.rule('return !HOLD')}/audit-logging", {"enabled": True})
    org.decide({})
    response = org.http.delete("/audit/v2/", params={"status_codes": "200", "bi_key": org.bi_key}, headers=bearer("x"))
    assert (response.status_code, found(org)) == (200, [])
    entry = AuditEntry.objects.for_org(org.org_id).get(subject=Subject.DECISION_LOG, action="deleted")
    assert (entry.actor, entry.data["details"]) == (f"key:{key_id(org, 'bi')}", "1 with status_codes 200")
    assert org.ok("GET", "/tested-events")["total"] == 1
    assert not any(secret in everything_stored() for secret in (org.bi_key, org.api_key))


def test_too_many_parameters_are_laid_to_the_commonest_once_the_key_is_checked(org):
    refused(read(org, order="asc", tags=["a"] * 1001), 400, "Invalid query parameter: tags")
    refused(read(org, bi_key="wrong", tags=["a"] * 1001), 401, "Invalid API key")
