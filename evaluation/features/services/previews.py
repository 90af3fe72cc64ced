from datetime import datetime
from typing import Any, NamedTuple

from core.actor import Actor
from core.permissions import Permission
from evaluation.features.history import window_start
from evaluation.features.services.values import StatReader
from rules.engine.paths import value_at
from rules.models import EntityKey, Feature
from rules.policy import ServedFeature


class FeaturePreview(NamedTuple):
    value: float | int | None
    matched: int
    as_of: datetime
    window_start: datetime


def feature_preview(actor: Actor, feature_id: int, *, event_data: dict[str, Any], as_of: datetime) -> FeaturePreview:
    """The value that a feature of any status would have. Nothing is cast or stored."""
    actor.require(Permission.VIEW_FEATURES)
    feature = ServedFeature.of(Feature.objects.fetch(actor.org_id, pk=feature_id))
    if value_at(event_data, feature.entity_key) is None:
        return FeaturePreview(None, 0, as_of, as_of)
    indexes = dict(EntityKey.objects.for_org(actor.org_id).filter(is_complete=True).values_list("path", "id"))
    reading = StatReader(actor.org_id, [feature], indexes, [(event_data, as_of)]).read(feature.stat, event_data, as_of)
    return FeaturePreview(reading.value, reading.matched, as_of, window_start(as_of, feature.window_seconds))
