"""What the console and imports call."""

from dataclasses import replace

import pytest

from audit.models import AuditEntry, Subject
from core.errors import Conflict, Forbidden, InvalidValue, NotFound, SoftRefusal
from core.permissions import Permission
from rules.identity.services import rules
from rules.models import IdentityRule

DRAFT = {
    "name": "High risk",
    "category": "login",
    "criteria": "all",
    "conditions": [{"fact": "risk", "type": "NUMBER", "operator": "gt", "value": 50}],
    "on_match": {"decision": "deny", "params": {"code": 1}},
    "on_no_match": {"decision": "allow"},
    "default_decision": {"decision": "step_up"},
}


def test_each_change_leaves_history_and_an_audit_entry(actor):
    public_id = rules.identity_rule_create(actor, **DRAFT).public_id
    rules.identity_rule_enable(actor, public_id)
    rules.identity_rule_enable(actor, public_id)
    rules.identity_rule_update(actor, public_id, **DRAFT)
    rule = rules.identity_rule_update(actor, public_id, name="Renamed")
    assert [rules.identity_rule_version(rule, number).name for number in (1, 2)] == ["High risk", "Renamed"]
    rules.identity_rule_disable(actor, public_id)
    rules.identity_rule_delete(actor, public_id)

    entries = AuditEntry.objects.for_org(actor.org_id).filter(subject=Subject.IDENTITY_RULE, key=public_id)
    assert [entry.action for entry in entries.reverse()] == ["created", "enabled", "updated", "disabled", "deleted"]
    history = IdentityRule.history.for_org(actor.org_id).order_by("history_id")
    assert [f"{row.history_type}{row.version}" for row in history] == ["+1", "~1", "~2", "~2", "-2"]


def test_true_in_place_of_one_is_a_new_version(actor):
    public_id = rules.identity_rule_create(actor, **DRAFT).public_id
    rule = rules.identity_rule_update(actor, public_id, on_match={"params": {"code": True}})
    assert (rule.version, rule.on_match["decision"]) == (2, "deny")


def test_an_editor_writes_rules_but_does_not_change_what_serves(actor):
    editor = replace(actor, permissions=frozenset({Permission.CREATE_RULE, Permission.MODIFY_RULE}))
    idle = rules.identity_rule_create(editor, **DRAFT).public_id
    serving = rules.identity_rule_create(actor, **DRAFT, enabled=True).public_id
    assert rules.identity_rule_update(editor, idle, name="Edited").version == 2
    for attempt in (
        lambda: rules.identity_rule_create(editor, **DRAFT, enabled=True),
        lambda: rules.identity_rule_update(editor, idle, enabled=True),
        lambda: rules.identity_rule_update(editor, serving, name="Edited"),
        lambda: rules.identity_rule_update(editor, serving, enabled=False),
        lambda: rules.identity_rule_enable(editor, idle),
        lambda: rules.identity_rule_disable(editor, serving),
        lambda: rules.identity_rule_delete(editor, idle),
        lambda: rules.identity_rules_delete(editor, public_ids=[idle]),
    ):
        with pytest.raises(Forbidden):
            attempt()


def test_an_edit_based_on_an_older_version_is_refused(actor):
    public_id = rules.identity_rule_create(actor, **DRAFT).public_id
    rules.identity_rule_update(actor, public_id, based_on=1, name="First")
    with pytest.raises(Conflict):
        rules.identity_rule_update(actor, public_id, based_on=1, name="Second")


def test_a_batch_with_one_bad_draft_stores_nothing_and_says_where(actor):
    for values, path in [
        ({"name": ""}, ("name",)),
        ({"description": None}, ("description",)),
        ({"tags": "geo"}, ("tags",)),
        ({"criteria": "some"}, ("criteria",)),
        ({"conditions": [5]}, ("conditions",)),
        ({"conditions": [DRAFT["conditions"][0] | {"value": "ten"}]}, ("conditions", 0, "value")),
        ({"on_match": "deny"}, ("on_match", "decision")),
        ({"on_match": {"decision": "deny", "params": []}}, ("on_match", "params")),
        ({"public_id": "abc"}, ("public_id",)),
        ({"version": 7}, ("version",)),
    ]:
        with pytest.raises(InvalidValue) as caught:
            rules.identity_rules_create(actor, [DRAFT, DRAFT | values])
        assert caught.value.path == (1, *path)
    assert rules.identity_rules_find(actor.org_id) == []


def test_a_rule_that_moves_in_keeps_its_identifier(actor, other_org):
    rules.identity_rule_create(actor, **DRAFT, public_id="a" * 24)
    assert rules.identity_rule_fetch(actor.org_id, "a" * 24).created_by == actor.name
    with pytest.raises(SoftRefusal):
        rules.identity_rule_create(actor, **DRAFT, public_id="a" * 24)
    with pytest.raises(NotFound):
        rules.identity_rule_fetch(other_org.org_id, "a" * 24)
