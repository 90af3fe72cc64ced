"""A rule's stored logic against a proposal."""

from collections import Counter
from typing import Any

from analytics.quality_maths import PLACES, metric, summary
from analytics.replay.comparison import Pairs, VariantComparison, label_counts, pairs_merge, skip_warnings
from analytics.replay.snapshots import snapshots_merge
from jobs.kinds import Work

SIDES = ("stored", "proposed")


def backtest_run(work: Work) -> dict[str, Any]:
    return VariantComparison(work, {f"{side} logic": work.params[f"{side}_logic"] for side in SIDES}).tally()


def backtest_merge(_: Work, tallies: list[dict[str, Any]]) -> dict[str, Any]:
    pairs = dict(zip(SIDES, pairs_merge(tallies), strict=True))
    eligible, labels = pairs["stored"].total(), label_counts(pairs["stored"])
    result = {
        "total_records": eligible,
        "eligible_records": eligible,
        "skipped_records": sum(tally["skipped"] for tally in tallies),
        "labeled_records": labels.total(),
        "label_counts": dict(sorted(labels.items())),
        "warnings": skip_warnings(tallies),
        "feature_snapshots": snapshots_merge(snapshot for tally in tallies for snapshot in tally["snapshots"]),
        "feature_snapshot_warnings": sorted({warning for tally in tallies for warning in tally["feature_warnings"]}),
    }
    judged = sorted({outcome for side in SIDES for outcome, label in pairs[side] if outcome and label is not None})
    for side in SIDES:
        result |= {f"{side}_{name}": value for name, value in _side(pairs[side], judged, labels).items()}
    return result


def _side(pairs: Pairs, judged: list[str], labels: Counter[str]) -> dict[str, Any]:
    """Return one side's figures. `judged` are the outcomes that either side gave to a labelled record."""
    given: Counter[str] = Counter()
    for (outcome, _), count in pairs.items():
        if outcome is not None:
            given[outcome] += count
    predicted = {outcome: given[outcome] - pairs[outcome, None] for outcome in judged}
    metrics = [
        metric(outcome, label, true=pairs[outcome, label], predicted=predicted[outcome], actual=labels[label])
        for outcome in judged
        for label in sorted(labels)
    ]
    return {
        "result": dict(sorted(given.items())),
        "result_rate": {outcome: round(100 * given[outcome] / pairs.total(), PLACES) for outcome in sorted(given)},
        "quality_metrics": metrics,
        "quality_summary": summary([each for each in metrics if each["predicted_positives"]], best_of_equals="last"),
    }
