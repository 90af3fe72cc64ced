"""Graph fields and graph features in the console."""

from django.test import Client
from django.urls import reverse

from accounts.models import User
from rules.models import Feature
from rules.services.graph_fields import graph_fields_of
from tests.evaluation.graph.helpers import graph_definition, set_fields
from tests.jobs.helpers import run_jobs

PAGE = "/admin/graph-fields/"
FORM = {
    "name": "Cards",
    "entity": "user",
    "feature_name": "cards",
    "entity_key": "user",
    "aggregation_type": "graph_distinct_count",
    "window_seconds": "1 hour",
    "null_handling": "exclude",
    "target_entity": "card",
    "allowed_entity_types": "user, card,",
    "max_depth": "2",
    "max_expanded_nodes": "",
}


def rows(*pairs):
    return {
        f"{name}_{n}": text for n, pair in enumerate(pairs) for name, text in zip(("path", "type"), pair, strict=True)
    }


def test_graph_fields_are_added_and_removed_and_the_page_says_when_history_is_unlinked(console, org):
    assert console.post(PAGE, rows((" card.id ", "card"), ("user", "user"), ("", ""))).status_code == 302
    assert graph_fields_of(org.org_id) == {"card.id": "card", "user": "user"}
    assert "can be too low" in console.get(PAGE).text
    run_jobs()
    page = console.get(PAGE).text
    assert ("can be too low" in page, 'value="card.id"' in page) == (False, True)
    console.post(PAGE, rows(("", "card"), ("user", "person")))
    assert graph_fields_of(org.org_id) == {"user": "person"}


def test_bad_graph_fields_are_explained_and_change_nothing(console, org, actor):
    stored = set_fields(actor)
    for data, fault in (
        (rows(("a", "")), "Say what type of entity a names"),
        (rows(("a", "1x")), "do not start with a digit"),
        (rows(("a", "x"), ("a", "y")), "is given twice"),
        ({}, "without its fields"),
    ):
        assert fault in console.post(PAGE, data).text
    reader = Client()
    reader.force_login(User.unscoped.get(email=org.member("view_features")))
    assert (reader.get(PAGE).status_code, reader.post(PAGE, rows(("a", "x"))).status_code) == (200, 403)
    assert graph_fields_of(org.org_id) == stored


def test_a_graph_feature_is_defined_with_the_form_and_its_hidden_inputs_are_ignored(console, org):
    add = reverse("admin:rules_feature_add")
    for name, text in (("max_depth", "7"), ("max_expanded_nodes", "many"), ("allowed_entity_types", "user")):
        assert list(console.post(add, FORM | {name: text}).context["form"].errors) == [name]
    hidden = {"source_field": "amount", "empty_value": "x", "filter_0_field": "a", "filter_0_kind": "number"}
    assert console.post(add, FORM | hidden).status_code == 302
    feature = Feature.objects.for_org(org.org_id).get()
    config = {"target_entity": "card", "allowed_entity_types": ["user", "card"], "max_depth": 2}
    assert (feature.graph_config, feature.filters) == (config | {"max_expanded_nodes": 10_000}, [])
    console.post(reverse("admin:rules_feature_change", args=[feature.pk]), FORM | {"aggregation_type": "count"})
    assert Feature.objects.for_org(org.org_id).get().graph_config is None


def test_a_graph_feature_is_shown_with_the_types_that_no_field_names(console, org, actor):
    set_fields(actor, {"user": "user", "card": "card"})
    feature_id = org.ok("POST", "/features", graph_definition())["feature"]["fd_id"]
    page = console.get(reverse("admin:rules_feature_change", args=[feature_id])).text
    assert "Count of card entities within 4 steps of user over 1 hour" in page
    assert 'value="user, card, device"' in page
    assert "No graph field has the type device." in page
    assert "No graph field" in console.get(reverse("admin:rules_feature_changelist")).text
