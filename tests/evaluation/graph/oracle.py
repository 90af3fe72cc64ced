"""The definitions of a graph feature and of a decision's graph, read literally. `history` is in order of arrival."""

from datetime import timedelta

from tests.evaluation.graph.helpers import FIELDS

TOO_MANY = "too many"


def text(value):
    return str(value).lower() if type(value) is bool else str(value)


def entities(event):
    found = set()
    for path, entity_type in FIELDS.items():
        value = event.data.get(path)
        for item in value if type(value) is list else [value]:
            if type(item) in (str, int, float, bool) and item != "":
                found.add((entity_type, text(item)))
    return found


def usable(feature, history, as_of, own_transaction):
    is_received, window = feature.inclusion_policy == "received", timedelta(seconds=feature.window_seconds)
    standing = {}
    for arrival, event in enumerate(history):
        if is_received:
            is_known = event.transaction_id != own_transaction
        else:
            is_known = event.effective_at < as_of and event.observed_at <= as_of
        if is_known:
            claim = (event.is_terminal, event.effective_at, event.observed_at, arrival)
            standing[event.transaction_id] = max(standing.get(event.transaction_id, (claim, event)), (claim, event))
    latest = as_of + min(window, timedelta(seconds=300))
    return [event for _, event in standing.values() if as_of - window <= event.effective_at <= latest]


def count(feature, history, data, as_of, own_transaction=None):
    """Return the value and the number of versions taken, or TOO_MANY."""
    config, left = feature.graph_config, usable(feature, history, as_of, own_transaction)
    found, last, taken = set(), {(feature.entity, text(data[feature.entity_key]))}, []
    for _ in range(config["max_depth"]):
        found |= last
        new = [event for event in left if entities(event) & last]
        left, taken = [event for event in left if not entities(event) & last], taken + new
        last = {each for event in new for each in entities(event) if each[0] in config["allowed_entity_types"]} - found
    found |= last
    if len(taken) + len(found) > config["max_expanded_nodes"]:
        return TOO_MANY
    return sum(entity_type == config["target_entity"] for entity_type, _ in found) if taken else 0, len(taken)


def around(history, root, max_hops):
    """Return the places in the history that a walk with no limit on events reaches, in its order."""
    hops = {root: 0}
    order = [root]
    newest_first = sorted(range(len(history)), key=lambda place: (history[place].effective_at, place), reverse=True)
    for place in order:
        for other in newest_first if hops[place] < max_hops else ():
            if other not in hops and entities(history[place]) & entities(history[other]):
                hops[other] = hops[place] + 1
                order.append(other)
    return order
