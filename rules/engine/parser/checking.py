"""Checks every node of a rule against the language, and collects what the compiler needs to know."""

import ast
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import NamedTuple

from rules.engine.errors import Problem, excerpt, printable
from rules.engine.parser.grammar import refusal
from rules.engine.parser.lexing import ReferenceKind
from rules.engine.parser.parsing import Tree
from rules.engine.parser.returns import indirect_returns
from rules.engine.parser.source import Located, problem_at
from rules.engine.parser.syntax import (
    Comprehension,
    Display,
    is_scalar,
    names_in,
    string_in,
    subscript_chain,
    targets_of,
    walk,
)
from rules.engine.runtime.allowed_names import (
    ANNOTATIONS,
    ATTRIBUTE_NAMES,
    EVENT,
    FUNCTION_NAMES,
    METHOD_NAMES,
    TESTABLE_TYPES,
)
from rules.engine.runtime.patterns import Pattern, Patterns

_SUGGESTIONS = {"true": "True", "false": "False", "none": "None", "null": "None", "stat": "stat[entity.name]"}


@dataclass(slots=True)
class Findings:
    """A rule's problems, and what it assigns and reads."""

    variables: set[str]
    problems: list[Problem] = field(default_factory=list)
    params: set[str] = field(default_factory=set)
    event_reads: dict[ast.AST, list[str]] = field(default_factory=dict)  # Each `t["a"]["b"]` that is surely the event.
    type_names: set[ast.AST] = field(default_factory=set)
    patterns: dict[ast.AST, Pattern] = field(default_factory=dict)


class _Context(NamedTuple):
    """The context of a node: the variables of each comprehension around it, and whether it is in a loop."""

    bound: tuple[frozenset[str], ...] = ()
    in_loop: bool = False

    def binds(self, name: str) -> bool:
        return any(name in names for names in self.bound)


_Work = list[tuple[ast.AST, _Context]]


def check(tree: Tree) -> Findings:
    """Return the rule's problems, and what it assigns and reads."""
    return _Checker(tree).check()


def _within(context: _Context, nodes: Iterable[ast.AST | None]) -> _Work:
    return [(node, context) for node in nodes if isinstance(node, Located)]


