"""Builds and grows lists, sets and dicts within the size limit, an item at a time if the source could be endless."""

from collections.abc import Iterable
from typing import Any

from rules.engine.runtime.budget import Budget
from rules.engine.runtime.sizes import COLLECTIONS, bounded, check_size, size_as_item, size_of
from rules.engine.runtime.sorted_sets import SortedSet


def build_list(items: Iterable[Any]) -> list[Any]:
    if type(items) in COLLECTIONS or type(items) in (str, range):
        return list(bounded(items))
    result, size = [], 0
    for item in items:
        size = check_size(size + size_as_item(item))
        result.append(item)
    return result


def build_set(budget: Budget, items: Iterable[Any]) -> SortedSet:
    result = SortedSet()
    size = 0
    for item in budget.keys(items):
        before = len(result)
        result.add(item)
        if len(result) > before:
            size = check_size(size + size_as_item(item))
    return result.changed(budget.key_numbers)


def build_dict(budget: Budget, pairs: Iterable[Any]) -> dict[Any, Any]:
    result: dict[Any, Any] = {}
    size = 0
    for key, value in pairs:
        budget.tick()
        replaced = size_as_item(result[key]) if budget.key(key) in result else 1 - size_as_item(key)
        size = check_size(size + size_as_item(value) - replaced)
        result[key] = value
    return result


def append(budget: Budget, target: list[Any], item: Any, /) -> None:
    budget.grow(target, size_as_item(item))
    target.append(item)


def extend(budget: Budget, target: list[Any], items: Any, /) -> None:
    if type(items) in COLLECTIONS:
        items = list(items)
        budget.grow(target, size_of(items))
        target.extend(items)
    else:
        # One by one, because a generator may be looking at the target: `seen.extend(x for x in xs if x not in seen)`.
        for item in items:
            budget.tick()
            append(budget, target, item)


def add(budget: Budget, target: SortedSet, item: Any, /) -> None:
    if budget.key(item) not in target:
        budget.grow(target, size_as_item(item))
        target.add(item)
        target.changed(budget.key_numbers)


def put(budget: Budget, target: dict[Any, Any], key: Any, value: Any) -> None:
    if budget.key(key) not in target:
        budget.grow(target, size_as_item(key) + size_as_item(value) - 1)
    elif type(target[key]) in COLLECTIONS:  # It may have grown since it was counted, so the dict is measured afresh.
        target[key] = None
        budget.forget(target)
        budget.grow(target, size_as_item(value) - 1)
    else:
        budget.grow(target, size_as_item(value) - size_as_item(target[key]))
    target[key] = value
