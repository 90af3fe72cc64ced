"""Counts what each rule did in the labelled decisions that it ran in.

The ledger keeps only matches. Decisions with the same policy version and the same matches ran the same rules, so the
database groups them, and the version's document says which rules those were.
"""

from collections import Counter, defaultdict
from collections.abc import Collection, Iterator
from dataclasses import dataclass, field
from datetime import datetime

from django.db.models import Count, Q

from core.db.bulk import batched
from evaluation.models import Marking, Match
from evaluation.models.label import STANDING
from rules.models import Mode, PolicyVersion
from rules.models.policy import PolicyDocument

VERSIONS_PER_QUERY = 10_000


@dataclass
class RuleRecord:
    labels: Counter[str] = field(default_factory=Counter)  # the decisions that it ran in
    outcomes: defaultdict[str, Counter[str]] = field(default_factory=lambda: defaultdict(Counter))  # and matched in


def rule_records(org_id: int, *, since: datetime, until: datetime) -> tuple[int, dict[int, RuleRecord]]:
    """Return how many decisions of the period were labelled by its end, and each rule's record by its id."""
    total = 0
    records: defaultdict[int, RuleRecord] = defaultdict(RuleRecord)
    # By version, then by the last rule to match: that alone tells which lane decided, and where it stopped.
    by_last_match: defaultdict[int, defaultdict[int | None, Counter[str]]] = defaultdict(lambda: defaultdict(Counter))
    for version, matches, label, count in _groups(org_id, since, until):
        total += count
        by_last_match[version][matches[-1].rule_id if matches else None][label] += count
        for match in matches:
            records[match.rule_id].outcomes[match.outcome][label] += count

    runs: defaultdict[tuple[int, ...], Counter[str]] = defaultdict(Counter)
    for version, document in _documents(org_id, by_last_match):
        for last_match, labels in by_last_match[version].items():
            runs[_rules_run(document, last_match)].update(labels)
    for rule_ids, labels in runs.items():
        for rule_id in rule_ids:
            records[rule_id].labels.update(labels)
    return total, dict(records)


def _groups(org_id: int, since: datetime, until: datetime) -> Iterator[tuple[int, list[Match], str, int]]:
    markings = Marking.objects.for_org(org_id).filter(
        STANDING | Q(replaced_at__gt=until), marked_at__lte=until, decided_at__range=(since, until)
    )
    groups = markings.values_list("decision__policy_version", "decision__results", "label__name").annotate(n=Count("*"))
    for version, results, label, count in groups:
        yield version, [Match(*result) for result in results], label, count


def _documents(org_id: int, versions: Collection[int]) -> Iterator[tuple[int, PolicyDocument]]:
    for batch in batched(versions, VERSIONS_PER_QUERY):
        named = PolicyVersion.objects.for_org(org_id).filter(number__in=batch)
        yield from named.values_list("number", "document").iterator(100)


def _rules_run(document: PolicyDocument, last_match: int | None) -> tuple[int, ...]:
    """Return the ids of the rules that ran in the lane that decided."""
    allowlist = tuple(rule_id for rule_id, _ in document["allowlist"])
    if last_match in allowlist:
        return allowlist
    main = tuple(rule_id for rule_id, _ in document["main"])
    if last_match is not None and document["mode"] == Mode.FIRST_MATCH:
        return main[: main.index(last_match) + 1]
    return main
