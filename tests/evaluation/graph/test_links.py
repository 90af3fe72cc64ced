"""Links are written with each decision, follow the graph fields, and go when those or their decisions do."""

import hashlib
from datetime import timedelta

import pytest
from django.db import connection
from django.test.utils import CaptureQueriesContext
from django.utils import timezone

from audit.models import AuditEntry
from core.db import batch_delete
from core.errors import InvalidValue
from evaluation.features.links import MOST_VALUES, link_hash
from evaluation.graph.services.relinking import RELINKING, relinking_jobs, relinking_resume
from evaluation.models import Decision, Mention
from evaluation.services import orphan_cleanup
from evaluation.services.decisions import Event, event_decide, events_decide
from evaluation.services.orphan_cleanup import orphans_purge
from evaluation.services.retention import decisions_purge
from jobs.services.jobs import job_cancel
from rules.models import EntityKey
from rules.services.graph_fields import graph_fields_set
from rules.services.policy_cache import current_policy
from tests.clients import expect
from tests.evaluation.graph.helpers import set_fields, shown_events
from tests.jobs.helpers import run_jobs

NOW = timezone.now()


def pay(org, name, **data):
    return org.decide(data, transaction_id=name)["evaluation_id"]


def link_count(org):
    return Mention.objects.for_org(org.org_id).count()


def statements(org, name):
    version = current_policy(org.org_id).version
    with CaptureQueriesContext(connection) as queries:
        event_decide(org.org_id, Event(name, {"user": "u", "card": "c"}, NOW), policy_version=version)
    return [query["sql"] for query in queries if "SAVEPOINT" not in query["sql"]]


def test_the_stored_hash_never_changes():
    assert link_hash("abc") == 0xBA7816BF8F01CFEA - 2**64


def test_links_cost_one_more_statement_and_nothing_without_graph_fields(org, actor):
    statements(org, "notes the fields")
    assert len(statements(org, "before")) == 1
    set_fields(actor)
    _, links = statements(org, "with")
    assert "INSERT INTO evaluation_mention" in links
    set_fields(actor, {})
    assert len(statements(org, "after")) == 1


def test_a_worker_with_an_older_policy_still_links_its_decision(org, actor):
    stale = current_policy(org.org_id).version
    set_fields(actor)
    run_jobs()
    event_decide(org.org_id, Event("late", {"user": "u"}, NOW), policy_version=stale)
    assert link_count(org) == 1


def test_a_new_type_needs_no_relinking_and_a_change_is_audited(org, actor):
    set_fields(actor, {"sender": "sender", "receiver": "receiver", "card": "card"})
    run_jobs()
    root, _ = pay(org, "a", sender="x"), pay(org, "b", receiver="x")
    assert shown_events(org, root) == ["a"]
    set_fields(actor, {"sender": "account", "receiver": "account"})
    assert (shown_events(org, root), relinking_jobs(org.org_id).count()) == (["a", "b"], 1)
    entry = AuditEntry.objects.for_org(org.org_id).latest("id")
    assert entry.data["details"] == "receiver is account; sender is account; card removed"


def test_one_path_can_be_a_graph_field_and_the_key_of_an_aggregate(org, actor):
    set_fields(actor, {"card": "card"})
    feature_id = org.feature(inclusion_policy="received")
    root, _ = pay(org, "a", card=1), pay(org, "b", card=1.0)
    preview = {"event_data": {"card": 1}, "as_of": "2026-03-01T12:00:00Z"}
    assert org.ok("POST", f"/features/{feature_id}/preview", preview)["value"] == 2
    pay(org, "c", card="1")
    org.ok("DELETE", f"/features/{feature_id}")
    orphans_purge()
    assert (shown_events(org, root), link_count(org)) == (["a", "c"], 3)


def test_relinking_that_was_stopped_starts_again(org, actor):
    root, _ = pay(org, "a", user="u"), pay(org, "b", user="u")
    set_fields(actor)
    relinking_resume()
    job_cancel(actor, RELINKING, pk=relinking_jobs(org.org_id).get().pk)
    assert shown_events(org, root) == ["a"]
    relinking_resume()
    run_jobs()
    assert shown_events(org, root) == ["a", "b"]
    assert not EntityKey.graph_fields.for_org(org.org_id).filter(is_complete=False).exists()


