"""One rule, with one of its numbers set to each of several values."""

import contextlib
from collections.abc import Sequence
from typing import Any

from analytics.quality_maths import metric
from analytics.replay.comparison import Pairs, VariantComparison, label_counts, pairs_merge, skip_warnings
from analytics.replay.reader import shares
from evaluation.pipeline import MissingStat
from jobs.kinds import Work
from rules.engine import InvalidRule, MissingField, RuleError, Scope, compile_rule
from rules.engine.analysis.thresholds import Number, Numbers, is_number

POINTS = 20
# Closer together in the tails, where thresholds lie.
PERCENTILES = (0, 1, 2.5, 5, 10, 15, 20, 30, 40, 50, 60, 70, 80, 85, 90, 95, 97.5, 99, 100)
# For a number that is compared with nothing in the data.
MULTIPLES = (0, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 1.1, 1.25, 1.5, 1.75, 2, 2.5, 3, 4, 5)


def tuning_split(work: Work) -> list[dict[str, Any]]:
    values = work.params["values"] or _values_from_data(work)
    return [{**share, "values": values} for share in shares(work)]


def tuning_run(work: Work) -> dict[str, Any]:
    numbers, number = _subject(work)
    logics = {f"logic with the value {value}": numbers.substitute(number, value) for value in work.share["values"]}
    return {**VariantComparison(work, logics).tally(), "values": work.share["values"]}


def tuning_merge(work: Work, tallies: list[dict[str, Any]]) -> dict[str, Any]:
    pairs, label = pairs_merge(tallies), work.params["label"]
    return {
        "current_value": _subject(work)[1].value,
        "total": pairs[0].total(),
        "skipped": sum(tally["skipped"] for tally in tallies),
        "actual_positives": label_counts(pairs[0])[label],
        "warnings": skip_warnings(tallies),
        "points": [_point(value, each, label) for value, each in zip(tallies[0]["values"], pairs, strict=True)],
    }


def _point(value: float, pairs: Pairs, label: str) -> dict[str, Any]:
    """Score one value. Any outcome is a hit, and precision is judged on the hits that have a label."""
    hits = Pairs({pair: count for pair, count in pairs.items() if pair[0] is not None})
    labelled = label_counts(hits)
    figures = metric("", label, true=labelled[label], predicted=labelled.total(), actual=label_counts(pairs)[label])
    return {
        "value": value,
        "hits": hits.total(),
        "labeled_hits": labelled.total(),
        "true_positive": labelled[label],
        "precision": figures["precision"],
        "recall": figures["recall"],
    }


def _subject(work: Work) -> tuple[Numbers, Number]:
    numbers = Numbers(work.params["logic"])
    return numbers, numbers.found[work.params["index"]]


def _values_from_data(work: Work) -> list[float]:
    """Choose the values to try: in order, with the present one, and none at which the rule was seen to fail."""
    numbers, number = _subject(work)
    sample = list(VariantComparison(work, {"logic": work.params["logic"]}).sample())
    seen = sorted(_turning_points(numbers.probe(number), sample))
    values = _spread(seen) if seen else _around(number.value)
    usable = (value for value in values if is_number(value) and _works(numbers.substitute(number, value), sample))
    return sorted({number.value, *usable})


def _turning_points(probe: str | None, sample: Sequence[Scope]) -> list[float]:
    try:
        rule = compile_rule(probe or "")
    except InvalidRule:
        return []
    values = []
    for scope in sample:
        with contextlib.suppress(RuleError):
            if is_number(value := rule.run(scope)):
                values.append(_tidy(value))
    return values


def _spread(seen: Sequence[float]) -> set[float]:
    """Return percentiles, made up with other values that occur where many of those are the same."""
    distinct = sorted(set(seen))
    if len(distinct) <= POINTS:
        return set(distinct)
    chosen = {seen[round(percentile / 100 * (len(seen) - 1))] for percentile in PERCENTILES}
    others, lacking = [value for value in distinct if value not in chosen], len(PERCENTILES) - len(chosen)
    return chosen | {others[len(others) * (2 * n + 1) // (2 * lacking)] for n in range(lacking)}


def _around(value: float) -> set[float]:
    multiples = (_tidy((value or 1) * float(multiple)) for multiple in MULTIPLES)
    return {round(each) if isinstance(value, int) else each for each in multiples if is_number(each)}


def _tidy(value: float) -> float:
    """Round as an analyst would: to six figures, but never cutting into the whole part."""
    if isinstance(value, float) and is_number(value):
        value = float(f"{value:.6g}") if abs(value) < 1e5 else round(value, 0)
        return int(value) if value.is_integer() and abs(value) < 1e15 else value
    return value


def _works(logic: str, sample: Sequence[Scope]) -> bool:
    try:
        decide = compile_rule(logic).decide
        for scope in sample:
            with contextlib.suppress(MissingField, MissingStat):
                decide(scope)
    except (InvalidRule, RuleError):
        return False
    return True
