from core.api import ApiView, Data, Serializer, fields, operation
from core.permissions import Permission
from evaluation.features.links import LinkedEntity
from evaluation.graph.services.decision_graphs import DecisionGraph, decision_graph, entity_graph
from evaluation.models import Decision

LONGEST_VALUE = 1024


class GraphQuery(Serializer):
    max_events = fields.Integer(min_value=1, max_value=100, default=25, help_text="The decision's own is one of them")
    max_hops = fields.Integer(min_value=1, max_value=5, default=3)
    expand_entity_type = fields.Text(allow_blank=True, required=False)
    expand_entity_value_hash = fields.Text(allow_blank=True, required=False)


class GraphNode(Serializer):
    id = fields.Text()
    kind = fields.Choice(["event", "entity"])
    label = fields.Text()  # type: ignore[assignment]
    root = fields.Boolean()  # type: ignore[assignment]
    expandable = fields.Boolean()
    transaction_id = fields.Text(allow_null=True)
    event_version = fields.Integer(allow_null=True)
    effective_at = fields.Moment(allow_null=True)
    entity_type = fields.Text(allow_null=True)
    entity_value = fields.Text(allow_null=True, help_text=f"Its first {LONGEST_VALUE} characters")
    entity_value_hash = fields.Text(allow_null=True, help_text="The SHA-256 of the whole value, in hexadecimal")


class GraphEdge(Serializer):
    id = fields.Text()
    source = fields.Text()  # type: ignore[assignment]
    target = fields.Text()
    field_path = fields.Text()
    label = fields.Text()  # type: ignore[assignment]


class Graph(Serializer):
    nodes = GraphNode(many=True)
    edges = GraphEdge(many=True)
    root_event_node_id = fields.Text()
    max_events = fields.Integer()
    max_hops = fields.Integer()
    event_count = fields.Integer()
    truncated = fields.Boolean(help_text="`max_events` left an event out")
    warnings = fields.List(fields.Text(), required=False, help_text="Present if links may be missing")


def _event_node(decision: Decision, *, is_root: bool) -> Data:
    facts = {name: getattr(decision, name) for name in ("transaction_id", "event_version", "effective_at")}
    names = {"id": f"event:{decision.pk}", "kind": "event", "label": decision.transaction_id}
    return {**names, "root": is_root, "expandable": False, **facts}


def _entity_node(entity: LinkedEntity) -> Data:
    value, digest = entity.text[:LONGEST_VALUE], entity.digest
    facts = {"entity_type": entity.type, "entity_value": value, "entity_value_hash": digest}
    names = {"id": f"entity:{entity.type}:{digest}", "kind": "entity", "label": f"{entity.type}: {value}"}
    return {**names, "root": False, "expandable": True, **facts}


def _drawn(graph: DecisionGraph) -> Data:
    events = [_event_node(event.decision, is_root=not place) for place, event in enumerate(graph.events)]
    linked = dict.fromkeys(entity for event in graph.events for _, entity in event.links)
    entities = {entity: _entity_node(entity) for entity in linked}
    ends = (
        (node["id"], entities[entity]["id"], path)
        for node, event in zip(events, graph.events, strict=True)
        for path, entity in event.links
    )
    return {
        "nodes": [*events, *entities.values()],
        "edges": [{"id": f"{a}->{b}:{p}", "source": a, "target": b, "field_path": p, "label": p} for a, b, p in ends],
        "root_event_node_id": events[0]["id"],
        "event_count": len(events),
        "truncated": graph.is_truncated,
        **({"warnings": graph.warnings} if graph.warnings else {}),
    }


class GraphView(ApiView):
    @operation(Permission.VIEW_RULES, query=GraphQuery, answer=Graph)
    def get(self, evaluation_decision_id: int, query: Data) -> Data:
        """Read the events and entities around a decision.

        With both `expand_` parameters, it gives the decision and that entity's newest events instead.
        """
        entity_type, digest = query.get("expand_entity_type"), query.get("expand_entity_value_hash")
        most, hops = query["max_events"], query["max_hops"]
        if entity_type and digest:
            graph = entity_graph(
                self.actor, evaluation_decision_id, max_events=most, entity_type=entity_type, digest=digest
            )
        else:
            graph = decision_graph(self.actor, evaluation_decision_id, max_events=most, max_hops=hops)
        return {**_drawn(graph), "max_events": most, "max_hops": hops}
