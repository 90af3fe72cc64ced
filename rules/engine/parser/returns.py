"""Checks a rule's `return` statements."""

import ast
from collections.abc import Iterator

from rules.engine.errors import Problem
from rules.engine.parser.lexing import ReferenceKind
from rules.engine.parser.parsing import Tree
from rules.engine.parser.source import problem_at
from rules.engine.parser.syntax import names_in, string_in, targets_of, walk


def outcome_in(tree: Tree, node: ast.AST | None) -> str | None:
    """Return the outcome's name if the node is just `!NAME`, or else None."""
    reference = tree.references.get(node) if node else None
    return reference.name if reference and reference.kind is ReferenceKind.OUTCOME else None


def indirect_returns(tree: Tree) -> Iterator[Problem]:
    """Yield a problem for each `return` that gives an outcome in a way that cannot be checked before it runs."""
    strings: set[str] = set()  # The variables whose latest assignment so far is evidently a string.
    statements = (node for node in walk(tree.body) if isinstance(node, ast.stmt))
    for statement in sorted(statements, key=lambda node: (node.lineno, node.col_offset)):
        if not isinstance(statement, ast.Return):
            for name, is_string in list(_assignments(tree, statement, strings)):
                (strings.add if is_string else strings.discard)(name)
        elif (value := statement.value) and not outcome_in(tree, value):
            if any(outcome_in(tree, node) for node in ast.walk(value)):
                yield problem_at(value, "An outcome must be returned directly. Write `if ...: return !OUTCOME`.")
            elif _is_string(tree, value, strings):
                advice = "An outcome must be returned directly, not as text or in a variable. Write `return !OUTCOME`."
                yield problem_at(value, advice)


def other_returns(tree: Tree, outcome: str) -> Iterator[Problem]:
    """Yield the problems of a rule that has to return this outcome and nothing else."""
    returns = [node for node in walk(tree.body) if isinstance(node, ast.Return)]
    if not returns:
        yield Problem(f"An allowlist rule must have a `return !{outcome}`.", 1, 1)
    for statement in returns:
        if outcome_in(tree, statement.value) != outcome:
            yield problem_at(statement.value or statement, f"An allowlist rule may only `return !{outcome}`.")


def _assignments(tree: Tree, statement: ast.stmt, strings: set[str]) -> Iterator[tuple[str, bool]]:
    """Yield each variable that the statement assigns, and whether it is evidently given a string."""
    value = statement.value if isinstance(statement, ast.Assign | ast.AnnAssign) else None
    if isinstance(statement, ast.AugAssign):
        value = ast.BinOp(statement.target, statement.op, statement.value)
    known: dict[ast.expr | None, bool] = {None: False}
    pending = [(target, value) for target in reversed(targets_of(statement))]
    while pending:
        target, value = pending.pop()
        if isinstance(target, ast.Name):
            if value and value not in known:
                known[value] = _is_string(tree, value, strings)
            yield target.id, known[value]
        elif isinstance(target, ast.Tuple | ast.List) and isinstance(value, ast.Tuple | ast.List):
            pending += reversed(list(zip(target.elts, value.elts, strict=False)))
        else:
            yield from ((name.id, False) for name in names_in(target))


def _is_string(tree: Tree, value: ast.expr, strings: set[str]) -> bool:
    pending = [value]
    while pending:
        match node := pending.pop():
            case ast.IfExp(body=left, orelse=right) | ast.BinOp(left=left, op=ast.Add(), right=right):
                pending += [left, right]
            case ast.Name(id=name) if name in strings:
                return True
            case _ if string_in(node) is not None or outcome_in(tree, node):
                return True
    return False
