"""Builds pieces of generated code, and keeps track of what that code refers to and what it may cost."""

import ast
from collections.abc import Mapping
from typing import Any, TypeVar

from rules.engine.runtime.failures import VARIABLE_PREFIX, Site
from rules.engine.runtime.functions import Guard

NodeT = TypeVar("NodeT", bound=ast.AST)

# A rule with no loop whose operations cost no more than this cannot run for long, so it needs no budget.
_UNBUDGETED_COST = 30
_LOAD = ast.Load()


def load(name: str) -> ast.Name:
    return ast.Name(name, _LOAD)


def store(name: str) -> ast.Name:
    return ast.Name(name, ast.Store())


def variable(name: str) -> str:
    """Return the generated name of a rule's variable. The prefix keeps it apart from the compiler's own names."""
    return VARIABLE_PREFIX + name


def attribute(value: ast.expr, name: str) -> ast.expr:
    return ast.Attribute(value, name, _LOAD)


def method_call(value: ast.expr, name: str, *arguments: ast.expr) -> ast.expr:
    return ast.Call(attribute(value, name), list(arguments), [])


class NeedsBudget(Exception):
    """The rule could run for long, so it must be compiled again with a budget."""


class Emitter:
    """Builds the calls of one generated function, and collects its globals and its sites.

    Unless `budgeted`, the code never reads the clock, and NeedsBudget is raised as soon as that is unsafe.
    """

    def __init__(self, *, budgeted: bool, recorded: Mapping[ast.expr, int] | None = None) -> None:
        self._recorded = recorded or {}
        self.budgeted = budgeted
        self.namespace: dict[str, Any] = {"__builtins__": {}}
        self.sites = [Site(None), Site(None)]  # Line numbers start at 1.
        self._names: dict[int, str] = {}
        self._numbers: dict[Site, int] = {}
        self._cost = 0

    def bind(self, value: object) -> ast.expr:
        """Return an expression for one of the engine's objects. The generated code can reach no others."""
        name = self._names.setdefault(id(value), f"g{len(self._names)}")
        self.namespace[name] = value
        return load(name)

    def call(self, function: object, *arguments: ast.expr) -> ast.expr:
        return ast.Call(self.bind(function), list(arguments), [])

    def recording(self, node: ast.expr, compiled: ast.expr) -> ast.expr:
        if node not in self._recorded:
            return compiled
        return method_call(load("scope"), "record", ast.Constant(self._recorded[node]), compiled)

    def budget(self) -> ast.expr:
        if not self.budgeted:
            raise NeedsBudget
        return load("budget")

    def guarded(self, guard: Guard, arguments: list[ast.expr], keywords: list[ast.keyword]) -> ast.expr:
        first = [self.budget()] if guard.budgeted else []
        return self.costly(ast.Call(self.bind(guard.call), first + arguments, keywords), guard.cost)

    def costly(self, operation: ast.expr, cost: int) -> ast.expr:
        """Add up the operation's cost and return it, followed by a check of the time if the rule has a budget."""
        self._cost += cost
        if cost and (self.budgeted or self._cost > _UNBUDGETED_COST):
            return method_call(self.budget(), "timed", operation)
        return operation

    def locate(self, root: NodeT, site: Site) -> NodeT:
        """Assign this site to every part of the node that has none yet, and return the node."""
        number = self._numbers.setdefault(site, len(self.sites))
        if number == len(self.sites):
            self.sites.append(site)
        position = {"lineno": number, "end_lineno": number, "col_offset": 0, "end_col_offset": 0}
        pending: list[object] = [root]
        while pending:
            node = pending.pop()
            if type(node) is list:
                pending += node
            elif isinstance(node, ast.AST) and "lineno" not in (parts := vars(node)):
                pending += parts.values()
                if node._attributes:
                    parts.update(position)
        return root
