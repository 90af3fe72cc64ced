"""The definition of a feature, read literally. `history` is a list of events in order of arrival."""

import math
import statistics
from contextlib import suppress
from datetime import timedelta
from fractions import Fraction


def same(a, b):
    kinds = [{bool: "boolean", int: "number", float: "number", str: "text"}.get(type(each)) for each in (a, b)]
    return (a is None and b is None) or (kinds[0] is not None and kinds[0] == kinds[1] and a == b)


def same_received(a, b):
    spelt = [str(int(each)) if type(each) in (int, float) and each == int(each) else each for each in (a, b)]
    return same(*spelt)


def as_number(source):
    if type(source) is str:
        with suppress(ValueError):
            source = float(source)
    return source if type(source) is int or (type(source) is float and math.isfinite(source)) else None


def matches(feature, history, data, as_of, own_transaction):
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
    is_same = same_received if is_received else same
    return [
        event
        for _, event in standing.values()
        if as_of - window <= event.effective_at <= as_of + min(window, timedelta(seconds=300))
        and is_same(event.data.get(feature.entity_key), data[feature.entity_key])
        and all(any(same(event.data.get(f["field"]), wanted) for wanted in f["value"]) for f in feature.filters)
    ]


def total(numbers):
    return math.fsum(numbers) if max(map(abs, numbers)) < 2**53 else sum(map(Fraction, numbers))


MATHS = {
    "sum": total,
    "avg": lambda numbers: total(numbers) / len(numbers),
    "min": min,
    "max": max,
    "stddev": statistics.pstdev,
}


def numeric(aggregation, numbers):
    with suppress(OverflowError):
        return float(MATHS[aggregation](numbers)) if numbers else None


def value(feature, history, data, as_of, own_transaction=None):
    found = matches(feature, history, data, as_of, own_transaction)
    sources = [event.data.get(feature.source_field) for event in found]
    if feature.aggregation_type == "count":
        return len(found)
    if feature.aggregation_type == "count_distinct":
        scalars = [source for source in sources if source is not None and same(source, source)]
        return sum(not any(same(source, earlier) for earlier in scalars[:i]) for i, source in enumerate(scalars))
    if feature.aggregation_type == "days_since_first_seen":
        result = max(0, (as_of - min(event.effective_at for event in found)).days) if found else None
    else:
        numbers = [as_number(0 if each is None and feature.null_handling == "zero" else each) for each in sources]
        result = numeric(feature.aggregation_type, [number for number in numbers if number is not None])
    return feature.empty_value if result is None else result
