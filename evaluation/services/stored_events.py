"""Reads decisions with their labels, first times and matching rules, in a fixed number of queries."""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import datetime
from operator import attrgetter

from django.db.models import Min, QuerySet

from evaluation.models import Decision, Hit, Marking
from rules.models import Candidate
from rules.services.checking import references
from rules.services.revisions import revisions_named


@dataclass(frozen=True)
class TriggeredRule:
    """A rule as it was when it matched."""

    id: int
    name: str
    revision: int
    description: str
    logic: str
    outcome: str

    @property
    def params(self) -> tuple[str, ...]:
        return references(self.logic).params


@dataclass(frozen=True)
class StoredEvent:
    decision: Decision
    label: str | None
    first_effective_at: datetime
    first_observed_at: datetime
    triggered_rules: list[TriggeredRule]


def rule_hits(org_id: int, rule_id: int) -> QuerySet[Hit]:
    """Return the rule's hits, newest first."""
    return Hit.objects.for_org(org_id).filter(rule_id=rule_id).order_by("-decided_at", "-decision_id")


def stored_events(org_id: int, page: Iterable[Decision]) -> list[StoredEvent]:
    decisions = list(page)
    versions = Decision.objects.for_org(org_id).filter(transaction_id__in={d.transaction_id for d in decisions})
    earliest = versions.order_by().values_list("transaction_id").annotate(Min("effective_at"), Min("observed_at"))
    firsts = {name: (effective_at, observed_at) for name, effective_at, observed_at in earliest}
    labels = dict(Marking.standing(org_id).filter(decision__in=decisions).values_list("decision_id", "label__name"))
    matches = [match for decision in decisions for match in decision.matches]
    rules = revisions_named(org_id, [(match.rule_id, match.revision) for match in matches])
    candidates = Candidate.objects.for_org(org_id).in_bulk({m.candidate_id for m in matches if m.candidate_id})

    def triggered(decision: Decision) -> Iterable[TriggeredRule]:
        for rule_id, revision, outcome, candidate_id in decision.matches:
            rule = rules[rule_id, revision]
            text = candidates[candidate_id] if candidate_id else rule
            yield TriggeredRule(rule_id, rule.name, revision, text.description, text.logic, outcome)

    return [
        StoredEvent(d, labels.get(d.pk), *firsts[d.transaction_id], sorted(triggered(d), key=attrgetter("name", "id")))
        for d in decisions
    ]
