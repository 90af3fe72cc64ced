"""Runs a rule's saved logic and a proposal over the newest current decisions, within one request."""

import time
from collections import Counter, deque
from collections.abc import Iterator, Sequence
from datetime import datetime, timedelta
from functools import partial
from typing import Any, NamedTuple

from django.db.models import QuerySet
from django.utils import timezone

from analytics.replay.comparison import skip_warnings
from analytics.replay.reader import BATCH, BatchReader, Record, missing, param_value
from analytics.replay.spans import Span
from core.db.bulk import batched
from core.errors import Rejected
from evaluation.features.services.values import stat_in
from evaluation.models import Decision
from evaluation.pipeline import MissingStat, StatValues, at_line
from rules.engine import InvalidRule, MissingField, RuleError, Scope
from rules.engine.errors import printable
from rules.services.policy_cache import compiled, current_policy, lists_at

MOST_SECONDS = 25  # under the half minute for which proxies and clients commonly wait
FIELDS_SHOWN = 8  # of an event, when the logics read none


class ReplayLimits(NamedTuple):
    lookback_days: int = 30
    max_records: int = 1000
    sample_limit: int = 20


class Compared(NamedTuple):
    """A record that both logics could judge, and what each gave."""

    record: Record
    stored: str | None
    proposed: str | None


class _ChosenReader(BatchReader):
    """Reads only the decisions in `ids`, so that those which arrive meanwhile do not raise the count."""

    ids: Sequence[int] = ()

    def _decisions(self, span: Span) -> QuerySet[Decision]:
        return super()._decisions(span).filter(pk__in=self.ids)


class RecentReplay:
    def __init__(
        self, org_id: int, stored: str, proposed: str, limits: ReplayLimits, group_by: Sequence[str] = ()
    ) -> None:
        try:
            self._rules = {"stored": compiled(stored), "proposed": compiled(proposed)}
        except InvalidRule as error:
            raise Rejected(f"The logic is no longer valid: {error}") from error
        self._deadline, self._limits, self._group_by = time.monotonic() + MOST_SECONDS, limits, group_by
        self._reader, rules = _ChosenReader(current_policy(org_id)), self._rules.values()
        self._params = sorted({*group_by, *(param for rule in rules for param in rule.params)})
        self._stats = sorted({stat for rule in rules for stat in rule.features})
        self._lists = lists_at(org_id, self._reader.policy.document, {name for rule in rules for name in rule.lists})
        self._versions: dict[int, int] = {}  # of the decisions in the batch that is being read, by id
        self._eligible = 0
        self._doubts = Counter[str]()  # how many eligible records had each warning about a stat

    def compared(self) -> Iterator[Compared]:
        """Yield the eligible records, oldest first. Raises Rejected if that takes longer than MOST_SECONDS."""
        for batch in batched(self._newest(), BATCH):
            (start, start_id, _), (end, end_id, _) = batch[0], batch[-1]
            self._versions = {pk: version for _, pk, version in batch}
            self._reader.ids, span = list(self._versions), Span(start, start_id, end, end_id + 1)
            for record in self._reader.read(span, self._params, self._stats, self._require_time):
                self._require_time()
                if outcomes := self._outcomes(record):
                    self._eligible += 1
                    readings = (each for each in record.readings.values() if not isinstance(each, str))
                    self._doubts.update(each.warning for each in readings if each.warning)
                    yield Compared(record, *outcomes)
        self._reader.require_indexes(self._stats)

    def new_sample(self) -> deque[dict[str, Any]]:
        """Return a list that keeps only the newest evidence. Add to its left, so that the newest comes first."""
        return deque(maxlen=self._limits.sample_limit)

    def group_of(self, record: Record) -> dict[str, Any]:
        return _values(record, self._group_by)

    def evidence(self, compared: Compared, *, label: str | None) -> dict[str, Any]:
        """Describe the record that `compared` has just yielded."""
        record, data = compared.record, compared.record.visible
        scalars = (key for key in sorted(data)[:FIELDS_SHOWN] if not isinstance(data[key], list | dict))
        return {
            "transaction_id": record.transaction_id,
            "event_version": self._versions[record.id],
            "decision_id": record.id,
            "label": label,
            "stored_outcome": compared.stored,
            "proposed_outcome": compared.proposed,
            "group": self.group_of(record),
            "event_data": _values(record, self._params) or {key: _as_json(data[key]) for key in scalars},
        }

    def totals(self) -> dict[str, Any]:
        """Return the counts and warnings, once every record has been read."""
        skips, most = self._reader.skips, self._limits.max_records
        warnings = skip_warnings([{"skipped": skips.count, "causes": skips.causes}])
        warnings += (f"{doubt} Records affected: {count}." for doubt, count in sorted(self._doubts.items()))
        if self._eligible + skips.count == most:
            warnings.append(f"Only the newest {most} records were read. Raise max_records to read older ones.")
        return {
            "lookback_days": self._limits.lookback_days,
            "total_records": self._eligible + skips.count,
            "eligible_records": self._eligible,
            "skipped_records": skips.count,
            "warnings": warnings,
        }

    def _newest(self) -> list[tuple[datetime, int, int]]:
        """Return the time, id and version of each decision to read, oldest first."""
        since = timezone.now() - timedelta(days=self._limits.lookback_days)
        current = Decision.objects.for_org(self._reader.policy.org_id).filter(is_current=True, decided_at__gte=since)
        newest = current.order_by("-decided_at", "-id").values_list("decided_at", "id", "event_version")
        return list(newest[: self._limits.max_records])[::-1]

    def _outcomes(self, record: Record) -> list[str | None] | None:
        """Return what each logic gives, or skip the record if either fails on it."""
        stats = StatValues().read(record.readings, partial(stat_in, record.readings))
        scope, outcomes, causes = Scope(record.visible, self._lists, stats), [], set()
        for name, rule in self._rules.items():
            try:
                outcomes.append(rule.decide(scope))
            except MissingField as error:
                causes.add(missing(printable(error.path)))
            except MissingStat as error:
                causes.add(str(error))
            except RuleError as error:
                causes.add(f"The {name} logic failed{at_line(error)}: {printable(str(error))}")
        if causes:
            self._reader.skips.add(causes)
            return None
        return outcomes

    def _require_time(self) -> None:
        if time.monotonic() > self._deadline:
            raise Rejected(f"This takes longer than {MOST_SECONDS} seconds. Lower max_records, or run a backtest.")


def _values(record: Record, paths: Sequence[str]) -> dict[str, Any]:
    return {path: _as_json(param_value(record.visible, path.split("."))) for path in paths}


def _as_json(value: Any) -> Any:
    """Return the value with the times that field types have made written as text again."""
    if isinstance(value, dict):
        return {key: _as_json(inner) for key, inner in value.items()}
    return value.isoformat() if isinstance(value, datetime) else value
