"""Several texts of one rule, run on the records that all of them can judge. Backtests and tuning are both this."""

from collections import Counter
from collections.abc import Iterator, Mapping
from functools import partial
from typing import Any

from analytics.replay.reader import Reader, Record, missing
from analytics.replay.snapshots import Attempts
from core.errors import Rejected
from evaluation.features.services.values import stat_in
from evaluation.pipeline import MissingStat, StatValues, at_line
from jobs.kinds import Work
from rules.engine import InvalidRule, MissingField, RuleError, Scope
from rules.engine.errors import printable
from rules.services.policy_cache import compiled, lists_at

# A record's label, then what each logic gave for it.
Row = tuple[str | None, ...]
# How many records had each pair of one logic's outcome and a label. Either may be None.
Pairs = Counter[tuple[str | None, str | None]]


class VariantComparison:
    def __init__(self, work: Work, logics: Mapping[str, str]) -> None:
        """Compile the logics, each of which is keyed by what an error should call it."""
        self._reader = Reader(work)
        try:
            self._rules = {name: compiled(logic) for name, logic in logics.items()}
        except InvalidRule as error:
            raise Rejected(f"The logic is no longer valid: {error}") from error
        policy, rules = self._reader.policy, self._rules.values()
        self._params = sorted({param for rule in rules for param in rule.params})
        self._lists = lists_at(work.org_id, policy.document, {name for rule in rules for name in rule.lists})
        self._attempts = {stat: Attempts(stat, policy.features.get(stat)) for rule in rules for stat in rule.features}

    def tally(self) -> dict[str, Any]:
        """Return the part's result: each logic's pairs, and what was skipped and seen on the way."""
        pairs = [Pairs() for _ in self._rules]
        for (label, *outcomes), count in Counter(self._rows()).items():
            for counts, outcome in zip(pairs, outcomes, strict=True):
                counts[outcome, label] += count
        attempts = [each for each in self._attempts.values() if each.matched]
        return {
            "pairs": [list(counts.items()) for counts in pairs],
            "skipped": self._reader.skips.count,
            "causes": self._reader.skips.causes,
            "snapshots": [each.snapshot() for each in attempts],
            "feature_warnings": [warning for each in attempts for warning in each.warnings],
        }

    def sample(self) -> Iterator[Scope]:
        records = self._reader.sample(params=self._params, stats=self._attempts)
        return map(self._scope, records)

    def _rows(self) -> Iterator[Row]:
        deciders, lists = [rule.decide for rule in self._rules.values()], self._lists
        for record in self._reader.records(params=self._params, stats=self._attempts):
            scope = self._scope(record) if record.readings else Scope(record.visible, lists, record.readings)
            row = [record.label]
            try:
                for decide in deciders:
                    row.append(decide(scope))  # noqa: PERF401 - quicker than a comprehension for two items
            except RuleError:
                self._skip_or_fail(record, scope)
            else:
                yield tuple(row)

    def _scope(self, record: Record) -> Scope:
        stats = {}
        for stat, reading in record.readings.items():
            self._attempts[stat].add(reading, record.as_of)
            if not isinstance(reading, str):
                stats[stat] = reading.value
        if len(stats) < len(record.readings):
            stats = StatValues().read(record.readings, partial(stat_in, record.readings))
        return Scope(record.visible, self._lists, stats)

    def _skip_or_fail(self, record: Record, scope: Scope) -> None:
        """Skip a record for want of a field or a stat, even if another logic fails on it in some other way."""
        errors = {}
        for name, rule in self._rules.items():
            try:
                rule.decide(scope)
            except RuleError as error:
                errors[name] = error
        causes = {missing(printable(error.path)) for error in errors.values() if isinstance(error, MissingField)}
        if causes := causes | {str(error) for error in errors.values() if isinstance(error, MissingStat)}:
            self._reader.skips.add(causes)
            return
        name, first = next(iter(errors.items()))
        raise Rejected(f"The {name} failed on transaction '{record.transaction_id}'{at_line(first)}: {first}")


def pairs_merge(tallies: list[dict[str, Any]]) -> list[Pairs]:
    """Add up the parts' pairs, giving one item for each logic in their order."""
    merged = [Pairs() for _ in tallies[0]["pairs"]]
    for tally in tallies:
        for counts, part in zip(merged, tally["pairs"], strict=True):
            counts.update({(outcome, label): count for (outcome, label), count in part})
    return merged


def label_counts(pairs: Pairs) -> Counter[str]:
    labels: Counter[str] = Counter()
    for (_, label), count in pairs.items():
        if label is not None:
            labels[label] += count
    return labels


def skip_warnings(tallies: list[dict[str, Any]]) -> list[str]:
    """Word the number of records skipped, then each cause with its own, commonest first."""
    if not (skipped := sum(tally["skipped"] for tally in tallies)):
        return []
    causes = sum((Counter(tally["causes"]) for tally in tallies), Counter[str]())
    ranked = sorted(causes.items(), key=lambda item: (-item[1], item[0]))
    return [f"Records skipped: {skipped}.", *(f"{cause} Records affected: {count}." for cause, count in ranked)]
