"""Compiles a checked rule to a Python function that has no builtins."""

import ast
from collections.abc import Callable, Mapping
from functools import partial
from types import CodeType, FunctionType
from typing import Any

from rules.engine.compiler.emitting import Emitter, NeedsBudget, attribute, load, store, variable
from rules.engine.compiler.expressions import Expressions
from rules.engine.compiler.mutations import Effects
from rules.engine.errors import InvalidRule, Problem
from rules.engine.limits import MAX_COMPILED_DEPTH
from rules.engine.parser.checking import Findings
from rules.engine.parser.parsing import TOO_DEEP, Tree
from rules.engine.parser.returns import outcome_in
from rules.engine.runtime.allowed_names import EVENT
from rules.engine.runtime.budget import Budget
from rules.engine.runtime.failures import FILENAME, Site, translate
from rules.engine.runtime.scope import Scope, private_event

# Python allows one function 20 nested loops and `try` blocks, so deeper loops go in an inner function, which
# answers with one of these unless the rule returned.
_LOOPS_PER_FUNCTION = 15
_FINISHED, _BROKEN = object(), object()


def generate(
    tree: Tree, findings: Findings, finish: Callable[[Any], Any], recorded: Mapping[ast.expr, int] | None = None
) -> Callable[[Scope], Any]:
    """Return the rule as a function, which passes any result that it computes through `finish`.

    It passes the value of each `recorded` expression through its scope's `record`, with that expression's number.
    """
    effects = Effects(tree)
    try:
        emitter = Emitter(budgeted=False, recorded=recorded)
        definition = _Statements(tree, findings, effects, emitter, finish).function()
    except NeedsBudget:
        emitter = Emitter(budgeted=True, recorded=recorded)
        definition = _Statements(tree, findings, effects, emitter, finish).function()
    _check_depth(definition)
    module = compile(ast.Module([definition], []), FILENAME, "exec", dont_inherit=True)
    code = next(constant for constant in module.co_consts if isinstance(constant, CodeType))
    return FunctionType(code, emitter.namespace)


def _check_depth(root: ast.AST) -> None:
    """Raise InvalidRule if the tree is too deep. Python's own limit varies with its version and the caller's stack."""
    level = [root]
    for _ in range(MAX_COMPILED_DEPTH):
        if not (level := [child for node in level for child in ast.iter_child_nodes(node)]):
            return
    raise InvalidRule([Problem(TOO_DEEP, 1, 1)])


def _define(name: str, parameters: list[str], body: list[ast.stmt]) -> ast.stmt:
    signature = ast.arguments([], [ast.arg(parameter) for parameter in parameters], None, [], [], None, [])
    return ast.FunctionDef(name, signature, body, [])


def _assign(name: str, value: ast.expr) -> ast.stmt:
    return ast.Assign([store(name)], value)


class _Statements:
    def __init__(
        self, tree: Tree, findings: Findings, effects: Effects, emitter: Emitter, finish: Callable[[Any], Any]
    ) -> None:
        self._tree = tree
        self._effects = effects
        self._emit = emitter
        self._finish = finish
        self._variables = sorted(map(variable, findings.variables))
        self._expressions = Expressions(tree, findings, effects, emitter)

    def function(self) -> ast.stmt:
        emit = self._emit
        failure = emit.call(partial(translate, emit.sites), load("error"))
        handler = ast.ExceptHandler(emit.bind(Exception), "error", [ast.Raise(failure, ast.Constant(None))])
        body = ast.Try(self._preamble() + self._block(self._tree.body, 0), [handler], [], [])
        return emit.locate(_define("rule", ["scope"], [body]), Site(None))

    def _preamble(self) -> list[ast.stmt]:
        emit, event = self._emit, attribute(load("scope"), "event")
        if self._effects.changes_values:
            event = emit.call(private_event, event, emit.bind(self._effects.event_keys))
        statements = [_assign("event", event)]
        if self._effects.uses_whole_event:
            statements.append(_assign(variable(EVENT), load("event")))
        if emit.budgeted:
            statements.append(_assign("budget", emit.call(Budget)))
        # A bare annotation does nothing, but makes the variable this function's even if only an inner one assigns it.
        return statements + [ast.AnnAssign(store(name), ast.Constant(None), None, 1) for name in self._variables]

    def _block(self, block: list[ast.stmt], loops: int) -> list[ast.stmt]:
        return [self._emit.locate(made, Site(node.lineno)) for node in block for made in self._statement(node, loops)]

    def _statement(self, node: ast.stmt, loops: int) -> list[ast.stmt]:
        expression = partial(self._expressions.compile, parent=node)
        match node:
            case ast.If():
                return self._branches(node, loops)
            case ast.For():
                return self._loop(node, loops)
            case ast.Return(value=ast.expr() as value):
                is_outcome = outcome_in(self._tree, value)
                return [
                    ast.Return(expression(value) if is_outcome else self._emit.call(self._finish, expression(value)))
                ]
            case ast.Expr():
                return [ast.Expr(expression(node.value))]
            case ast.Assign():
                return [ast.Assign([expression(target) for target in node.targets], expression(node.value))]
            case ast.AnnAssign(value=ast.expr() as value):
                return [ast.Assign([expression(node.target)], expression(value))]
            case ast.AugAssign(target=ast.Name(id=name)):
                arithmetic = self._expressions.arithmetic
                operate = arithmetic.in_place if self._effects.is_in_place(node) else arithmetic.binary
                return [_assign(variable(name), operate(load(variable(name)), node.op, expression(node.value)))]
        return [type(node)()]  # `pass`, `break`, `continue` or a bare `return`.

    def _branches(self, node: ast.If, loops: int) -> list[ast.stmt]:
        # An `elif` is an `if` inside the `else`, and there may be hundreds, so they are not left to recursion.
        branches = [node]
        while len(rest := branches[-1].orelse) == 1 and isinstance(rest[0], ast.If):
            branches.append(rest[0])
        otherwise = self._block(rest, loops)
        for branch in reversed(branches):
            made = ast.If(self._expressions.compile(branch.test, branch), self._block(branch.body, loops), otherwise)
            otherwise = [self._emit.locate(made, Site(branch.lineno))]
        return otherwise

    def _loop(self, node: ast.For, loops: int) -> list[ast.stmt]:
        emit, expressions = self._emit, self._expressions
        target, items = expressions.compile(node.target, node), expressions.passes(expressions.compile(node.iter, node))
        otherwise = self._block(node.orelse, loops)
        if loops < _LOOPS_PER_FUNCTION:
            return [ast.For(target, items, self._block(node.body, loops + 1), otherwise)]
        loop = ast.For(target, items, self._block(node.body, 1), [ast.Return(emit.bind(_FINISHED))])
        shared = [ast.Nonlocal(self._variables)] if self._variables else []
        returned = ast.Compare(load("ending"), [ast.IsNot()], [emit.bind(_BROKEN)])
        return [
            _define("inner", [], [*shared, loop, ast.Return(emit.bind(_BROKEN))]),
            _assign("ending", ast.Call(load("inner"), [], [])),
            ast.If(
                ast.Compare(load("ending"), [ast.Is()], [emit.bind(_FINISHED)]),
                otherwise or [ast.Pass()],
                [ast.If(returned, [ast.Return(load("ending"))], [])],
            ),
        ]
