import json
from datetime import UTC, datetime

import pytest
from django.core.management import CommandError
from django.db import connection, transaction

from audit.models import AuditEntry, Subject
from audit.models.trail import AppendOnly
from audit.services.trail import record
from rules.services.lists import list_create
from tests.clients import expect

COPY = """
    INSERT INTO audit_auditentry (org_id, position, changed, actor, subject, key, action, document, hash)
    SELECT org_id, {}, changed, actor, subject, key, action, document, hash FROM audit_auditentry WHERE position = 3
"""


ENTRY = {
    "org_id": 7,
    "position": 42,
    "changed": datetime(2026, 3, 1, 12, 30, 15, 250000, tzinfo=UTC),
    "actor": "zoë@example.com",
    "subject": "list",
    "key": "3",
    "action": "created",
    "document": '{"name":"Cards"}',
}
PREVIOUS = "ab" * 32


def sql(*statements):
    with connection.cursor() as cursor:
        for statement in statements:
            cursor.execute(statement)


@pytest.fixture
def verify(org, run_command):
    return lambda *options: json.loads(run_command("verify_audit", "--org", org.name, "--json", *options))


def test_the_hash_of_a_known_entry_never_changes():
    """Stored chains depend on it. The answer is from `sha256sum`, over this UTF-8 text:

    [PREVIOUS,"7","42","2026-03-01 12:30:15.250000+00:00","zoë@example.com","list","3","created",DOCUMENT]

    PREVIOUS and DOCUMENT stand for those two texts as JSON strings.
    """
    expected = "281854d8b8bc7f1ff8b953b6dbe3c4d4eb44db4c113567b500cb4c9d93c736a7"
    assert AuditEntry(**ENTRY).hash_after(PREVIOUS) == expected


@pytest.mark.parametrize("name", ["previous", *ENTRY])
def test_the_hash_depends_on_each_input(name):
    values = {"previous": PREVIOUS, **ENTRY}
    value = values[name]
    values[name] = value.replace(microsecond=1) if name == "changed" else value * 2
    previous = values.pop("previous")
    assert AuditEntry(**values).hash_after(previous) != AuditEntry(**ENTRY).hash_after(PREVIOUS)


def test_every_column_of_an_entry_is_an_input_of_its_hash():
    assert {field.attname for field in AuditEntry._meta.concrete_fields} - {"id", "hash"} == set(ENTRY)


def test_text_moved_from_one_input_to_the_next_changes_the_hash():
    moved = AuditEntry(**ENTRY | {"subject": "lis", "key": "t3"})
    assert moved.hash_after(PREVIOUS) != AuditEntry(**ENTRY).hash_after(PREVIOUS)


def test_an_altered_entry_that_was_given_a_new_hash_is_exposed_by_the_next(org, verify):
    earlier, entry = AuditEntry.objects.for_org(org.org_id).filter(position__in=[3, 4]).order_by("position")
    entry.actor = "someone@example.com"
    new_hash = entry.hash_after(earlier.hash)
    sql(f"UPDATE audit_auditentry SET actor = '{entry.actor}', hash = '{new_hash}' WHERE position = 4")
    with pytest.raises(CommandError, match=r"entry 5 .* was altered"):
        verify()


@pytest.mark.parametrize(
    "change",
    [
        "actor = 'someone@example.com'",
        "action = 'deleted'",
        "subject = 'rule'",
        "key = '999'",
        "changed = '2020-01-01 00:00:00'",
        "document = document || ' '",
        "hash = 'f' || 'ake'",
    ],
)
def test_an_altered_entry_is_named(verify, change):
    sql(f"UPDATE audit_auditentry SET {change} WHERE position = 4")
    with pytest.raises(CommandError, match=r"entry 4 .* was altered"):
        verify()


@pytest.mark.parametrize("which", ["first", "middle", "last"])
def test_a_removed_entry_is_named(verify, which):
    position = {"first": 1, "middle": 5, "last": verify()["entries"]}[which]
    sql(f"DELETE FROM audit_auditentry WHERE position = {position}")
    with pytest.raises(CommandError, match=f"entry {position} was removed"):
        verify()


@pytest.mark.parametrize("which", ["before", "after", "far after"])
def test_an_entry_added_at_either_end_is_named(verify, which):
    position = {"before": 0, "after": verify()["entries"] + 1, "far after": 9999}[which]
    sql(COPY.format(position))
    with pytest.raises(CommandError, match=f"entry {position} .* was inserted"):
        verify()


def test_an_entry_squeezed_in_is_named(verify):
    shift = "UPDATE audit_auditentry SET position = position + {} WHERE position >= {}"
    sql(shift.format(1001, 6), shift.format(-1000, 1000), COPY.format(6))
    with pytest.raises(CommandError, match=r"entry 6 .* inserted"):
        verify()


def test_a_head_kept_elsewhere_exposes_a_chain_that_was_cut_and_made_to_look_whole(org, verify):
    before = verify()
    org.ok("POST", "/user-lists", {"name": "Hidden"})
    kept = verify("--head", before["head"].upper())
    sql(
        f"DELETE FROM audit_auditentry WHERE position > {before['entries']}",
        f"UPDATE audit_audithead SET position = {before['entries']}, hash = '{before['head']}'",
    )
    assert verify() == before
    with pytest.raises(CommandError, match="not in the chain"):
        verify("--head", kept["head"])


def test_each_organisation_has_a_chain_of_its_own(org, other_org, verify):
    before = verify()
    other_org.rule("return !HOLD")
    sql(f"DELETE FROM audit_auditentry WHERE org_id = {other_org.org_id} AND position = 2")
    assert verify() == before


def test_simultaneous_changes_do_not_fork_the_chain(at_once, actor, verify):
    before = verify()["entries"]
    at_once(*[lambda n=n: [list_create(actor, name=f"L{n}_{i}") for i in range(3)] for n in range(6)])
    assert verify()["entries"] == before + 18


def test_an_entry_is_rolled_back_with_its_change(org, actor, verify):
    before = verify()
    with transaction.atomic():
        record(actor, Subject.LIST, 1, "created", name="Never")
        transaction.set_rollback(True)
    expect(org.api.put("/settings/runtime", json={"strict_mode_enabled": True, "neutral_outcome": "NOPE"}), 400)
    admin_role = org.ok("GET", "/roles")["roles"][0]["id"]
    assert org.ok("PUT", f"/roles/{admin_role}/permissions", {"permission_ids": []})["success"] is False
    assert verify() == before


def test_creating_a_rule_is_chained_though_the_routes_do_not_list_it(org, verify):
    before = verify()["entries"]
    org.rule("return !HOLD", active=False)
    assert (verify()["entries"], org.ok("GET", "/audit/rules")["total"]) == (before + 1, 0)


def test_the_application_cannot_change_an_entry(org):
    entries = AuditEntry.objects.for_org(org.org_id)
    for attempt in (entries.first().save, entries.first().delete, entries.delete, lambda: entries.update(actor="x")):
        with pytest.raises(AppendOnly):
            attempt()
