"""Runs a rule and records each condition that it reaches. Serving uses another compiled form, and is not slowed."""

import ast
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any, NamedTuple

from rules.engine.compiler.compiling import generate
from rules.engine.errors import InvalidRule, RuleError
from rules.engine.parser.checking import Findings, check
from rules.engine.parser.lexing import Masked, ReferenceKind
from rules.engine.parser.parsing import Tree, parse
from rules.engine.parser.source import Source
from rules.engine.parser.syntax import walk
from rules.engine.rule import compile_rule
from rules.engine.runtime.results import to_outcome
from rules.engine.runtime.scope import Scope

# A loop may reach its conditions a hundred thousand times, and nobody reads that many.
MAX_CONDITIONS = 1000


class ConditionTrace(NamedTuple):
    """One test that a run reached. `line` and `column` count from 1."""

    source: str
    line: int
    column: int
    values: dict[str, Any]  # each `$path` and `stat[...]` in it that has a value, keyed as written
    subscripts: dict[str, Any]  # likewise each `t["key"]`
    result: bool


class Trace(NamedTuple):
    """The outcome or the error of one run, and the conditions that it reached."""

    outcome: str | None
    error: RuleError | None
    conditions: list[ConditionTrace]
    is_cut_short: bool


@dataclass(slots=True)
class _RecordingScope(Scope):
    reached: list[tuple[int, bool]] = field(default_factory=list)

    def record(self, test: int, value: Any) -> Any:
        if len(self.reached) <= MAX_CONDITIONS:
            self.reached.append((test, bool(value)))
        return value


def trace(source: str, scope: Scope) -> Trace:
    """Run a valid rule and return its trace. A condition comes after any that are inside it."""
    traced, recording = _traced(source), _RecordingScope(scope.event, scope.lists, scope.stats)
    outcome, error = None, None
    try:
        outcome = traced.decide(recording)
    except RuleError as failure:
        error = failure
    reached = recording.reached[:MAX_CONDITIONS]
    described = {key: traced.describe(*key, scope) for key in set(reached)}
    is_cut_short = len(recording.reached) > MAX_CONDITIONS or traced.is_too_deep
    return Trace(outcome, error, [described[key] for key in reached], is_cut_short)


class _Traced:
    def __init__(self, text: str) -> None:
        self._source = Source(text)
        self._tree: Tree = parse(Masked(self._source))
        self._findings: Findings = check(self._tree)
        self._tests = list(dict.fromkeys(_tests_in(self._tree)))
        self.is_too_deep = False
        try:
            recorded = {test: number for number, test in enumerate(self._tests)}
            self.decide = generate(self._tree, self._findings, to_outcome, recorded)
        except (InvalidRule, RecursionError):  # the recording calls took a rule that was just within the limit past it
            self.decide, self.is_too_deep = compile_rule(text).decide, True

    def describe(self, number: int, result: bool, scope: Scope) -> ConditionTrace:
        test = self._tests[number]
        values: dict[str, Any] = {}
        subscripts: dict[str, Any] = {}
        parts = (node for node in ast.walk(test) if isinstance(node, ast.expr))
        for node in sorted(parts, key=lambda node: (node.lineno, node.col_offset)):
            reference = self._tree.references.get(node)
            if reference and reference.kind is ReferenceKind.FIELD:
                values |= _found(reference.written, scope.event, reference.name.split("."))
            elif reference and reference.kind is ReferenceKind.FEATURE:
                # The copy holds only what has been computed, so describing a condition computes nothing.
                values |= _found(reference.written, dict(scope.stats), [reference.name])
            elif keys := self._findings.event_reads.get(node):
                subscripts |= _found(self._source.segment(node), scope.event, keys)
        return ConditionTrace(self._source.segment(test), test.lineno, test.col_offset + 1, values, subscripts, result)


_traced = lru_cache(maxsize=1024)(_Traced)


def _tests_in(tree: Tree) -> Iterator[ast.expr]:
    """Yield every comparison, and every other expression that is tested for truth."""
    asked: list[ast.expr] = []
    for node in walk(tree.body):
        match node:
            case ast.Compare() | ast.UnaryOp(op=ast.Not()):
                asked.append(node)
            case ast.If() | ast.IfExp():
                asked.append(node.test)
            case ast.comprehension():
                asked += node.ifs
            case ast.BoolOp():
                asked += node.values[:-1]
    for node in asked:
        match node:
            case ast.BoolOp():
                asked.append(node.values[-1])
            case ast.UnaryOp(op=ast.Not(), operand=ast.BoolOp() | ast.Compare() as inner):
                asked.append(inner)
            case _:
                yield node


def _found(written: str, value: Any, keys: list[str]) -> dict[str, Any]:
    """Return `{written: value}` for the value under the keys, or `{}` if it is absent."""
    for key in keys:
        if not isinstance(value, dict) or key not in value:
            return {}
        value = value[key]
    return {written: value}
