import pytest
from django.db import connection
from django.test.utils import CaptureQueriesContext
from hypothesis import given, settings
from hypothesis import strategies as st

from core.errors import Conflict
from rules.models import PolicyVersion
from rules.services import lists
from rules.services.lifecycle import rule_delete, rule_pause, rule_promote
from rules.services.policy_cache import current_policy, forget_policies, lists_at, policy_at
from rules.services.rules import rule_create, rule_update


def active(actor, logic):
    return rule_promote(actor, rule_create(actor, name="R", description="d", logic=logic).pk)


def values(policy):
    return list(lists_at(policy.org_id, policy.document, ["L"])["L"])


def test_an_old_version_reads_back_after_its_rules_and_lists_are_gone(actor):
    user_list = lists.list_create(actor, name="L")
    lists.entries_add(actor, user_list.pk, values=["a", "b"])
    rule = active(actor, "if $x in @L:\n    return !HOLD")
    version = current_policy(actor.org_id).version
    rule_update(actor, rule.pk, logic="return !CANCEL")
    rule_delete(actor, rule.pk)
    lists.list_delete(actor, user_list.pk)
    lists.entry_add(actor, lists.list_create(actor, name="L").pk, value="c")

    now, then = current_policy(actor.org_id), policy_at(actor.org_id, version)
    assert (now.main.rules, values(now)) == ((), ["c"])
    assert ([served.logic for served in then.main.rules], values(then)) == ([rule.logic], ["a", "b"])


def test_a_new_version_reloads_only_what_changed(actor):
    lists.list_create(actor, name="L")
    kept, paused = active(actor, "if $x in @L:\n    return !HOLD"), active(actor, "return !CANCEL")
    before = current_policy(actor.org_id)
    rule_pause(actor, paused.pk)
    with CaptureQueriesContext(connection) as queries:
        after = current_policy(actor.org_id, before.version + 1)
    assert [query["sql"].split("FROM")[1].split()[0] for query in queries] == ['"rules_policyversion"']
    assert [served.id for served in after.main.rules] == [kept.pk]
    assert after.main.rules[0] is before.main.rules[0]
    assert after.lists["L"] is before.lists["L"]


def test_a_cached_list_follows_any_sequence_of_changes(actor):
    @settings(max_examples=15)
    @given(st.lists(st.tuples(st.sampled_from("abcd"), st.booleans()), min_size=1, max_size=8))
    def check(steps):
        user_list, model, states = lists.list_create(actor, name="L"), [], []
        for value, is_looked_at in steps:
            if value in model:
                model.remove(value)
                lists.entry_remove(actor, user_list.pk, user_list.entries.get(value=value).pk)
            else:
                model.append(value)
                lists.entry_add(actor, user_list.pk, value=value)
            if is_looked_at:
                assert values(current_policy(actor.org_id)) == model
            states.append((current_policy(actor.org_id).version, list(model)))
        for version, state in reversed(states):
            assert values(policy_at(actor.org_id, version)) == state
        forget_policies()
        assert values(current_policy(actor.org_id)) == model
        assert lists.list_fetch(actor.org_id, user_list.pk).entry_count == len(model)
        lists.list_delete(actor, user_list.pk)

    check()


def test_simultaneous_changes_each_get_a_version_and_none_is_lost(at_once, actor):
    rules = at_once(*[lambda: active(actor, "return !HOLD")] * 6)
    policy = current_policy(actor.org_id)
    assert {served.id for served in policy.main.rules} == {rule.pk for rule in rules}
    assert sorted(rule.execution_order for rule in rules) == [1, 2, 3, 4, 5, 6]
    assert PolicyVersion.objects.for_org(actor.org_id).count() == policy.version


def test_an_edit_based_on_an_old_revision_is_a_conflict(actor):
    rule = rule_create(actor, name="R", description="d", logic="return !HOLD")
    rule_update(actor, rule.pk, description="theirs", based_on=1)
    with pytest.raises(Conflict, match=actor.name):
        rule_update(actor, rule.pk, description="mine", based_on=1)


def test_a_process_that_has_a_rule_compiled_serves_its_next_revision(org):
    org.ok("PUT", "/settings/runtime", {"auto_promote_active_rule_updates": True})
    rule = org.rule("return !HOLD")
    assert org.decide({})["resolved_outcome"] == "HOLD"
    org.ok("PUT", f"/rules/{rule}", {"logic": "return !CANCEL"})
    assert org.decide({})["resolved_outcome"] == "CANCEL"
