"""Reads graph features' values for stored decisions, each as of its own time and its own place in the ledger."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any, NamedTuple

from core.db.bulk import batched
from core.errors import Rejected
from core.storable_json import read_stored_json
from evaluation.features.services.entity_index import EntityIndex
from evaluation.features.services.graph_values import measures_with_histories
from evaluation.features.services.link_gaps import fields_being_linked, still_linking
from evaluation.features.spans import FeatureReading
from evaluation.features.walks import GraphMeasure, Walk
from evaluation.models import Decision
from rules.engine import FieldError
from rules.models import EntityKey
from rules.policy import Policy, ServedFeature
from rules.services.publishing import document_at

ROWS_AT_ONCE = 500


class _Past(NamedTuple):
    """A stored decision."""

    place: int
    id: int
    as_of: int
    stored: dict[str, Any]
    today: dict[str, Any]  # the payload as today's field types have it
    own_ids: list[int]  # of its transaction's versions, if there may be others
    seen: dict[str, Any]  # the values that it was decided with, of the features that are defined as they were then


def past_graph_readings(
    policy: Policy,
    features: Sequence[ServedFeature],
    rows: Sequence[tuple[Any, ...]],
    times: Sequence[int],
    pause: Callable[[], None],
) -> dict[str, list[FeatureReading | str]]:
    """Return each feature's reading for each row from `rows_of`. `times` has the rows' effective times."""
    being_linked = fields_being_linked(policy.org_id)
    measures = measures_with_histories(EntityIndex(policy.org_id), features)
    readings: dict[str, list[FeatureReading | str]] = {stat: [""] * len(rows) for stat in measures}
    decisions = _PastDecisions(policy, features)
    for places in batched(sorted(range(len(rows)), key=times.__getitem__), ROWS_AT_ONCE):
        some = decisions.read([(place, rows[place], times[place]) for place in places])
        for stat, (measure, history) in measures.items():
            walks = []
            for each in some:
                if (start := measure.start_of(each.today)) is None:
                    readings[stat][each.place] = measure.why_no_entity(each.today)
                else:
                    walks.append((each, start))
            history.read_ahead([(start, each.as_of) for each, start in walks], measure.depth)
            warning = still_linking(measure.feature, being_linked)
            for each, start in walks:
                pause()
                own_ids = each.own_ids if measure.is_received else ()
                reading = history.count(Walk(measure, start, each.as_of, each.id), own_ids)
                if stat in each.seen and start == measure.start_of(each.stored):
                    reading = FeatureReading(None, 0) if isinstance(reading, str) else reading
                    reading.value = each.seen[stat]
                elif warning and not isinstance(reading, str):
                    reading.warning = warning
                readings[stat][each.place] = reading
        pause()
    _require_fields(policy.org_id, features)
    return readings


class _PastDecisions:
    """Reads what the rows do not hold.

    Under `received`, a walk also sees other entities, whose decisions take no turn with this one. So the order of ids
    is not always the order of commits, and the value that the decision was made with comes before a new count.
    """

    def __init__(self, policy: Policy, features: Sequence[ServedFeature]) -> None:
        self._policy, self._decisions = policy, Decision.objects.for_org(policy.org_id).order_by()
        self._received = {each.stat: _definition(each) for each in features if GraphMeasure(each).is_received}
        self._unchanged: dict[int, list[str]] = {}  # stats, by policy version

    def read(self, rows: Sequence[tuple[int, tuple[Any, ...], int]]) -> list[_Past]:
        seen, own_ids = {}, defaultdict(list)
        if self._received:
            stats = self._decisions.filter(pk__in=[row[0] for _, row, _ in rows], stats__isnull=False)
            for pk, version, values in stats.values_list("id", "policy_version", "stats"):
                seen[pk] = {stat: values[stat] for stat in self._unchanged_since(version) if stat in values}
            versions = self._decisions.filter(transaction_id__in=[row[1] for _, row, _ in rows if row[-1]])
            for name, pk in versions.values_list("transaction_id", "id"):
                own_ids[name].append(pk)
        found = []
        for place, (pk, name, text, *_), as_of in rows:
            stored = today = read_stored_json(text)
            with suppress(FieldError):
                today = self._policy.caster.apply(stored).stored
            found.append(_Past(place, pk, as_of, stored, today, own_ids[name], seen.get(pk, {})))
        return found

    def _unchanged_since(self, version: int) -> list[str]:
        if version not in self._unchanged:
            then = (ServedFeature(**spec) for spec in document_at(self._policy.org_id, version)["features"])
            self._unchanged[version] = [f.stat for f in then if self._received.get(f.stat) == _definition(f)]
        return self._unchanged[version]


def _definition(feature: ServedFeature) -> ServedFeature:
    return replace(feature, id=0, version=0)


def _require_fields(org_id: int, features: Sequence[ServedFeature]) -> None:
    """Raise Rejected if a graph field that the features follow has gone, since its links go too."""
    ids = {key_id for feature in features for key_id, _, _ in feature.graph_fields or ()}
    if EntityKey.graph_fields.for_org(org_id).filter(pk__in=ids).count() < len(ids):
        raise Rejected("A graph field was removed while features that follow it were being computed.")
