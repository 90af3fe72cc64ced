import json

import pytest
from django.core.management import CommandError
from django.db import transaction

from core.actor import Actor
from core.errors import Forbidden, InvalidValue
from core.permissions import Permission
from rules.models import UserList
from rules.services import list_import as service
from rules.services import lists
from rules.services.list_import import list_import
from tests.databases import everything_stored


@pytest.fixture
def load(org, run_command, tmp_path, monkeypatch):
    monkeypatch.setattr(service, "BATCH", 3)

    def run(text, *options):
        (tmp_path / "list.txt").write_text(text, encoding="utf-8")
        arguments = (tmp_path / "list.txt", "--org", org.name, "--list", "Domains", "--json", *options)
        return json.loads(run_command("import_list", *arguments))

    return run


def entries(org, *columns):
    user_list = UserList.present(org.org_id).get(name="Domains")
    assert user_list.entry_count == user_list.entries.count()
    return list(user_list.entries.values_list(*columns or ["value"], flat=not columns))


def test_values_are_added_trimmed_and_in_order_to_a_new_list(org, load):
    assert load("# throwaway\nz.example\n 007 \n\nDoe, Jo\nz.example\nZ.example\n%s\\N\n") == {
        "added": 5,
        "skipped": 1,
        "removed": 0,
    }
    assert entries(org) == ["z.example", "007", "Doe, Jo", "Z.example", "%s\\N"]
    history = org.ok("GET", "/audit/user-lists")["items"]
    assert [(row["action"], row["changed_by"]) for row in history] == [
        ("entries_bulk_added", "command:import_list"),
        ("created", "command:import_list"),
    ]


def test_very_many_new_values_are_stored_sorted(org, load, monkeypatch):
    monkeypatch.setattr(service, "KEPT_IN_ORDER", 2)
    load("c\nb\nd\nb\n")
    assert load("z\nb\ny\nx\n") == {"added": 3, "skipped": 1, "removed": 0}
    assert entries(org) == list("bcdxyz")


def test_a_column_of_a_table_can_be_taken(org, load):
    load("seen;Domain\n1;a.example\n2;b.example\n", "--column", "domain")
    assert entries(org) == ["a.example", "b.example"]


def test_replacing_leaves_the_entries_that_stay_untouched_and_serves_at_once(org, load):
    load("a.example\nb.example\n")
    org.rule('if $email.split("@")[-1].lower() in @Domains:\n    return !HOLD')

    def held():
        return [name for name in "abc" if org.decide({"email": f"jo@{name}.EXAMPLE"})["resolved_outcome"]]

    assert held() == ["a", "b"]
    kept = entries(org, "id", "value", "created_at", "added_in")[1]
    assert load("c.example\nb.example\n", "--replace") == {"added": 1, "skipped": 1, "removed": 1}
    assert entries(org, "id", "value", "created_at", "added_in")[0] == kept
    assert held() == ["b", "c"]
    assert load("a.example\n") == {"added": 1, "skipped": 0, "removed": 0}
    assert held() == ["a", "b", "c"]


def test_importing_the_same_file_again_changes_nothing(load):
    load("a\nb\n")
    before = everything_stored()
    assert load("a\nb\n", "--replace") == {"added": 0, "skipped": 2, "removed": 0}
    assert everything_stored() == before


@pytest.mark.parametrize(
    ("text", "options", "cause"),
    [
        ("# nothing today\n\n", (), "holds no value"),
        ("", (), "holds no value"),
        ("b\nc\nd\ne\n" + "x" * 513, (), "Row 5: the value is over the limit of 512"),
        ("b\n", ("--list", ""), "name: .*blank"),
        ("name\nb\n", ("--column", "domain"), "no column 'domain'"),
    ],
)
def test_a_refused_import_changes_nothing(load, text, options, cause):
    load("a\n")
    before = everything_stored()
    with pytest.raises(CommandError, match=cause):
        load(text, "--replace", *options)
    assert everything_stored() == before


def test_another_organisations_list_of_that_name_is_left_alone(org, other_org, load):
    list_import(Actor.for_command(other_org.org_id, "test"), name="Domains", values=["a", "b"], replace=False)
    assert load("a\n", "--replace") == {"added": 1, "skipped": 0, "removed": 0}
    assert entries(other_org) == ["a", "b"]


def test_an_edit_made_while_the_values_are_read_is_taken_into_account(org, actor, load, monkeypatch):
    load("a\n")
    compare = service._compare

    def compare_then_edit(user_list, replace):
        missing = compare(user_list, replace)
        lists.entries_add(actor, user_list.pk, values=["b", "late"])
        monkeypatch.setattr(service, "_compare", compare)
        return missing

    monkeypatch.setattr(service, "_compare", compare_then_edit)
    assert load("b\nc\n", "--replace") == {"added": 1, "skipped": 1, "removed": 2}
    assert entries(org) == ["b", "c"]


def test_it_can_empty_a_list_and_is_undone_with_its_callers_transaction(org, actor, load):
    load("a\n")
    with transaction.atomic():
        assert list_import(actor, name="Domains", values=[""], replace=True) == (0, 1, 1)
        with pytest.raises(InvalidValue, match="NUL"):
            list_import(actor, name="Domains", values=["b", "\0"], replace=False)
        assert entries(org) == []
        transaction.set_rollback(True)
    assert entries(org) == ["a"]


def test_creating_the_list_needs_its_own_permission(org, load):
    load("a\n")
    editor = Actor(org.org_id, "editor", frozenset([Permission.MODIFY_LIST]))
    assert list_import(editor, name="Domains", values=["b"], replace=False).added == 1
    with pytest.raises(Forbidden, match="create_list"):
        list_import(editor, name="Other", values=["b"], replace=False)
    with pytest.raises(Forbidden, match="modify_list"):
        list_import(Actor(org.org_id, "nobody"), name="Domains", values=["c"], replace=False)


@pytest.mark.parametrize("count", [0, 2, 5])
def test_a_list_is_read_whole_however_many_parts_it_is_sent_in(org, actor, monkeypatch, count):
    monkeypatch.setattr("rules.api.lists.ENTRIES_AT_ONCE", 2)
    values = [f'é"]}}{n}' for n in range(count)]
    list_import(actor, name="]}", values=values, replace=False)
    read = org.ok("GET", f"/user-lists/{UserList.present(org.org_id).get().pk}")
    assert (read["name"], read["entry_count"], [each["value"] for each in read["entries"]]) == ("]}", count, values)
