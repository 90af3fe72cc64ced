"""Compiles a checked expression."""

import ast
from functools import reduce

from rules.engine.compiler.arithmetic import Arithmetic
from rules.engine.compiler.emitting import Emitter, attribute, load, method_call, variable
from rules.engine.compiler.mutations import Effects
from rules.engine.parser.checking import Findings
from rules.engine.parser.lexing import Reference, ReferenceKind
from rules.engine.parser.parsing import Tree
from rules.engine.parser.syntax import Comprehension, Display, is_scalar, string_in
from rules.engine.runtime import functions
from rules.engine.runtime.addresses import AddressSet
from rules.engine.runtime.allowed_names import TESTABLE_TYPES
from rules.engine.runtime.budget import Lazy
from rules.engine.runtime.containers import build_dict, build_list, build_set
from rules.engine.runtime.failures import Site, missing_field, unavailable
from rules.engine.runtime.functions import FUNCTIONS, LINEAR, NESTED, SEARCH
from rules.engine.runtime.methods import GUARDED_METHODS
from rules.engine.runtime.scope import private_copy, subscript
from rules.engine.runtime.sizes import bounded
from rules.engine.runtime.sorted_sets import SortedSet, sorted_set

_LONGEST_INLINE_PATH = 20
_MAY_RETURN_AN_ARGUMENT = ("dict", "max", "min", "sum")


def _is_safe_key(node: ast.expr) -> bool:
    """Return whether the node is a literal that cannot be chosen to share its hash with many others."""
    return isinstance(node, ast.Constant) and (not isinstance(node.value, int) or node.value.bit_length() < 60)


