"""Computes how well an outcome predicts a label, for backtests, tuning and rule quality alike."""

from collections.abc import Sequence
from typing import Literal, TypedDict

PLACES = 4


class Metric(TypedDict):
    outcome: str
    label: str
    true_positive: int
    false_positive: int
    false_negative: int
    predicted_positives: int
    actual_positives: int
    precision: float | None
    recall: float | None
    f1: float | None


class Summary(TypedDict):
    pair_count: int
    average_precision: float | None
    average_recall: float | None
    average_f1: float | None
    best_pair: str | None
    worst_pair: str | None


def metric(outcome: str, label: str, *, true: int, predicted: int, actual: int) -> Metric:
    """Return the precision, recall and F1 of one outcome against one label.

    Among labelled decisions, `predicted` have the outcome, `actual` have the label and `true` have both.
    """
    precision, recall = _ratio(true, predicted), _ratio(true, actual)
    return {
        "outcome": outcome,
        "label": label,
        "true_positive": true,
        "false_positive": predicted - true,
        "false_negative": actual - true,
        "predicted_positives": predicted,
        "actual_positives": actual,
        "precision": precision,
        "recall": recall,
        # The harmonic mean of the two, before they were rounded.
        "f1": None if precision is None or recall is None else _ratio(2 * true, predicted + actual),
    }


def summary(metrics: Sequence[Metric], *, best_of_equals: Literal["first", "last"]) -> Summary:
    """Return the metrics' averages, and their best and worst pair by `f1`.

    Pairs with equal `f1` are sorted by outcome and label. `best_of_equals` says whether the first or the last of them
    is the best; the worst is at the other end.
    """
    by_name = sorted(metrics, key=lambda each: (each["outcome"], each["label"]), reverse=best_of_equals == "first")
    ranked = sorted((each for each in by_name if each["f1"] is not None), key=lambda each: each["f1"] or 0)
    pairs = [f"{each['outcome']} -> {each['label']}" for each in ranked]
    return {
        "pair_count": len(metrics),
        "average_precision": _average([each["precision"] for each in metrics]),
        "average_recall": _average([each["recall"] for each in metrics]),
        "average_f1": _average([each["f1"] for each in metrics]),
        "best_pair": pairs[-1] if pairs else None,
        "worst_pair": pairs[0] if pairs else None,
    }


def _ratio(part: float, whole: int) -> float | None:
    return round(part / whole, PLACES) if whole else None


def _average(figures: list[float | None]) -> float | None:
    known = [figure for figure in figures if figure is not None]
    return _ratio(sum(known), len(known))
