"""Finds out whether a rule could change a value that it did not make, and so needs its own copies."""

import ast

from rules.engine.parser.lexing import ReferenceKind
from rules.engine.parser.parsing import Tree
from rules.engine.parser.syntax import is_scalar, names_in, targets_of, walk
from rules.engine.runtime.allowed_names import EVENT
from rules.engine.runtime.methods import CHANGING_METHODS, VIEW_METHODS

_IN_PLACE = (ast.Add, ast.Sub, ast.Mult, ast.BitAnd, ast.BitOr, ast.BitXor)


class Effects:
    """What a rule may read and change.

    `event_keys` are the only top-level keys that the rule can reach, or None if it can reach them all.
    """

    def __init__(self, tree: Tree) -> None:
        nodes = list(walk(tree.body))
        methods = {node.attr for node in nodes if isinstance(node, ast.Attribute)}
        self.makes_views = not methods.isdisjoint(VIEW_METHODS)
        targets = (target for node in nodes if not self._keeps_scalars(node) for target in targets_of(node))
        self._maybe_collections = {EVENT} | {name.id for target in targets for name in names_in(target)}
        self.changes_values = not methods.isdisjoint(CHANGING_METHODS) or any(map(self.is_in_place, nodes))
        self.uses_whole_event = any(isinstance(node, ast.Name) and node.id == EVENT for node in nodes)
        fields = (reference.name for reference in tree.references.values() if reference.kind is ReferenceKind.FIELD)
        # Sorted, because an error about an object that a rule has put in two places names the first that is found.
        self.event_keys = None if self.uses_whole_event else sorted({path.partition(".")[0] for path in fields})

    def is_in_place(self, node: ast.AST) -> bool:
        """Return whether this is an augmented assignment that may change a collection, as `score += 10` cannot."""
        match node:
            case ast.AugAssign(target=ast.Name(id=name), op=operator) if isinstance(operator, _IN_PLACE):
                return name in self._maybe_collections
        return False

    def _keeps_scalars(self, node: ast.AST) -> bool:
        """Return whether a variable that held no collection before this statement can hold none after it."""
        match node:
            case ast.Assign(value=value) | ast.AnnAssign(value=ast.expr() as value):
                return is_scalar(value)
            case ast.AugAssign(op=operator, value=value):
                # `n *= [0]` gives a list, and `text |= d.keys()` a set.
                is_safe = isinstance(operator, ast.Add) or not (isinstance(operator, ast.Mult) or self.makes_views)
                return is_safe or is_scalar(value)
        return False
