"""Helpers that read a syntax tree, shared by several stages. Trees can be deep, so nothing here recurses."""

import ast
from collections.abc import Iterator

Comprehension = ast.ListComp | ast.SetComp | ast.DictComp | ast.GeneratorExp
Display = ast.List | ast.Tuple | ast.Set


def walk(body: list[ast.stmt]) -> Iterator[ast.AST]:
    return ast.walk(ast.Module(body, []))


def names_in(target: ast.AST) -> list[ast.Name]:
    """Return the variables that an assignment to this target binds."""
    return [node for node in ast.walk(target) if isinstance(node, ast.Name) and isinstance(node.ctx, ast.Store)]


def targets_of(node: ast.AST) -> list[ast.expr]:
    """Return the targets that a statement assigns to, if any."""
    if isinstance(node, ast.Assign):
        return node.targets
    return [node.target] if isinstance(node, ast.AnnAssign | ast.AugAssign | ast.For) else []


def string_in(node: ast.AST) -> str | None:
    """Return the value of a string literal, or None for any other node."""
    return node.value if isinstance(node, ast.Constant) and isinstance(node.value, str) else None


def is_scalar(node: ast.AST) -> bool:
    """Return whether the node is a literal other than a collection. `-1` counts as a literal."""
    return isinstance(node.operand if isinstance(node, ast.UnaryOp) else node, ast.Constant)


def subscript_chain(node: ast.expr) -> tuple[ast.expr, list[str]]:
    """Split `x["a"]["b"]` into `x` and its keys. Any other node is returned with no keys."""
    keys = []
    while isinstance(node, ast.Subscript) and (key := string_in(node.slice)) is not None:
        keys.append(key)
        node = node.value
    return node, keys[::-1]