def test_the_links_of_a_removed_field_are_cleaned_up_a_few_at_a_time(org, actor, monkeypatch):
    set_fields(actor)
    for n in range(9):
        pay(org, str(n), user="u", devices=["shared", n])
    set_fields(actor, {"user": "user"})
    assert link_count(org) == 27
    monkeypatch.setattr(batch_delete, "BATCH", 2)
    monkeypatch.setattr(orphan_cleanup, "BATCH", 2)
    sizes = []

    def delete(batches):
        sizes.extend(rows.delete()[0] for rows in batches)

    monkeypatch.setattr(orphan_cleanup, "delete_in_batches", delete)
    orphans_purge()
    assert (link_count(org), max(sizes)) == (9, 3)


def test_retention_takes_a_decisions_links_with_it(org, actor):
    set_fields(actor)
    old = NOW - timedelta(days=9)
    sent = [Event("old", {"user": user, "devices": [*range(600)]}, old, decided_at=old) for user in "uv"]
    events_decide(org.org_id, [*sent, Event("new", {"user": "u", "devices": [1]}, NOW)])
    assert decisions_purge(actor, before=NOW - timedelta(days=1)) == 2
    kept = Decision.objects.for_org(org.org_id).get().pk
    assert list(Mention.objects.for_org(org.org_id).values_list("decision_id", flat=True)) == [kept] * 2


def test_only_the_first_values_of_a_huge_array_are_linked(org, actor):
    set_fields(actor)
    root = pay(org, "a", devices=[0, 0, *range(5 * MOST_VALUES)])
    pay(org, "last linked", devices=MOST_VALUES - 1)
    pay(org, "first left out", devices=MOST_VALUES)
    assert (link_count(org), shown_events(org, root)) == (MOST_VALUES + 2, ["a", "last linked"])


def test_a_long_value_is_cut_but_hashed_whole(org, actor):
    set_fields(actor)
    value = "é" * 2000
    _, entity = org.ok("GET", f"/tested-events/{pay(org, 'a', user=value)}/graph")["nodes"]
    assert (entity["entity_value"], entity["label"]) == (value[:1024], f"user: {value[:1024]}")
    assert (entity["entity_value_hash"], entity["transaction_id"]) == (hashlib.sha256(value.encode()).hexdigest(), None)


def test_expanding_gives_the_newest_events_of_an_entity(org, other_org, actor):
    set_fields(actor)
    other_org.ok("PUT", "/settings/graph-fields", org.ok("GET", "/settings/graph-fields"))
    first, _, last = (pay(org, name, user="u") for name in "abc")
    pay(other_org, "theirs", user="u")

    def expanded(root, digest=hashlib.sha256(b"u").hexdigest(), entity_type="user", **params):  # noqa: B008
        params |= {"expand_entity_type": entity_type, "expand_entity_value_hash": digest}
        return "".join(shown_events(org, root, **params)), org.ok("GET", f"/tested-events/{root}/graph", params=params)[
            "truncated"
        ]

    assert expanded(first, max_events=3) == ("acb", False)
    assert expanded(last, max_events=3) == ("cb", True)
    assert expanded(first, max_events=1) == ("a", True)
    assert expanded(first, "not a hash") == expanded(first, entity_type="card") == ("a", False)
    assert expanded(first, entity_type="") == ("acb", False)


@pytest.mark.parametrize(
    "pairs",
    [
        [("", "a")],
        [("p" * 256, "a")],
        [("p", "1a")],
        [("p", "a" * 65)],
        [("p\0", "a")],
        [(f"p{n}", "a") for n in range(51)],
    ],
    ids=["no path", "long path", "no identifier", "long type", "NUL", "too many"],
)
def test_bad_graph_fields_are_refused(org, actor, pairs):
    body = {"fields": [{"field_path": path, "entity_type": entity_type} for path, entity_type in pairs]}
    expect(org.api.put("/settings/graph-fields", json=body), 422)
    with pytest.raises(InvalidValue):
        graph_fields_set(actor, fields=pairs)
    assert org.ok("GET", "/settings/graph-fields") == {"fields": []}