class _Checker:
    """Visits nodes in the order they run. Each visit returns the children to visit next, so nothing recurses."""

    def __init__(self, tree: Tree) -> None:
        self._tree = tree
        self._patterns = Patterns()
        self._event_replaced = False
        targets = (target for node in walk(tree.body) for target in targets_of(node))
        self._found = Findings(variables={name.id for target in targets for name in names_in(target)})

    def check(self) -> Findings:
        pending = _within(_Context(), reversed(self._tree.body))
        while pending:
            pending += reversed(self._visit(*pending.pop()))
        self._found.problems += indirect_returns(self._tree)
        return self._found

    def _refuse(self, node: ast.AST, message: str) -> None:
        if isinstance(node, Located):
            self._found.problems.append(problem_at(node, message))

    def _visit(self, node: ast.AST, context: _Context) -> _Work:
        if message := refusal(node):
            self._refuse(node, message)
            return []
        match node:
            case ast.stmt():
                return self._statement(node, context)
            case ast.Call():
                return self._call(node, context)
            case ast.Subscript() if self._is_event_read(node, context):
                return []
            case ast.Name():
                self._name(node, context)
            case ast.Attribute():
                self._attribute(node)
            case _ if isinstance(node, Comprehension):
                return self._comprehension(node, context)
        return _within(context, ast.iter_child_nodes(node))

    def _statement(self, node: ast.stmt, context: _Context) -> _Work:
        match node:
            case ast.For():
                body = _within(context._replace(in_loop=True), node.body)
                return _within(context, [node.iter, node.target]) + body + _within(context, node.orelse)
            case ast.Assign() | ast.AnnAssign() | ast.AugAssign():
                if isinstance(node, ast.AnnAssign) and getattr(node.annotation, "id", None) not in ANNOTATIONS:
                    self._refuse(node.annotation, f"An annotation is one of these names: {', '.join(ANNOTATIONS)}.")
                return _within(context, [node.value, *targets_of(node)])
            case ast.Break() | ast.Continue() if not context.in_loop:
                self._refuse(node, "`break` and `continue` belong inside a `for`. To stop the rule, write `return`.")
        return _within(context, ast.iter_child_nodes(node))

    def _comprehension(self, node: Comprehension, context: _Context) -> _Work:
        names = frozenset(name.id for clause in node.generators for name in names_in(clause.target))
        inside = _Context((*context.bound, names))
        work: _Work = []
        for clause in node.generators:
            work += _within(inside if work else context, [clause.iter])
            work += _within(inside, [clause.target, *clause.ifs])
        return work + _within(inside, [node.key, node.value] if isinstance(node, ast.DictComp) else [node.elt])

    def _is_variable(self, name: str, context: _Context) -> bool:
        return name == EVENT or name in self._found.variables or context.binds(name)

    def _is_event_read(self, node: ast.Subscript, context: _Context) -> bool:
        root, keys = subscript_chain(node)
        if not (isinstance(root, ast.Name) and root.id == EVENT) or context.binds(EVENT) or self._event_replaced:
            return False
        self._found.params.add(printable(".".join(keys)))
        if EVENT not in self._found.variables:
            self._found.event_reads[node] = keys
        return True

    def _name(self, node: ast.Name, context: _Context) -> None:
        name, assigned = excerpt(node.id), isinstance(node.ctx, ast.Store)
        if reference := self._tree.references.get(node):
            if assigned:
                self._refuse(node, f"`{name}` cannot be assigned to. Use a variable, or write `==` to compare.")
            elif reference.kind is ReferenceKind.FIELD:
                self._found.params.add(reference.name)
        elif name.startswith("_"):
            self._refuse(node, f"A variable cannot start with `_`. Give `{name}` another name.")
        elif assigned:
            self._event_replaced |= name == EVENT and not context.binds(EVENT)
        elif self._is_variable(node.id, context) or node in self._found.type_names:
            return
        elif name in FUNCTION_NAMES:
            self._refuse(node, f"`{name}` is a function, so it can only be called: `{name}(...)`.")
        else:
            meant = _SUGGESTIONS.get(name.lower(), f"${name}")
            self._refuse(node, f"The rule never gives `{name}` a value. Did you mean `{meant}`?")

    def _attribute(self, node: ast.Attribute) -> None:
        name = excerpt(node.attr)
        if name in METHOD_NAMES:
            self._refuse(node, f"`{name}` is a method, so it can only be called: `.{name}(...)`.")
        elif name not in ATTRIBUTE_NAMES:
            self._refuse(node, f'Rules have no attribute `.{name}`. To read a key of an object, write `["{name}"]`.')

    def _call(self, node: ast.Call, context: _Context) -> _Work:
        self._keywords(node)
        operands: list[ast.AST] = [*node.args, *node.keywords]
        match callee := node.func:
            case ast.Attribute():
                if callee.attr not in METHOD_NAMES:
                    self._refuse(callee, f"Rules have no method `.{excerpt(callee.attr)}()`.")
                operands.insert(0, callee.value)
            case ast.Name(id=name) if callee not in self._tree.references:
                if self._is_variable(name, context):
                    self._refuse(callee, f"`{excerpt(name)}` is a variable here, so it cannot be called. Rename it.")
                elif name not in FUNCTION_NAMES:
                    known = ", ".join(FUNCTION_NAMES)
                    self._refuse(callee, f"Rules have no function `{excerpt(name)}`. The functions are {known}.")
                else:
                    self._special_arguments(name, node, context)
            case _:
                self._refuse(callee, "Only a function or a method can be called. Is an operator missing before `(`?")
        return _within(context, operands)

    def _keywords(self, node: ast.Call) -> None:
        seen = set()
        for keyword in node.keywords:
            if keyword.arg == "key":
                self._refuse(keyword, "Rules have no `key=`. Compare pairs, as in `max((x[1], x[0]) for x in pairs)`.")
            elif keyword.arg and (keyword.arg.startswith("_") or not keyword.arg.isidentifier()):
                self._refuse(keyword, f"`{excerpt(keyword.arg)}` cannot name an argument.")
            elif keyword.arg and keyword.arg in seen:
                self._refuse(keyword, f"The argument `{excerpt(keyword.arg)}` is given twice.")
            seen.add(keyword.arg)

    def _special_arguments(self, name: str, node: ast.Call, context: _Context) -> None:
        second = node.args[1] if len(node.args) == 2 and not node.keywords else None
        if name == "matches":
            self._pattern(node, second)
        elif name == "ip_in" and not (second and self._is_address_list(second)):
            advice = 'Write `ip_in(address, @list)`, or give the entries themselves: `ip_in($ip, ["10.0.0.0/8"])`.'
            self._refuse(second or node, advice)
        elif name == "isinstance":
            pending = node.args[1:2]
            while pending:
                match kind := pending.pop():
                    case ast.Tuple():
                        pending += kind.elts
                    case ast.Name() if kind.id in TESTABLE_TYPES and not self._is_variable(kind.id, context):
                        self._found.type_names.add(kind)

    def _pattern(self, call: ast.Call, literal: ast.expr | None) -> None:
        if literal is None or (text := string_in(literal)) is None:
            self._refuse(literal or call, 'Write `matches(text, "pattern")`, with the pattern itself in quotes.')
            return
        try:
            self._found.patterns[call] = self._patterns.compile(text)
        except ValueError as error:
            self._refuse(literal, f"This is not a usable RE2 pattern: {error}.")

    def _is_address_list(self, node: ast.expr) -> bool:
        if reference := self._tree.references.get(node):
            return reference.kind is ReferenceKind.LIST
        return isinstance(node, Display) and all(map(is_scalar, node.elts))
