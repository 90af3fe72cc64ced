"""The rule language, in plain Python.

Text passes through `lexing`, `parsing`, `checking` and `compiling`, and comes out as an ordinary function. Wherever an
operation could be unbounded, that function calls a guard from `operators`, `functions` or `methods`, and a rule that
could run for long carries a `budget`.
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
