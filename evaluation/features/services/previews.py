from datetime import datetime
from typing import Any, NamedTuple

from core.actor import Actor
from core.permissions import Permission
from core.storable_json import read_stored_json
from evaluation.features.services.entity_index import EntityIndex
from evaluation.features.services.link_gaps import fields_being_linked, still_linking
from evaluation.features.services.values import StatUnavailable, readings_now
from evaluation.features.spans import FeatureReading, Measure, microseconds, window_start
from evaluation.features.windows import Window
from evaluation.models import Decision
from rules.engine.paths import value_at
from rules.models import EntityKey, Feature
from rules.policy import ServedFeature

SCAN_BATCH = 2000


class FeaturePreview(NamedTuple):
    value: float | int | None
    matched: int
    as_of: datetime
    window_start: datetime
    warning: str | None = None  # why the value may be too low


def feature_preview(actor: Actor, feature_id: int, *, event_data: dict[str, Any], as_of: datetime) -> FeaturePreview:
    """Return the value that a feature of any status would have. Nothing is cast or stored."""
    actor.require(Permission.VIEW_FEATURES)
    feature = ServedFeature.of(Feature.objects.fetch(actor.org_id, pk=feature_id))
    if value_at(event_data, feature.entity_key) is None:
        return FeaturePreview(None, 0, as_of, as_of)
    key_ids = dict(EntityKey.objects.for_org(actor.org_id).filter(is_complete=True).values_list("path", "id"))
    linking = still_linking(feature, fields_being_linked(actor.org_id)) if feature.graph_config else None
    if feature.graph_config or feature.entity_key in key_ids:
        reading = readings_now(actor.org_id, [feature], key_ids, [(event_data, as_of)])[0][feature.stat]
    else:
        reading = _without_index(actor.org_id, Measure(feature), event_data, as_of)
    if isinstance(reading, str):
        raise StatUnavailable(reading)
    since = window_start(as_of, feature.window_seconds)
    return FeaturePreview(reading.value, reading.matched, as_of, since, linking or reading.warning)


def _without_index(org_id: int, measure: Measure, event_data: dict[str, Any], as_of: datetime) -> FeatureReading | str:
    """Go through all the decisions in the window, for a draft whose entity key has no index yet."""
    if (entity := measure.entity_of(event_data)) is None:
        return measure.why_no_entity(event_data)
    recent = Decision.objects.for_org(org_id).filter(
        effective_at__gte=window_start(as_of, measure.feature.window_seconds)
    )
    if not measure.is_received:
        recent = recent.filter(effective_at__lt=as_of)
    rows = recent.order_by().values_list("id", "payload").iterator(SCAN_BATCH)
    ids = [pk for pk, payload in rows if measure.entity_of(read_stored_json(payload)) == entity]
    moment = microseconds(as_of)
    window = Window(measure, entity, moment, moment)
    for versions in EntityIndex(org_id).transactions(ids):
        window.add(versions)
    return window.read(measure, moment, ())
