"""The one reader of stored decisions for every replay. It holds a batch at a time, and makes no query per record."""

from collections import Counter
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from datetime import timedelta
from functools import partial
from typing import Any

from django.db.models import QuerySet

from analytics.replay.spans import Span
from core.errors import Rejected
from core.storable_json import read_stored_json
from evaluation.features.services.past_values import block_size, past_readings, rows_of
from evaluation.features.services.values import Readings
from evaluation.models import Decision, Marking
from jobs.kinds import Work
from rules.engine import FieldError
from rules.models import EntityKey
from rules.policy import Policy
from rules.services.policy_cache import current_policy, policy_at
from rules.services.publishing import document_at

PART, LONGER_WITH_FEATURES = 25_000, 4
BATCH = 5000
SAMPLE_PLACES, SAMPLE_BATCH = 10, 500
MAX_CAUSES = 50  # a rule can take a field's name from the event, so there is no other bound

_NO_READINGS: Readings = {}


@dataclass(slots=True)
class Record:
    id: int
    transaction_id: str
    label: str | None
    visible: dict[str, Any]  # the payload after today's casts, as rules see it
    as_of: int  # in microseconds; times are slow to read, so this is real only if stats were asked for
    readings: Readings


@dataclass
class Skips:
    count: int = 0
    causes: Counter[str] = field(default_factory=Counter)

    def add(self, causes: Iterable[str]) -> None:
        self.count += 1
        self.causes.update(cause for cause in causes if cause in self.causes or len(self.causes) < MAX_CAUSES)


def whole_span(work: Work) -> Span:
    """Return the job's `days`, up to the moment when it was asked for."""
    return Span(work.job.created_at - timedelta(days=work.params["days"]), 0, work.job.created_at, 2**63 - 1)


def shares(work: Work) -> list[dict[str, Any]]:
    """Cut the job into parts. With features they are longer, since each must first read the history before it."""
    has_features = bool(document_at(work.org_id, work.params["policy_version"])["features"])
    spans = whole_span(work).cut(work.org_id, PART * LONGER_WITH_FEATURES if has_features else PART)
    return [{"span": span.as_json()} for span in spans]


def missing(path: str) -> str:
    return f"The field '{path}' is missing or null."


class BatchReader:
    """Reads batches of decisions under one policy, and counts the records that it skips."""

    def __init__(self, policy: Policy, *, current_only: bool = False) -> None:
        self.policy, self._current_only, self.skips = policy, current_only, Skips()

    def read(
        self, batch: Span, params: Collection[str], stats: Collection[str], pause: Callable[[], None]
    ) -> Iterator[Record]:
        """Yield one batch's records, oldest first. `pause` is called now and then, and may raise to end the work."""
        pause()
        org_id, cast = self.policy.org_id, self.policy.caster.apply if self.policy.document["casts"] else None
        markings = Marking.standing(org_id).filter(decided_at__range=(batch.start, batch.end))
        labels = dict(markings.values_list("decision_id", "label__name"))
        paths = [path.split(".") for path in params]
        if stats:
            rows = [row for piece in batch.cut(org_id, BATCH) for row in rows_of(self._decisions(piece))]
        else:
            rows = list(self._decisions(batch).values_list("id", "transaction_id", "payload"))
        past = past_readings(self.policy, stats, rows, pause=pause) if stats else None
        for place, row in enumerate(rows):
            if not place % BATCH:
                pause()
            data = read_stored_json(row[2])
            if not _has_all(data, paths) and (absent := _absent(data, paths)):
                self.skips.add(map(missing, absent))
                continue
            try:
                visible = cast(data).visible if cast else data
            except FieldError as error:
                self.skips.add(f"The field '{path}' is required or cannot be cast." for path in error.paths)
                continue
            as_of, readings = (past.times[place], past.of_row(place)) if past else (0, _NO_READINGS)
            yield Record(row[0], row[1], labels.get(row[0]), visible, as_of, readings)

    def _decisions(self, span: Span) -> QuerySet[Decision]:
        decisions = span.decisions(self.policy.org_id)
        return decisions.filter(is_current=True) if self._current_only else decisions

    def require_indexes(self, stats: Collection[str]) -> None:
        """Fail the job if an index that it read has been dropped, after which its histories would read as empty."""
        keys = {self.policy.features[stat].entity_key for stat in stats if stat in self.policy.features}
        ids = {pk for key, pk in self.policy.entity_keys.items() if key in keys}
        if EntityKey.objects.for_org(self.policy.org_id).filter(pk__in=ids).count() < len(ids):
            raise Rejected("A feature that this job reads was changed or deleted before the job had finished.")


class Reader(BatchReader):
    """Reads a job's part under the policy version that the job names, so that all its parts agree."""

    def __init__(self, work: Work, *, current_only: bool = False) -> None:
        self._work = work
        current_policy(work.org_id, work.params["policy_version"])  # so that the next part finds it compiled
        super().__init__(policy_at(work.org_id, work.params["policy_version"]), current_only=current_only)

    def records(self, *, params: Collection[str] = (), stats: Collection[str] = ()) -> Iterator[Record]:
        """Yield the records, oldest first. Those that lack a param, or that the field types refuse, go to `skips`."""
        batches = Span.from_json(self._work.share["span"]).cut(
            self._work.org_id, block_size(len(stats)) if stats else BATCH
        )
        for done, batch in enumerate(batches):
            yield from self.read(batch, params, stats, partial(self._work.report, done / len(batches)))
        self.require_indexes(stats)

    def sample(self, *, params: Collection[str] = (), stats: Collection[str] = ()) -> Iterator[Record]:
        """Yield a few thousand records, from all over the job's period."""
        org_id, whole = self._work.org_id, whole_span(self._work)
        for place in whole.cut(org_id, max(SAMPLE_BATCH, whole.decisions(org_id).count() // SAMPLE_PLACES)):
            yield from self.read(place.head(org_id, SAMPLE_BATCH), params, stats, partial(self._work.report, 0))


def _has_all(data: dict[str, Any], paths: Sequence[list[str]]) -> bool:
    """Check quickly that every field is there. The answer is no for a key that has a dot in it."""
    try:
        for keys in paths:
            value: Any = data
            for key in keys:
                value = value[key]
            if value is None:
                return False
    except (KeyError, TypeError):
        return False
    return True


def param_value(value: Any, keys: list[str]) -> Any:
    """Return a field's value, or None. Both `t["a"]["b"]` and `t["a.b"]` have the param `a.b`, so either will do."""
    if not keys:
        return value
    if not isinstance(value, dict):
        return None
    found = (param_value(value.get(".".join(keys[:n])), keys[n:]) for n in range(1, len(keys) + 1))
    return next((each for each in found if each is not None), None)


def _absent(data: dict[str, Any], paths: Sequence[list[str]]) -> list[str]:
    return [".".join(keys) for keys in paths if param_value(data, keys) is None]