class Expressions:
    """Compiles expressions, children before their parents. It does not recurse, so depth needs no deep stack."""

    def __init__(self, tree: Tree, findings: Findings, effects: Effects, emitter: Emitter) -> None:
        self._tree = tree
        self._findings = findings
        self._effects = effects
        self._emit = emitter
        self._done: dict[ast.AST, ast.expr] = {}
        self._parents: dict[ast.AST, ast.AST] = {}
        self._inline = False
        self.arithmetic = Arithmetic(tree, effects, emitter)

    def compile(self, root: ast.expr, parent: ast.stmt) -> ast.expr:
        self._parents[root] = parent
        nodes: list[ast.AST] = [root]
        for node in nodes:
            children = self._children(node)
            self._parents.update(dict.fromkeys(children, node))
            nodes += children
        # An inline guard uses `:=`, which Python forbids in parts of a comprehension.
        self._inline = not any(isinstance(node, Comprehension) for node in nodes)
        for node in reversed(nodes):
            if isinstance(node, ast.expr):
                self._done[node] = self._emit.locate(
                    self._emit.recording(node, self._translate(node)), Site(node.lineno)
                )
        return self._done[root]

    def _children(self, node: ast.AST) -> list[ast.AST]:
        if node in self._findings.event_reads:
            return []
        if isinstance(node, ast.Call):
            receiver = [node.func.value] if isinstance(node.func, ast.Attribute) else []
            return [*receiver, *node.args, *node.keywords]
        return list(ast.iter_child_nodes(node))

    def _each(self, nodes: list[ast.expr]) -> list[ast.expr]:
        return [self._done[node] for node in nodes]

    def _translate(self, node: ast.expr) -> ast.expr:
        match node:
            case ast.Constant():
                return ast.Constant(node.value)
            case ast.Name():
                return self._name(node)
            case ast.Subscript():
                return self._subscript(node)
            case ast.Attribute():
                return attribute(self._done[node.value], node.attr)
            case ast.Call():
                return self._call(node)
            case ast.List() | ast.Tuple() | ast.Set() | ast.Dict():
                return self._display(node)
            case _ if isinstance(node, Comprehension):
                return self._comprehension(node)
        return self._operation(node)

    def _operation(self, node: ast.expr) -> ast.expr:
        done = self._done
        match node:
            case ast.BoolOp():
                return ast.BoolOp(node.op, self._each(node.values))
            case ast.UnaryOp():
                return ast.UnaryOp(node.op, done[node.operand])
            case ast.IfExp():
                return ast.IfExp(done[node.test], done[node.body], done[node.orelse])
            case ast.Compare():
                return self.arithmetic.compare(node, self._each([node.left, *node.comparators]))
            case ast.BinOp():
                # Inline guards deepen the tree, so only the innermost operation of a long sum has one.
                inline = self._inline and all(
                    isinstance(side, ast.Name | ast.Constant) for side in (node.left, node.right)
                )
                return self.arithmetic.binary(done[node.left], node.op, done[node.right], inline=inline)
            case ast.Slice():
                parts = (node.lower, node.upper, node.step)
                return self._emit.call(slice, *(done[part] if part else ast.Constant(None) for part in parts))
        raise TypeError(f"{type(node).__name__} passed the checker but cannot be compiled")

    def _name(self, node: ast.Name) -> ast.expr:
        if node in self._findings.type_names:
            return self._emit.bind(TESTABLE_TYPES[node.id])
        reference = self._tree.references.get(node)
        if reference is None:
            return ast.Name(variable(node.id), node.ctx)
        match reference.kind:
            case ReferenceKind.FIELD:
                return self._field(node, reference.name.split("."))
            case ReferenceKind.OUTCOME:
                return ast.Constant(reference.name)
            case ReferenceKind.LIST:
                return self._list(node, self._look_up(node, reference))
            case ReferenceKind.FEATURE:
                value = self._look_up(node, reference)
                return self._emit.call(private_copy, value) if self._effects.changes_values else value

    def _field(self, node: ast.expr, keys: list[str]) -> ast.expr:
        read: ast.expr = load("event")
        if len(keys) > _LONGEST_INLINE_PATH:
            read = self._emit.call(reduce, self._emit.bind(dict.__getitem__), self._emit.bind(keys), read)
        else:
            for key in keys:
                read = ast.Subscript(read, ast.Constant(key), ast.Load())
        return self._emit.locate(read, Site(node.lineno, missing_field(".".join(keys))))

    def _look_up(self, node: ast.expr, reference: Reference) -> ast.expr:
        """Compile the reading of a list or a feature from the scope."""
        emit, is_feature = self._emit, reference.kind is ReferenceKind.FEATURE
        table, name = attribute(load("scope"), "stats" if is_feature else "lists"), ast.Constant(reference.name)
        if is_feature and emit.budgeted:
            read = emit.call(functions.feature_value, emit.budget(), table, name)
        else:
            read = ast.Subscript(table, name, ast.Load())
        absent = unavailable(f"The {reference.kind.value} {reference.written}")
        return emit.locate(read, Site(node.lineno, absent, reads_feature=is_feature))

    def _list(self, node: ast.Name, values: ast.expr) -> ast.expr:
        """Compile `@name` to the cheapest form that its use allows."""
        if self._is_only_searched(node):
            return values
        match self._parents[node]:
            case ast.Call(func=ast.Name(id="ip_in"), args=[_, entries]) if entries is node:
                if self._emit.budgeted:
                    return self._emit.call(functions.addresses_of, self._emit.budget(), values)
                return method_call(values, "addresses")
            case ast.Call(func=ast.Name(id="len")) | ast.For() | ast.comprehension():
                return values
            case ast.Call(func=ast.Name(id=name)) if name not in _MAY_RETURN_AN_ARGUMENT:
                return self._shared_entries(values)
            case ast.Compare() | ast.Subscript():
                return self._shared_entries(values)
        if self._effects.changes_values:
            return self._emit.costly(method_call(values, "private_entries"), NESTED)
        return self._shared_entries(values)

    def _shared_entries(self, values: ast.expr) -> ast.expr:
        if self._emit.budgeted:
            return self._emit.call(functions.entries_of, self._emit.budget(), values)
        return method_call(values, "shared_entries")

    def _is_only_searched(self, node: ast.expr) -> bool:
        """Return whether the value stands last after `in` or `not in`, so that nothing else can be done with it."""
        match self._parents[node]:
            case ast.Compare(ops=[*_, ast.In() | ast.NotIn()], comparators=[*_, last]):
                return last is node
        return False

    def _subscript(self, node: ast.Subscript) -> ast.expr:
        if keys := self._findings.event_reads.get(node):
            return self._field(node, keys)
        item = self._emit.call(subscript, load("event"), self._done[node.value], self._done[node.slice])
        if isinstance(node.slice, ast.Slice):
            return self._emit.costly(self._emit.call(bounded, item), NESTED)
        return item if is_scalar(node.slice) else self._emit.costly(item, LINEAR)

    def _call(self, node: ast.Call) -> ast.expr:
        emit, arguments = self._emit, self._each(node.args)
        keywords = [ast.keyword(keyword.arg, self._done[keyword.value]) for keyword in node.keywords]
        match node.func:
            case ast.Attribute(attr=name, value=receiver) if name in GUARDED_METHODS:
                call = emit.guarded(GUARDED_METHODS[name], [self._done[receiver], *arguments], keywords)
            case ast.Attribute(attr=name, value=receiver):
                call = emit.costly(ast.Call(attribute(self._done[receiver], name), arguments, keywords), LINEAR)
            case ast.Name(id="matches" as name):
                call = emit.costly(emit.call(self._findings.patterns[node].occurs_in, arguments[0]), SEARCH)
            case ast.Name(id="ip_in" as name):
                if isinstance(entries := node.args[1], Display):
                    arguments[1] = emit.bind(AddressSet.of_readable(filter(None, map(string_in, entries.elts))))
                call = emit.costly(emit.call(functions.ip_in, *arguments), LINEAR)
            case ast.Name(id=name):
                call = emit.guarded(FUNCTIONS[name], arguments, keywords)
        return emit.locate(call, Site(node.lineno, callee=name))

    def _display(self, node: ast.List | ast.Tuple | ast.Set | ast.Dict) -> ast.expr:
        emit = self._emit
        display: ast.expr
        if isinstance(node, ast.Dict):
            keys = [key for key in node.keys if key]
            parts = keys + node.values
            display = ast.Dict([self._key(key) for key in keys], self._each(node.values))
        elif isinstance(node, ast.Set):
            parts = node.elts
            display = self._set(node)
        else:
            parts = node.elts
            display = type(node)(self._each(parts), node.ctx)
            if isinstance(node.ctx, ast.Store):
                return display
        if all(is_scalar(part) or part in self._findings.type_names for part in parts):
            return display
        return emit.costly(emit.call(bounded, display), NESTED)

    def _set(self, node: ast.Set) -> ast.expr:
        """Compile a set literal. One that is only searched stays Python's own, since its order cannot be seen."""
        emit = self._emit
        plain = ast.Set([self._key(member) for member in node.elts])
        if self._is_only_searched(node):
            return plain
        if all(map(_is_safe_key, node.elts)):
            return emit.call(SortedSet, emit.bind(frozenset(map(ast.literal_eval, node.elts))))
        return emit.call(sorted_set, plain, attribute(emit.budget(), "key_numbers"))

    def _key(self, node: ast.expr) -> ast.expr:
        if _is_safe_key(node):
            return self._done[node]
        return self._emit.costly(method_call(self._emit.budget(), "key", self._done[node]), LINEAR)

    def _comprehension(self, node: Comprehension) -> ast.expr:
        """Compile a comprehension of any kind to a generator, so that what it builds is measured as it grows."""
        emit, done = self._emit, self._done
        clauses = [
            ast.comprehension(done[each.target], self.passes(done[each.iter]), self._each(each.ifs), 0)
            for each in node.generators
        ]
        if isinstance(node, ast.DictComp):
            pairs = ast.GeneratorExp(ast.Tuple([done[node.key], done[node.value]], ast.Load()), clauses)
            return emit.call(build_dict, emit.budget(), pairs)
        items = ast.GeneratorExp(done[node.elt], clauses)
        if isinstance(node, ast.ListComp):
            return emit.call(build_list, items)
        return emit.call(build_set if isinstance(node, ast.SetComp) else Lazy, emit.budget(), items)

    def passes(self, iterable: ast.expr) -> ast.expr:
        return method_call(self._emit.budget(), "passes", iterable)
