"""Whoever reads a graph or a count that may lack links is told, and so is whoever changes what a rule counts."""

from evaluation.features.links import MOST_VALUES
from tests.evaluation.graph.helpers import FIELDS, graph_definition, serve, set_fields
from tests.jobs.helpers import run_jobs


def warnings_in_answers(org, decision_id, feature_id, rule_id):
    preview = {"event_data": {"user": "u"}, "as_of": "2026-03-01T12:00:00Z"}
    return [
        org.ok("GET", f"/tested-events/{decision_id}/graph").get("warnings"),
        org.ok("POST", f"/features/{feature_id}/preview", preview).get("warnings"),
        org.ok("POST", "/agent-tools/rule-counterexamples", {"rule_id": rule_id})["warnings"] or None,
    ]


def test_answers_warn_until_history_is_linked(org, actor):
    root = org.decide({"user": "u", "card": "a"})["evaluation_id"]
    set_fields(actor)
    ids = root, *serve(org, graph_definition())
    assert ["still being linked" in warning for (warning,) in warnings_in_answers(org, *ids)] == [True] * 3
    run_jobs()
    assert warnings_in_answers(org, *ids) == [None] * 3


def test_an_array_that_is_cut_is_logged_and_answers_warn_of_it(org, actor, caplog):
    set_fields(actor)
    served = serve(org, graph_definition())
    root = org.decide({"user": "u", "devices": [*range(MOST_VALUES)]})["evaluation_id"]
    assert warnings_in_answers(org, root, *served) == [None] * 3
    assert "values of an array" not in caplog.text
    org.decide({"user": "u", "devices": [*range(MOST_VALUES + 1)]})
    assert "values of an array" in caplog.text
    org.decide({"user": "u"})
    assert ["1,000" in warning for (warning,) in warnings_in_answers(org, root, *served)] == [True] * 3


def test_changing_the_fields_that_a_rule_depends_on_is_warned_of(org, actor):
    def put(types):
        body = {"fields": [{"field_path": path, "entity_type": kind} for path, kind in types.items()]}
        return org.ok("PUT", "/settings/graph-fields", body).get("warnings")

    set_fields(actor)
    serve(org, graph_definition())
    assert put(FIELDS | {"shop": "shop"}) is None
    (added,) = put(FIELDS | {"spare": "card"})
    assert ("stat[user.cards]" in added, "too low" in added) == (True, True)
    (removed,) = put({"user": "user", "devices": "device"})
    assert removed.endswith("No field is left for: card.")
