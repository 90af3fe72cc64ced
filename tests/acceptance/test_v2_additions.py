"""Graph fields, the graph around a decision, and graph features."""

import hashlib

import pytest

from tests.clients import expect, pick

FIELDS = {"user": "user", "card.id": "card", "devices": "device"}
NOON = "2026-03-01T12:00:00Z"


def map_fields(org):
    fields = [{"field_path": path, "entity_type": kind} for path, kind in FIELDS.items()]
    org.ok("PUT", "/settings/graph-fields", {"fields": fields})


def pay(org, transaction_id, minute, user, card, **data):
    at = f"2026-03-01T10:{minute:02}:00Z"
    event = {"user": user, "card": {"id": card}, **data}
    return org.decide(event, transaction_id=transaction_id, effective_at=at, observed_at=at)["evaluation_id"]


def chain(org):
    """u1 -a- c1 -b- u2 -c- c2, and a stranger. Returns the decision of `a`."""
    map_fields(org)
    root = pay(org, "a", 0, "u1", "c1")
    pay(org, "b", 1, "u2", "c1")
    pay(org, "c", 2, "u2", "c2")
    pay(org, "stranger", 3, "u9", "c9")
    return root


def graph(org, decision_id, **params):
    return org.ok("GET", f"/tested-events/{decision_id}/graph", params=params)


def labels(body, kind="event"):
    return sorted(node["label"] for node in body["nodes"] if node["kind"] == kind)


def definition(name="cards", **config):
    return {
        "name": name,
        "entity": "user",
        "feature_name": name,
        "entity_key": "user",
        "feature_kind": "graph",
        "aggregation_type": "graph_distinct_count",
        "window_seconds": 86400,
        "graph_config": {"target_entity": "card", "allowed_entity_types": ["user", "card"], **config},
    }


def feature(org, body):
    return org.ok("POST", "/features", body)["feature"]["fd_id"]


def preview(org, feature_id, as_of=NOON, user="u1"):
    return org.api.post(f"/features/{feature_id}/preview", json={"event_data": {"user": user}, "as_of": as_of})


def reach(org, feature_id, **fields):
    return pick(expect(preview(org, feature_id, **fields), 200), "value", "matched_event_count")


# The graph around a decision


def test_a_decision_is_drawn_with_its_entities(org):
    map_fields(org)
    body = graph(org, pay(org, "a", 0, "u1", None, devices=["d1", "d1", 7, True, "", None, {"id": "d2"}]))
    assert pick(body, "max_events", "max_hops", "event_count", "truncated") == (25, 3, 1, False)
    assert labels(body, "entity") == ["device: 7", "device: d1", "device: true", "user: u1"]
    nodes = {node["id"]: node for node in body["nodes"]}
    root, digest = body["root_event_node_id"], hashlib.sha256(b"u1").hexdigest()
    assert pick(nodes[root], "root", "expandable", "transaction_id", "event_version") == (True, False, "a", 1)
    assert nodes[root]["effective_at"] == "2026-03-01T10:00:00Z"
    user = f"entity:user:{digest}"
    assert pick(nodes[user], "expandable", "entity_value", "entity_value_hash") == (True, "u1", digest)
    edge = {"id": f"{root}->{user}:user", "source": root, "target": user, "label": "user", "field_path": "user"}
    assert (edge in body["edges"], len(body["edges"])) == (True, 4)


def test_the_graph_is_bounded_and_can_be_expanded(org, other_org):
    root = chain(org)
    assert labels(graph(org, root)) == ["a", "b", "c"]
    near = graph(org, root, max_hops=1)
    assert (labels(near), near["truncated"]) == (["a", "b"], False)
    assert pick(graph(org, root, max_events=2), "event_count", "truncated") == (2, True)
    card = {"expand_entity_type": "card", "expand_entity_value_hash": hashlib.sha256(b"c2").hexdigest()}
    assert labels(graph(org, root, **card)) == ["a", "c"]
    pay(org, "b", 30, "u3", "c3")
    assert labels(graph(org, root)) == ["a", "b", "c"]
    for query in ("max_events=0", "max_events=101", "max_hops=0", "max_hops=6"):
        expect(org.api.get(f"/tested-events/{root}/graph?{query}"), 422)
    expect(other_org.api.get(f"/tested-events/{root}/graph"), 404)
    expect(org.api_with("view_features").get(f"/tested-events/{root}/graph"), 403)


