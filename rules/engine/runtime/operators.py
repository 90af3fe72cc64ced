"""Python's operators, with guards that refuse any result beyond the limits."""

import operator
from collections.abc import Callable
from typing import Any

from rules.engine.runtime import containers
from rules.engine.runtime.budget import Budget
from rules.engine.runtime.sizes import (
    COLLECTIONS,
    NUMBERS,
    SEQUENCES,
    SET_VIEWS,
    bounded,
    check_bits,
    check_size,
    remeasured,
    size_of,
)
from rules.engine.runtime.sorted_sets import SortedSet, sorted_set

Operator = Callable[[Any, Any], Any]

_QUICK_TO_COMPARE = 64  # no comparison takes longer than its smaller side


def add(left: Any, right: Any) -> Any:
    # Joining two values can at most double the larger, so it is safe to look afterwards.
    return bounded(left + right)


def subtract(left: Any, right: Any) -> Any:
    return bounded(left - right)


def multiply(left: Any, right: Any) -> Any:
    if type(left) not in NUMBERS:
        _check_repetition(left, right)
    elif type(right) not in NUMBERS:
        _check_repetition(right, left)
    else:
        return bounded(left * right)
    return left * right


def _check_repetition(repeated: Any, times: Any) -> None:
    if isinstance(times, int) and times > 0:
        if type(repeated) is str:
            check_size(len(repeated) * times)
        elif type(repeated) in SEQUENCES:
            check_size(size_of(repeated) * times)


def floor_divide(left: Any, right: Any) -> Any:
    return bounded(left // right)


def modulo(left: Any, right: Any) -> Any:
    if type(left) not in NUMBERS or type(right) not in NUMBERS:
        raise TypeError(f"% is for numbers only, not '{type(left).__name__}' and '{type(right).__name__}'")
    return bounded(left % right)


def power(base: Any, exponent: Any) -> Any:
    if isinstance(base, int) and isinstance(exponent, int) and exponent > 0:
        check_bits((base.bit_length() - 1) * exponent)
    return bounded(base**exponent)


def combine(budget: Budget, operation: Operator, left: Any, right: Any) -> Any:
    """Return the result of `-`, `&`, `|` or `^` where an operand may be a dict's keys or items."""
    # Unlike a set, those take any iterable as the other operand, and hash whatever it holds.
    if type(left) in SET_VIEWS or type(right) in SET_VIEWS:
        left, right = _as_keys(budget, left), _as_keys(budget, right)
    return bounded(sorted_set(operation(left, right), budget.key_numbers))


def _as_keys(budget: Budget, operand: Any) -> Any:
    if type(operand) is SortedSet:  # Python treats a subclass differently, in which of 1 and 1.0 it keeps.
        return set(operand)
    keys = containers.build_list(budget.keys(operand))
    return operand if type(operand) in COLLECTIONS else keys


def set_operation(operation: Operator, left: Any, right: Any) -> Any:
    """Return the result of `&`, `|` or `^` where neither operand can be a dict's keys or items."""
    return bounded(operation(left, right))


def contains(item: Any, holder: Any) -> bool:
    """Return `item in holder`, for a rule whose collections can grow after they are measured."""
    if type(item) in COLLECTIONS and type(holder) not in (set, SortedSet, dict) and size_of(item) > _QUICK_TO_COMPARE:
        remeasured(holder)
    return item in holder


def add_in_place(budget: Budget, left: Any, right: Any) -> Any:
    if not isinstance(left, list):
        return bounded(left + right)
    containers.extend(budget, left, right)
    return left


def multiply_in_place(budget: Budget, left: Any, right: Any) -> Any:
    product = multiply(left, right)
    if not isinstance(left, list):
        return product
    budget.forget(left)
    left[:] = product
    return left


def combine_in_place(budget: Budget, operation: Operator, left: Any, right: Any) -> Any:
    """Return the result of `-=`, `&=`, `|=` or `^=`.

    In a loop, these must not measure the whole of `left` each time.
    """
    both_sets = type(left) is SortedSet and type(right) is SortedSet
    if operation is operator.ior and both_sets:
        for item in budget.keys(right):
            containers.add(budget, left, item)
        return left
    if operation is operator.ior and type(left) is dict:
        for key, value in list(right.items()) if type(right) is dict else right:
            budget.tick()
            containers.put(budget, left, key, value)
        return left
    budget.forget(left)
    if both_sets and operation is not operator.ixor:
        return operation(left, right)
    return combine(budget, operation, left, right)


def unchanged(value: Any) -> Any:
    """Return the value. The call hides a literal from Python's compiler, which warns about one beside `is`."""
    return value
