"""Policy files carry graph fields and graph features."""

import io

import pytest

from accounts.models import User
from jobs.models import Job
from rules.policy_files.format.faults import PolicyFileError
from rules.policy_files.services import policy_export, policy_import
from rules.services.graph_fields import graph_fields_of
from tests.evaluation.graph.helpers import set_fields

FILE = """\
precedent_policy: 1
graph_fields:
  - {field: user, entity_type: user}
  - {field: card.id, entity_type: card}
features:
  - stat: user.cards
    name: Cards
    status: active
    entity_key: user
    aggregation: graph_distinct_count
    window: 1h
    inclusion_policy: received
    graph_config: {target_entity: card, allowed_entity_types: [user, card, card]}
rules:
  - {name: RING, status: active, logic: "if stat[user.cards] > 0:\\n    return !HOLD"}
"""


def load(actor, text, **options):
    return policy_import(actor, io.BytesIO(text.encode()), **options)


def test_a_graph_policy_is_imported_once_and_copied_whole(org, other_org, actor):
    load(actor, FILE, dry_run=True)
    assert (graph_fields_of(org.org_id), Job.unscoped.count()) == ({}, 0)
    load(actor, FILE)
    assert (load(actor, FILE).changes, Job.unscoped.get().kind) == ([], "relinking")
    exported, other = "".join(policy_export(actor)), User.unscoped.get(email=other_org.email).as_actor()
    load(other, exported)
    assert "".join(policy_export(other)) == exported
    outcomes = [other_org.decide({"user": "u", "card": {"id": 1}})["resolved_outcome"] for _ in range(2)]
    assert outcomes == [None, "HOLD"]


def test_a_graph_field_that_the_file_lacks_goes_only_with_prune(org, actor):
    set_fields(actor, {"device": "device", "user": "person"})
    assert "graph field 'device'" in load(actor, FILE).notes[0]
    assert graph_fields_of(org.org_id) == {"card.id": "card", "device": "device", "user": "user"}
    load(actor, "precedent_policy: 1", prune=True)
    assert "device" in graph_fields_of(org.org_id)
    load(actor, FILE, prune=True)
    assert graph_fields_of(org.org_id) == {"card.id": "card", "user": "user"}


@pytest.mark.parametrize(
    ("old", "new", "line", "fault"),
    [
        ("entity_type: card", "entity_type: 1card", 4, "cannot be an entity type"),
        ("field: card.id", "field: user", 4, "already on line 3"),
        ("[user, card, card]", "[card]", 6, "must include 'user'"),
        ("target_entity", "target", 13, "Unknown key"),
    ],
)
def test_a_fault_names_its_line(org, actor, old, new, line, fault):
    with pytest.raises(PolicyFileError) as raised:
        load(actor, FILE.replace(old, new))
    assert any(each.line == line and fault in str(each) for each in raised.value.faults)
    assert graph_fields_of(org.org_id) == {}
