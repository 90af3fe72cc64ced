from rules.services.graph_fields import graph_fields_set

FIELDS = {"user": "user", "card": "card", "devices": "device", "payee": "user"}


def set_fields(actor, fields=FIELDS):
    return graph_fields_set(actor, fields=fields.items())


def graph_definition(name="cards", policy="received", window=3600, **config):
    """The definition of `stat[user.<name>]`, as the API takes it."""
    return {
        "name": name,
        "entity": "user",
        "feature_name": name,
        "entity_key": "user",
        "feature_kind": "graph",
        "aggregation_type": "graph_distinct_count",
        "window_seconds": window,
        "inclusion_policy": policy,
        "graph_config": {"target_entity": "card", "allowed_entity_types": ["user", "card", "device"], **config},
    }


def serve(org, definition, threshold=3):
    """Define and activate a feature, and put a rule that reads it into service. Return the ids of both."""
    feature = org.ok("POST", "/features", definition)["feature"]
    org.ok("POST", f"/features/{feature['fd_id']}/activate")
    return feature["fd_id"], org.rule(f"if {feature['available_as']} >= {threshold}:\n    return !HOLD")


def shown_events(org, decision_id, **params):
    nodes = org.ok("GET", f"/tested-events/{decision_id}/graph", params=params)["nodes"]
    return [node["label"] for node in nodes if node["kind"] == "event"]