@pytest.mark.differs
def test_graph_fields_are_a_setting_and_reach_back(org):
    assert org.ok("GET", "/settings/graph-fields") == {"fields": []}
    root, _ = pay(org, "a", 0, "u1", "c1"), pay(org, "b", 1, "u1", "c2")
    body = {"fields": [{"field_path": "user", "entity_type": "user"}]}
    expect(org.api_with("view_features").put("/settings/graph-fields", json=body), 403)
    expect(org.api.put("/settings/graph-fields", json={"fields": body["fields"] * 2}), 422)
    assert org.ok("PUT", "/settings/graph-fields", body) == org.ok("GET", "/settings/graph-fields") == body
    org.eventually(lambda: labels(graph(org, root)) == ["a", "b"])


# Graph features


def test_a_graph_definition_is_completed_and_checked(org):
    made = org.ok("POST", "/features", definition(allowed_entity_types=["user", " card", "card", ""]))["feature"]
    assert pick(made, "feature_kind", "available_as") == ("graph", "stat[user.cards]")
    assert made["graph_config"] == definition(max_depth=4, max_expanded_nodes=10000)["graph_config"]
    for wrong in (
        definition("x", max_depth=7),
        definition("x", max_expanded_nodes=50001),
        definition("x", target_entity="device"),
        definition("x", allowed_entity_types=["card"]),
        definition("x", colour="red"),
        definition("x") | {"graph_config": None},
        definition("x") | {"source_field": "amount"},
        definition("x") | {"aggregation_type": "count"},
        definition("x") | {"feature_kind": "aggregate"},
    ):
        expect(org.api.post("/features", json=wrong), 422)


def test_a_graph_feature_counts_what_is_within_reach(org):
    chain(org)
    depths = [feature(org, definition(f"cards_{depth}", max_depth=depth)) for depth in (1, 2, 3)]
    assert [reach(org, feature_id) for feature_id in depths] == [(1, 1), (1, 2), (2, 3)]
    assert reach(org, feature(org, definition("users", target_entity="user"))) == (2, 3)
    assert reach(org, depths[2], user="nobody") == (0, 0)
    assert reach(org, depths[2], user=None) == (None, 0)
    pay(org, "d", 4, "u1", "c1", devices="shared")
    pay(org, "e", 5, "u7", "c7", devices="shared")
    assert reach(org, depths[2]) == (2, 4)
    assert reach(org, feature(org, definition("wide", allowed_entity_types=["user", "card", "device"]))) == (3, 5)


def test_a_graph_feature_sees_the_world_as_of_the_event(org):
    chain(org)
    feature_id = feature(org, definition())
    org.ok("POST", f"/features/{feature_id}/activate")
    org.rule("if stat[user.cards] >= 2:\n    return !HOLD")
    assert reach(org, feature_id, as_of="2026-03-01T10:02:00Z") == (1, 2)
    assert reach(org, feature_id, as_of="2026-03-02T10:00:01Z") == (0, 0)
    assert org.decide({"user": "u1"})["resolved_outcome"] == "HOLD"
    pay(org, "b", 30, "u2", "c2")
    assert reach(org, feature_id) == (1, 1)
    assert reach(org, feature_id, as_of="2026-03-01T10:29:00Z") == (2, 3)
    assert org.decide({"user": "u1"})["resolved_outcome"] is None


def test_a_walk_past_its_limit_refuses_the_event(org):
    chain(org)
    assert reach(org, feature(org, definition("enough", max_expanded_nodes=7))) == (2, 3)
    org.ok("POST", f"/features/{feature(org, definition(max_expanded_nodes=6))}/activate")
    org.rule("if stat[user.cards] >= 2:\n    return !HOLD")
    expect(org.evaluate({"user": "u1"}), 400)
    expect(org.evaluate({"user": "u9"}), 200)


@pytest.mark.differs
def test_a_preview_past_the_limit_is_a_bad_request(org):
    chain(org)
    expect(preview(org, feature(org, definition(max_expanded_nodes=3))), 400)
