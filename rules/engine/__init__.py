"""The rule language and the conditions of identity rules, in plain Python.

`parser` reads and checks a rule's text. `compiler` turns it into an ordinary function, which calls `runtime` for any
operation that needs a limit or a fixed order. `rule` joins these stages, and `tracing` records the conditions that a
run reaches. `casts` prepares an event for the rules. `analysis` finds the numbers in a rule, and `identity` runs the
conditions of identity rules.
"""

from rules.engine.casts import FIELD_TYPES, Caster, CastEvent, FieldError, FieldSpec
from rules.engine.errors import InvalidRule, LimitExceeded, MissingField, Problem, RuleError
from rules.engine.observations import observe
from rules.engine.rule import CompiledRule, Verdict, Vocabulary, compile_rule, verify
from rules.engine.runtime.allowed_names import ATTRIBUTE_NAMES, FUNCTION_NAMES, METHOD_NAMES
from rules.engine.runtime.lists import ListValues
from rules.engine.runtime.results import describe
from rules.engine.runtime.scope import Scope
from rules.engine.tracing import Trace, trace

__all__ = [
    "ATTRIBUTE_NAMES",
    "FIELD_TYPES",
    "FUNCTION_NAMES",
    "METHOD_NAMES",
    "CastEvent",
    "Caster",
    "CompiledRule",
    "FieldError",
    "FieldSpec",
    "InvalidRule",
    "LimitExceeded",
    "ListValues",
    "MissingField",
    "Problem",
    "RuleError",
    "Scope",
    "Trace",
    "Verdict",
    "Vocabulary",
    "compile_rule",
    "describe",
    "observe",
    "trace",
    "verify",
]
