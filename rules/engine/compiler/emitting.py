"""The state shared by the parts of the compiler: what the generated code refers to, and what it may cost."""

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
    """A rule's name for a variable, changed so that it cannot be one that the generated code uses."""
    return VARIABLE_PREFIX + name


def attribute(value: ast.expr, name: str) -> ast.expr:
    return ast.Attribute(value, name, _LOAD)


def method_call(value: ast.expr, name: str, *arguments: ast.expr) -> ast.expr:
    return ast.Call(attribute(value, name), list(arguments), [])


class NeedsBudget(Exception):
    """The rule turns out to be one that could run for long."""


class Emitter:
    """Unless `budgeted`, the code never looks at the clock, and NeedsBudget is raised as soon as that is unsafe."""

    def __init__(self, *, budgeted: bool, noted: Mapping[ast.expr, int] | None = None) -> None:
        self._noted = noted or {}
        self.budgeted = budgeted
        self.namespace: dict[str, Any] = {"__builtins__": {}}
        self.sites = [Site(None), Site(None)]  # Line numbers start at 1.
        self._names: dict[int, str] = {}
        self._numbers: dict[Site, int] = {}
        self._cost = 0

    def bind(self, value: object) -> ast.expr:
        """An expression for an object of ours. The generated code can reach no others."""
        name = self._names.setdefault(id(value), f"g{len(self._names)}")
        self.namespace[name] = value
        return load(name)

    def call(self, function: object, *arguments: ast.expr) -> ast.expr:
        return ast.Call(self.bind(function), list(arguments), [])

    def noting(self, node: ast.expr, compiled: ast.expr) -> ast.expr:
        if node not in self._noted:
            return compiled
        return method_call(load("scope"), "note", ast.Constant(self._noted[node]), compiled)

    def budget(self) -> ast.expr:
        if not self.budgeted:
            raise NeedsBudget
        return load("budget")

    def guarded(self, guard: Guard, arguments: list[ast.expr], keywords: list[ast.keyword]) -> ast.expr:
        first = [self.budget()] if guard.budgeted else []
        return self.costly(ast.Call(self.bind(guard.call), first + arguments, keywords), guard.cost)

    def costly(self, operation: ast.expr, cost: int) -> ast.expr:
        """The operation, whose time depends on the size of its operands, followed if need be by a look at the clock."""
        self._cost += cost
        if cost and (self.budgeted or self._cost > _UNBUDGETED_COST):
            return method_call(self.budget(), "timed", operation)
        return operation

    def locate(self, root: NodeT, site: Site) -> NodeT:
        """The node, with every part of it that has no site yet put at this one."""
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
