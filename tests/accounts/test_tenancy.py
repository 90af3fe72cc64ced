import pytest
from django.apps import apps

from accounts.models import Role, TenantManager, User
from core.db.scoping import UnscopedQuery
from rules.models import Rule
from tests.servers import ROOT

OUR_MODELS = [model for model in apps.get_models() if (ROOT / model._meta.app_label).is_dir()]
SOURCES = [path for app in {model._meta.app_label for model in OUR_MODELS} for path in (ROOT / app).rglob("*.py")]

# Rows that belong to no organisation, or that are found before it is known.
SHARED = {"Organisation", "Session", "OneTimeToken", "Attempt", "ServerKey", "SourceStart"}


@pytest.mark.parametrize("model", [m for m in OUR_MODELS if m.__name__ not in SHARED], ids=lambda m: m.__name__)
def test_every_model_belongs_to_an_organisation_and_must_be_asked_for_one(model):
    assert model._meta.get_field("org").is_relation
    if model.__name__.startswith("Historical"):
        history = model.instance_type.history
        for query in (lambda: history.filter(org_id=1), history.all, lambda: history.for_org(None)):
            with pytest.raises(UnscopedQuery, match=r"history\.for_org"):
                query()
    else:
        assert isinstance(model.objects, TenantManager)
        with pytest.raises(UnscopedQuery):
            model.objects.filter(org_id=1)


def test_a_missing_organisation_does_not_find_the_operators():
    with pytest.raises(UnscopedQuery):
        User.objects.for_org(None)


def test_a_scope_holds_only_its_own_rows(org, other_org):
    assert set(Role.objects.for_org(org.org_id).values_list("org_id", flat=True)) == {org.org_id}


def test_history_holds_only_the_rows_of_its_organisation_or_object(org, other_org):
    first, second, _ = (each.rule("return !HOLD", active=False) for each in (org, org, other_org))
    assert sorted(Rule.history.for_org(org.org_id).values_list("id", flat=True)) == [first, second]
    assert [row.id for row in Rule.objects.fetch(org.org_id, pk=first).history.all()] == [first]


def test_a_row_of_history_finds_its_neighbours_and_differences(org):
    rule = Rule.objects.fetch(org.org_id, pk=org.rule("return !HOLD"))
    org.rule("return !CANCEL")
    org.ok("PUT", f"/rules/{rule.pk}", {"description": "Edited"})
    created, promoted, edited = rule.history.order_by("history_id")
    assert [row.prev_record for row in (created, promoted, edited)] == [None, created, promoted]
    assert [row.next_record for row in (created, promoted, edited)] == [promoted, edited, None]
    assert edited.diff_against(promoted).changed_fields == ["description"]
    assert (rule.history.as_of(promoted.history_date).revision, rule.history.most_recent().revision) == (2, 3)


def test_no_route_or_page_uses_the_unscoped_manager():
    edges = [path for path in SOURCES if {"api", "admin"} & set(path.relative_to(ROOT).parts)]
    assert len(edges) > 20
    assert [str(path) for path in edges if ".unscoped" in path.read_text()] == []
