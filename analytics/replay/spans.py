"""Stretches of the ledger, in the order of its index on time and id."""

from datetime import datetime
from typing import Any, NamedTuple, Self

from django.db.models import QuerySet

from evaluation.models import Decision


class Span(NamedTuple):
    """From the first position up to, but without, the second. The ids part decisions that were made at one instant."""

    start: datetime
    start_id: int
    end: datetime
    end_id: int

    @classmethod
    def from_json(cls, value: list[Any]) -> Self:
        return cls(datetime.fromisoformat(value[0]), value[1], datetime.fromisoformat(value[2]), value[3])

    def as_json(self) -> list[Any]:
        return [self.start.isoformat(), self.start_id, self.end.isoformat(), self.end_id]

    def decisions(self, org_id: int) -> QuerySet[Decision]:
        return (
            Decision.objects.for_org(org_id)
            .filter(decided_at__range=(self.start, self.end))
            .exclude(decided_at=self.start, id__lt=self.start_id)
            .exclude(decided_at=self.end, id__gte=self.end_id)
            .order_by("decided_at", "id")
        )

    def head(self, org_id: int, size: int) -> "Span":
        """Return its first `size` decisions. Only the index is read."""
        following = self.decisions(org_id).values_list("decided_at", "id")[size:].first()
        return self if following is None else Span(self.start, self.start_id, *following)

    def cut(self, org_id: int, size: int) -> list["Span"]:
        """Cut it into one span or more, each of at most `size` decisions."""
        spans, rest = [], self
        while (head := rest.head(org_id, size)) != rest:
            spans.append(head)
            rest = Span(head.end, head.end_id, self.end, self.end_id)
        return [*spans, rest]
