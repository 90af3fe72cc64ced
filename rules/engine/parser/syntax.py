"""Questions about a syntax tree that more than one stage asks. Trees can be deep, so nothing here recurses."""

import ast
from collections.abc import Iterator

Comprehension = ast.ListComp | ast.SetComp | ast.DictComp | ast.GeneratorExp
Display = ast.List | ast.Tuple | ast.Set


def walk(body: list[ast.stmt]) -> Iterator[ast.AST]:
    return ast.walk(ast.Module(body, []))


def names_in(target: ast.AST) -> list[ast.Name]:
    """The variables that an assignment to this target binds."""
    return [node for node in ast.walk(target) if isinstance(node, ast.Name) and isinstance(node.ctx, ast.Store)]


def targets_of(node: ast.AST) -> list[ast.expr]:
    """What a statement assigns to, if anything."""
    if isinstance(node, ast.Assign):
        return node.targets
    return [node.target] if isinstance(node, ast.AnnAssign | ast.AugAssign | ast.For) else []


def string_in(node: ast.AST) -> str | None:
    """The value of a string literal; None for anything else."""
    return node.value if isinstance(node, ast.Constant) and isinstance(node.value, str) else None


def is_scalar(node: ast.AST) -> bool:
    """Whether this is a literal that is no collection, counting `-1` as one."""
    return isinstance(node.operand if isinstance(node, ast.UnaryOp) else node, ast.Constant)


def subscript_chain(node: ast.expr) -> tuple[ast.expr, list[str]]:
    """`x["a"]["b"]` as `x` and its keys. Anything else is itself, with no keys."""
    keys = []
    while isinstance(node, ast.Subscript) and (key := string_in(node.slice)) is not None:
        keys.append(key)
        node = node.value
    return node, keys[::-1]
