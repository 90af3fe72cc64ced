"""Measures how well each rule's outcomes agree with labels. The results are JSON, so that a report can keep them."""

from collections import Counter
from datetime import timedelta
from typing import TypedDict

from django.utils import timezone

from analytics.quality_maths import Metric, Summary, metric, summary
from analytics.services.quality_pairs import pair_list
from analytics.services.rule_records import RuleRecord, rule_records
from core.errors import InvalidValue
from core.permissions import Permission
from core.times import read_iso_time, write_time
from rules.models import Rule, RuntimeSettings

QUALITY_NEEDS = (Permission.VIEW_RULES, Permission.VIEW_LABELS)
LONGEST_LOOKBACK = 36_500
RANKED_RULES = 5


class Terms(TypedDict):
    """Everything that a measurement depends on, besides the ledger."""

    min_support: int
    lookback_days: int
    freeze_at: str
    pairs: list[list[str]]  # outcome and label, sorted


class Named(TypedDict):
    id: int
    name: str
    description: str


class RuleMetric(Named, Metric):
    pass


class RuleSummary(Named, Summary):
    labelled: int


class Quality(Terms):
    labelled: int
    metrics: list[RuleMetric]
    best: list[RuleSummary]
    worst: list[RuleSummary]


def terms_now(org_id: int, *, min_support: int = 1, lookback_days: int | None = None) -> Terms:
    """Return the terms for measuring now, with the pairs now active. The lookback defaults to the setting."""
    if lookback_days is None:
        lookback_days = RuntimeSettings.of(org_id).quality_lookback_days
    if not 1 <= lookback_days <= LONGEST_LOOKBACK:
        raise InvalidValue(f"The lookback must be from 1 to {LONGEST_LOOKBACK:,} days.", "lookback_days")
    if min_support < 1:
        raise InvalidValue("The minimum support must be 1 or more.", "min_support")
    return {
        "min_support": min_support,
        "lookback_days": lookback_days,
        "freeze_at": write_time(timezone.now()),
        "pairs": [[pair.outcome, pair.label] for pair in pair_list(org_id) if pair.active],
    }


def rule_quality(org_id: int, terms: Terms) -> Quality:
    """Score each existing rule on the labelled decisions that it ran in, with labels as they were at `freeze_at`."""
    until = read_iso_time(terms["freeze_at"])
    labelled, records = rule_records(org_id, since=until - timedelta(days=terms["lookback_days"]), until=until)
    metrics: list[RuleMetric] = []
    summaries: list[RuleSummary] = []
    for name, pk, description in sorted(Rule.objects.for_org(org_id).values_list("name", "id", "description")):
        if (record := records.get(pk)) is None:
            continue
        rule: Named = {"id": pk, "name": name, "description": description}
        scored = _scores(record, terms)
        metrics += [{**rule, **score} for score in scored]
        summaries.append({**rule, "labelled": record.labels.total(), **summary(scored, best_of_equals="first")})
    metrics.sort(key=lambda metric: (metric["name"], metric["outcome"], metric["label"]))  # names can repeat
    # Sorting is stable, even in reverse, so equals stay in order of name.
    ranked = [rule for rule in summaries if rule["average_f1"] is not None]
    best = sorted(ranked, key=_average_f1, reverse=True)[:RANKED_RULES]
    worst = sorted(ranked, key=_average_f1)[:RANKED_RULES]
    return {**terms, "labelled": labelled, "metrics": metrics, "best": best, "worst": worst}


def _scores(record: RuleRecord, terms: Terms) -> list[Metric]:
    scores = []
    for outcome, label in terms["pairs"]:
        given = record.outcomes.get(outcome, Counter())
        predicted, actual = given.total(), record.labels[label]
        if max(predicted, actual) >= terms["min_support"]:
            scores.append(metric(outcome, label, true=given[label], predicted=predicted, actual=actual))
    return scores


def _average_f1(rule: RuleSummary) -> float:
    return rule["average_f1"] or 0
