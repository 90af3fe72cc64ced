"""Verifies and compiles a rule's text, by running the parser and then the compiler."""

from collections.abc import Callable, Container, Iterator
from dataclasses import dataclass
from typing import Any

from rules.engine.compiler.compiling import generate
from rules.engine.errors import InvalidRule, Problem, excerpt
from rules.engine.limits import MAX_FEATURES, MAX_SOURCE_LENGTH
from rules.engine.parser.checking import check
from rules.engine.parser.lexing import Masked, ReferenceKind
from rules.engine.parser.parsing import TOO_DEEP, parse
from rules.engine.parser.returns import other_returns
from rules.engine.parser.source import Source
from rules.engine.runtime.results import to_outcome, without_generators
from rules.engine.runtime.scope import Scope


@dataclass(frozen=True, slots=True)
class Vocabulary:
    """The names that an organisation's rules may mention. A feature is written `entity.name`."""

    outcomes: Container[str]
    lists: Container[str]
    features: Container[str]


@dataclass(frozen=True, slots=True)
class Verdict:
    """The result of verifying a rule: its errors, and the names that it mentions.

    `params` are sorted, and empty for an invalid rule. The other names come in order of first appearance.
    """

    params: tuple[str, ...]
    lists: tuple[str, ...]
    outcomes: tuple[str, ...]
    features: tuple[str, ...]
    errors: tuple[Problem, ...]

    @property
    def valid(self) -> bool:
        return not self.errors


class CompiledRule:
    """A valid rule. It keeps nothing between runs, so threads may share it. Its own failures are all RuleError."""

    __slots__ = ("_run", "decide", "features", "lists", "outcomes", "params", "source")

    def __init__(self, source: str) -> None:
        masked = _mask(source)
        self.source = source
        self.lists, self.outcomes, self.features = _mentions(masked)
        # The outcome, or None for no match. This is the generated function itself, with nothing in between.
        self.decide: Callable[[Scope], str | None]
        self.params, self.decide = _build(source, masked, to_outcome)
        self._run: Callable[[Scope], object] | None = None

    def run(self, scope: Scope) -> object:
        """Run the rule and return its value, of any type. That may be part of the scope, so do not change it."""
        if self._run is None:  # Only tests of a rule come here, so serving never pays to compile it.
            _, self._run = _build(self.source, _mask(self.source), without_generators)
        return self._run(scope)


def compile_rule(source: str) -> CompiledRule:
    """Return the rule ready to run, or raise InvalidRule. The names that it mentions need not exist."""
    return CompiledRule(source)


def verify(source: str, vocabulary: Vocabulary | None = None, *, only_outcome: str | None = None) -> Verdict:
    """Check any text and return the verdict. With `only_outcome`, the rule must return only that outcome."""
    masked = _mask(source)
    problems = list(_unknown_names(masked, vocabulary)) if vocabulary else []
    try:
        params, _ = _build(source, masked, to_outcome)
    except InvalidRule as invalid:
        problems += invalid.problems
    if only_outcome is not None and not problems:  # The rule's own faults come first.
        problems += other_returns(parse(masked), only_outcome)
    if problems:
        return Verdict((), *_mentions(masked), InvalidRule(problems).problems)
    return Verdict(params, *_mentions(masked), ())


def _mask(source: str) -> Masked:
    return Masked(Source(source[:MAX_SOURCE_LENGTH]))


def _mentions(masked: Masked) -> tuple[tuple[str, ...], tuple[str, ...], tuple[str, ...]]:
    return (
        tuple(masked.mentions(ReferenceKind.LIST)),
        tuple(masked.mentions(ReferenceKind.OUTCOME)),
        tuple(masked.mentions(ReferenceKind.FEATURE)),
    )


def _build(source: str, masked: Masked, finish: Callable[[Any], Any]) -> tuple[tuple[str, ...], Callable[[Scope], Any]]:
    """Return the rule's params and its function."""
    if len(source) > MAX_SOURCE_LENGTH:
        message = f"The rule has {len(source):,} characters, and the limit is {MAX_SOURCE_LENGTH:,}. Split it up."
        raise InvalidRule([Problem(message, 1, 1)])
    tree = parse(masked)
    findings = check(tree)
    problems = findings.problems
    for extra in list(masked.mentions(ReferenceKind.FEATURE).values())[MAX_FEATURES:]:
        message = f"A rule may use {MAX_FEATURES} features at most, so `{excerpt(extra.written)}` is one too many."
        problems.append(masked.source.problem(message, extra.start, extra.end))
    if problems:
        raise InvalidRule(problems)
    try:
        return tuple(sorted(findings.params)), generate(tree, findings, finish)
    except (MemoryError, RecursionError):
        raise InvalidRule([Problem(TOO_DEEP, 1, 1)]) from None


def _unknown_names(masked: Masked, vocabulary: Vocabulary) -> Iterator[Problem]:
    for kind, known, message in (
        (
            ReferenceKind.OUTCOME,
            vocabulary.outcomes,
            "There is no outcome '{}'. Add it under Outcomes, or use one that exists.",
        ),
        (
            ReferenceKind.LIST,
            vocabulary.lists,
            "There is no list '{}'. Check the spelling and capitals, or create the list.",
        ),
        (
            ReferenceKind.FEATURE,
            vocabulary.features,
            "There is no active feature '{}'. Check the spelling, or activate it.",
        ),
    ):
        for name, mention in masked.mentions(kind).items():
            if name not in known:
                yield masked.source.problem(message.format(name), mention.start, mention.end)
