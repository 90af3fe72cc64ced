"""Counts how the live candidates compare with their rules. An ended candidate's trials are not read, and are purged."""

from collections import Counter
from dataclasses import dataclass, field

from django.db.models import BooleanField, Count, ExpressionWrapper, F, Q, QuerySet

from evaluation.models import Trial
from rules.models import Candidate


@dataclass
class CandidateComparison:
    """Counts of a candidate's trials. An outcome of None is no match."""

    candidate: Candidate
    pairs: Counter[tuple[str | None, str | None]] = field(default_factory=Counter)  # by control, candidate
    selected: int = 0

    @property
    def total(self) -> int:
        return self.pairs.total()

    @property
    def control_outcomes(self) -> list[tuple[str | None, int]]:
        return self._side(0)

    @property
    def candidate_outcomes(self) -> list[tuple[str | None, int]]:
        return self._side(1)

    def _side(self, side: int) -> list[tuple[str | None, int]]:
        counts: Counter[str | None] = Counter()
        for pair, count in self.pairs.items():
            counts[pair[side]] += count
        return counts.most_common()


def live_trials(org_id: int, kind: Candidate.Kind) -> QuerySet[Trial]:
    candidate_ids = list(Candidate.live(org_id).filter(kind=kind).values_list("id", flat=True))
    return Trial.objects.for_org(org_id).filter(candidate_id__in=candidate_ids)


def comparisons(org_id: int, candidates: QuerySet[Candidate]) -> list[CandidateComparison]:
    found = {candidate.pk: CandidateComparison(candidate) for candidate in candidates}
    is_selected = ExpressionWrapper(Q(bucket__lt=F("candidate__traffic_percent")), BooleanField())
    trials = Trial.objects.for_org(org_id).filter(candidate_id__in=found).order_by().annotate(selected=is_selected)
    groups = trials.values_list("candidate_id", "control_result", "candidate_result", "selected").annotate(n=Count("*"))
    for candidate_id, control, candidate, selected, count in groups:
        found[candidate_id].pairs[control, candidate] += count
        found[candidate_id].selected += count if selected else 0
    return list(found.values())
