"""The part of Python's syntax that rules may use, and the error messages for the rest."""

import ast

_OPERATORS = (ast.Add, ast.Sub, ast.Mult, ast.Div, ast.FloorDiv, ast.Mod, ast.Pow, ast.BitAnd, ast.BitOr, ast.BitXor)
_ALLOWED = frozenset(
    {ast.If, ast.For, ast.Break, ast.Continue, ast.Return, ast.Pass, ast.Expr, ast.Assign, ast.AugAssign, ast.AnnAssign}
    | {ast.Constant, ast.Name, ast.List, ast.Tuple, ast.Set, ast.Dict}
    | {ast.BoolOp, ast.Compare, ast.BinOp, ast.UnaryOp, ast.IfExp, ast.Subscript, ast.Slice}
    | {ast.ListComp, ast.SetComp, ast.DictComp, ast.GeneratorExp, ast.Call, ast.keyword, ast.Attribute}
)
_UNPACKING = "Rules cannot unpack with `*` or `**`. Write the items out."
_REFUSALS: dict[type | tuple[type, ...], str] = {
    (ast.Import, ast.ImportFrom): "Rules cannot `import`. Only the built-in functions are available.",
    ast.While: "Rules have no `while`. Use `for` over a list or a `range`.",
    (ast.FunctionDef, ast.AsyncFunctionDef, ast.Lambda): "Rules cannot define functions. Use variables and `for`.",
    ast.ClassDef: "Rules cannot define classes. Use a dict.",
    (ast.Try, ast.TryStar): 'Rules have no `try`. Test first, as in `if "coupon" in t:`.',
    (ast.Raise, ast.Assert): "Rules have no `raise` or `assert`. Use `if` and return an outcome.",
    (ast.With, ast.AsyncWith): "Rules have no `with`.",
    ast.Delete: "Rules have no `del`. Build a new value instead.",
    (ast.Global, ast.Nonlocal): "Rules have no `global` or `nonlocal`: a variable lasts for one run of one rule.",
    ast.Match: "Rules have no `match`. Use `if` and `elif`.",
    (ast.Yield, ast.YieldFrom): "Rules have no `yield`. Use `return`.",
    (ast.Await, ast.AsyncFor): "Rules have no `async` or `await`.",
    ast.NamedExpr: "Rules have no `:=`. Assign the variable on a line of its own.",
    ast.Starred: _UNPACKING,
}


def refusal(node: ast.AST) -> str | None:
    """Return why no rule may contain this node, or None if it is allowed."""
    if type(node) not in _ALLOWED:
        known = (message for kind, message in _REFUSALS.items() if isinstance(node, kind))
        return next(known, "This is not part of the rule language.")
    match node:
        case ast.BinOp(op=operator) | ast.AugAssign(op=operator) if not isinstance(operator, _OPERATORS):
            return "Rules have no shifts. Multiply or divide by a power of 2."
        case ast.UnaryOp(op=ast.Invert()):
            return "Rules have no `~`. Write `not` to negate a condition."
        case ast.BinOp(left=ast.Constant(value=str()), op=ast.Mod()):
            return "`%` is for numbers only. Join text with `+` and `str()`."
        case ast.Constant(value=value) if not isinstance(value, int | float | str | None):
            return "This kind of literal is not part of the rule language."
        case ast.Subscript(ctx=ast.Store()) | ast.Attribute(ctx=ast.Store()):
            return "Only a variable can be assigned to. Build a new value instead."
        case ast.AnnAssign(value=None):
            return "Give the variable a value, as in `score: int = 0`."
    return _refusal_of_parts(node)


def _refusal_of_parts(node: ast.AST) -> str | None:
    if (isinstance(node, ast.Dict) and None in node.keys) or (isinstance(node, ast.keyword) and node.arg is None):
        return _UNPACKING
    if any(clause.is_async for clause in getattr(node, "generators", ())):
        return _REFUSALS[ast.Await, ast.AsyncFor]
    return None
