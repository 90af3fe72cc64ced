"""Compiles operators and comparisons, each with the cheapest guard that is enough."""

import ast
import operator
from itertools import pairwise

from rules.engine.compiler.emitting import Emitter, load, store
from rules.engine.compiler.mutations import Effects
from rules.engine.parser.lexing import ReferenceKind
from rules.engine.parser.parsing import Tree
from rules.engine.parser.syntax import Display, is_scalar
from rules.engine.runtime import operators
from rules.engine.runtime.functions import FREE, LINEAR, NESTED, SEARCH
from rules.engine.runtime.sizes import bounded, remeasured

_GUARDS = {
    ast.Add: operators.add,
    ast.Sub: operators.subtract,
    ast.Mult: operators.multiply,
    ast.FloorDiv: operators.floor_divide,
    ast.Mod: operators.modulo,
    ast.Pow: operators.power,
}
_SET_OPERATORS = {
    ast.Sub: (operator.sub, operator.isub),
    ast.BitAnd: (operator.and_, operator.iand),
    ast.BitOr: (operator.or_, operator.ior),
    ast.BitXor: (operator.xor, operator.ixor),
}


class Arithmetic:
    """Compiles an operation whose operands are already compiled."""

    def __init__(self, tree: Tree, effects: Effects, emitter: Emitter) -> None:
        self._tree = tree
        self._effects = effects
        self._emit = emitter

    def binary(self, left: ast.expr, sign: ast.operator, right: ast.expr, *, inline: bool = False) -> ast.expr:
        emit, kind = self._emit, type(sign)
        if kind is ast.Div:
            return ast.BinOp(left, sign, right)
        if kind in _SET_OPERATORS and self._effects.makes_views:
            result = emit.call(operators.combine, emit.budget(), emit.bind(_SET_OPERATORS[kind][0]), left, right)
        elif inline and kind in (ast.Add, ast.Sub):
            result = self._unless_float(ast.BinOp(left, sign, right))
        elif kind in _GUARDS:
            result = emit.call(_GUARDS[kind], left, right)
        else:
            result = emit.call(operators.set_operation, emit.bind(_SET_OPERATORS[kind][0]), left, right)
        return emit.costly(result, NESTED)

    def _unless_float(self, operation: ast.expr) -> ast.expr:
        """Compile `value if type(value := operation) is float else bounded(value)`, which saves a call for floats."""
        kind = self._emit.call(type, ast.NamedExpr(store("value"), operation))
        is_float = ast.Compare(kind, [ast.Is()], [self._emit.bind(float)])
        return ast.IfExp(is_float, load("value"), self._emit.call(bounded, load("value")))

    def in_place(self, left: ast.expr, sign: ast.operator, right: ast.expr) -> ast.expr:
        emit = self._emit
        if type(sign) in _SET_OPERATORS:
            operation = emit.bind(_SET_OPERATORS[type(sign)][1])
            result = emit.call(operators.combine_in_place, emit.budget(), operation, left, right)
        else:
            guard = operators.add_in_place if isinstance(sign, ast.Add) else operators.multiply_in_place
            result = emit.call(guard, emit.budget(), left, right)
        return emit.costly(result, NESTED)

    def compare(self, node: ast.Compare, operands: list[ast.expr]) -> ast.expr:
        """Compile the comparison, given its compiled operands."""
        pairs = pairwise([node.left, *node.comparators])
        costs = [self._cost(left, sign, right) for sign, (left, right) in zip(node.ops, pairs, strict=True)]
        remeasure = self._effects.changes_values
        if remeasure and len(costs) == 1 and costs[0] == SEARCH:
            found = self._emit.costly(self._emit.call(operators.contains, *operands), SEARCH)
            return found if isinstance(node.ops[0], ast.In) else ast.UnaryOp(ast.Not(), found)
        for right, (sign, cost) in enumerate(zip(node.ops, costs, strict=True), start=1):
            if isinstance(sign, ast.Is | ast.IsNot):
                operands[right - 1 : right + 1] = map(self._not_literal, operands[right - 1 : right + 1])
            elif remeasure and cost > LINEAR:
                operands[right] = self._emit.call(remeasured, operands[right])
            # The clock is read between the links, because one chain can hold thousands.
            operands[right] = self._emit.costly(operands[right], cost)
        return ast.Compare(operands[0], node.ops, operands[1:])

    def _cost(self, left: ast.expr, sign: ast.cmpop, right: ast.expr) -> int:
        if isinstance(sign, ast.Is | ast.IsNot):
            return FREE
        if not isinstance(sign, ast.In | ast.NotIn):
            return FREE if self._is_short(left) or self._is_short(right) else NESTED
        reference = self._tree.references.get(right)
        if isinstance(right, ast.Set | ast.Dict):
            return LINEAR
        if (reference and reference.kind is ReferenceKind.LIST) or self._is_short(right):
            return FREE
        return LINEAR if is_scalar(left) else SEARCH

    @staticmethod
    def _is_short(node: ast.expr) -> bool:
        """Return whether the value is written out in the rule, which bounds the time of any comparison with it."""
        return is_scalar(node) or (isinstance(node, Display) and all(map(is_scalar, node.elts)))

    def _not_literal(self, operand: ast.expr) -> ast.expr:
        match operand:
            case ast.Name() | ast.Call() | ast.Subscript() | ast.Constant(value=None | True | False):
                return operand
        return self._emit.call(operators.unchanged, operand)
