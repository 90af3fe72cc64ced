"""The names that a rule may use."""

from rules.engine.runtime.functions import FUNCTIONS
from rules.engine.runtime.methods import GUARDED_METHODS, PLAIN_METHODS

EVENT = "t"
FUNCTION_NAMES = tuple(sorted([*FUNCTIONS, "ip_in", "matches"]))
METHOD_NAMES = tuple(sorted([*GUARDED_METHODS, *PLAIN_METHODS]))
ATTRIBUTE_NAMES = ("day", "days", "hour", "minute", "month", "second", "seconds", "year")

TESTABLE_TYPES: dict[str, type] = {kind.__name__: kind for kind in (bool, dict, float, int, list, str)}
ANNOTATIONS = tuple(sorted([*TESTABLE_TYPES, "set", "tuple"]))
