"""Defines features and changes their status. The evaluation app computes their values."""

import sys
from typing import Any

from accounts.models import Organisation
from accounts.services.changes import change
from audit.models import Subject
from audit.services.trail import record
from core.actor import Actor
from core.db.validation import validate
from core.errors import Conflict, InvalidValue, Rejected
from core.permissions import Permission
from jobs.kinds import Report
from jobs.models import Job
from rules.models import EntityKey, Feature
from rules.models.feature import MAX_FILTERS
from rules.services.checking import dependants
from rules.services.graph_configs import graph_config_checked
from rules.services.publishing import is_publishing_once, next_version, publish
from rules.signals import entity_key_registered

MAX_ACTIVE = 100
INDEX_JOB = "feature_index"  # the kind of job in `feature_jobs`

_INDEX_LOST = "Features were changed by someone else while history was being indexed; try again."


def feature_create(actor: Actor, **definition: Any) -> Feature:
    with change(actor, Permission.MODIFY_FEATURES) as org:
        feature = Feature(org=org, **definition)
        check_definition(feature)
        feature.save()
        _audit(actor, feature, "created")
        return feature


def feature_update(actor: Actor, feature_id: int, **definition: Any) -> Feature:
    actor.require(Permission.MODIFY_FEATURES)
    if (feature := redefined(actor.org_id, feature_id, definition)).is_active and not feature.is_graph:
        entity_key_index(actor, feature.entity_key)
    with change(actor, Permission.MODIFY_FEATURES) as org:
        return _revise(actor, org, redefined(org.pk, feature_id, definition), "updated")


def feature_activate(actor: Actor, feature_id: int) -> Feature:
    actor.require(Permission.MODIFY_FEATURES)
    if not (feature := activated(actor.org_id, feature_id)).is_graph:
        entity_key_index(actor, feature.entity_key)
    with change(actor, Permission.MODIFY_FEATURES) as org:
        return _revise(actor, org, activated(org.pk, feature_id), "activated")


def feature_deprecate(actor: Actor, feature_id: int) -> Feature:
    with change(actor, Permission.MODIFY_FEATURES) as org:
        feature = Feature.objects.fetch(org.pk, pk=feature_id)
        _require_no_dependants(org.pk, feature.stat, "deprecated")
        feature.status = Feature.Status.DEPRECATED
        return _revise(actor, org, feature, "deprecated")


def feature_redraft(actor: Actor, feature_id: int) -> Feature:
    with change(actor, Permission.MODIFY_FEATURES) as org:
        feature = Feature.objects.fetch(org.pk, pk=feature_id)
        if feature.status == Feature.Status.DRAFT:
            return feature
        _require_no_dependants(org.pk, feature.stat, "made a draft")
        feature.status = Feature.Status.DRAFT
        return _revise(actor, org, feature, "updated")


def feature_delete(actor: Actor, feature_id: int) -> Feature:
    """Delete a feature that no rule uses, and return it as it last was."""
    with change(actor, Permission.DELETE_FEATURE) as org:
        feature = Feature.objects.fetch(org.pk, pk=feature_id)
        _require_no_dependants(org.pk, feature.stat, "deleted")
        _audit(actor, feature, "deleted")
        Feature.objects.for_org(org.pk).filter(pk=feature.pk).delete()
        _drop_indexes_unless_deferred(org)
        publish(actor, org)
        return feature


def entity_key_index(actor: Actor, path: str, *, report: Report | None = None) -> None:
    """Index all decisions, past and future, by this field.

    That can take long, so it comes before the change that needs it and holds no lock meanwhile. Unless the index is
    complete already, call it outside any transaction.
    """
    with change(actor, Permission.MODIFY_FEATURES) as org:
        keys = EntityKey.objects.for_org(org.pk)
        key, is_new = keys.get_or_create(org=org, path=path, defaults={"indexed_from": next_version(org)})
        if is_new:
            publish(actor, org)
    if not key.is_complete:
        entity_key_registered.send(EntityKey, entity_key=key, report=report)
        if not keys.filter(pk=key.pk).update(is_complete=True):
            raise Conflict(_INDEX_LOST)


def lacks_index(feature: Feature) -> bool:
    """Return whether it is an active aggregate whose key is not indexed yet. A graph feature reads links instead."""
    keys = EntityKey.objects.for_org(feature.org_id).filter(path=feature.entity_key, is_complete=True)
    return feature.is_active and not feature.is_graph and not keys.exists()


def unused_indexes_drop(org_id: int) -> bool:
    """Delete the indexes that no feature uses and no job is filling, and return whether there were any.

    Under `publishing_once`, call it before that block ends.
    """
    jobs = Job.objects.for_org(org_id).filter(kind=INDEX_JOB, status__in=Job.UNFINISHED)
    aggregates = Feature.objects.for_org(org_id).exclude(aggregation_type=Feature.Aggregation.GRAPH_DISTINCT_COUNT)
    unused = EntityKey.objects.for_org(org_id).exclude(path__in=aggregates.values("entity_key"))
    return unused.exclude(path__in=[job.params["entity_key"] for job in jobs]).delete()[0] > 0


def redefined(org_id: int, feature_id: int, definition: dict[str, Any]) -> Feature:
    """Return the feature with this definition, unsaved, or raise why it cannot have it."""
    feature = Feature.objects.fetch(org_id, pk=feature_id)
    old_stat = feature.stat
    for name, value in definition.items():
        setattr(feature, name, value)
    check_definition(feature)
    if feature.is_active:
        _require_no_dependants(org_id, old_stat, "changed")
    return feature


def activated(org_id: int, feature_id: int) -> Feature:
    """Return the feature as active, unsaved, or raise why it cannot be."""
    feature = Feature.objects.fetch(org_id, pk=feature_id)
    feature.status = Feature.Status.ACTIVE
    others = Feature.objects.for_org(org_id).filter(status=Feature.Status.ACTIVE).exclude(pk=feature.pk)
    if others.count() >= MAX_ACTIVE:
        raise Rejected(f"At most {MAX_ACTIVE} features can be active.")
    return feature


def check_definition(feature: Feature) -> None:
    """Raise the first fault in a feature's definition. It fills in the defaults of a graph config."""
    validate(feature)
    feature.graph_config = graph_config_checked(feature)
    _check_window(feature)
    _check_empty_value(feature.empty_value)
    if not feature.source_field and feature.aggregation_type not in Feature.WITHOUT_SOURCE:
        raise InvalidValue(f"The aggregation {feature.aggregation_type} needs a source field.", "source_field")
    if len(feature.filters) > MAX_FILTERS:
        raise InvalidValue(f"A feature may have at most {MAX_FILTERS} filters.", "filters")
    others = Feature.objects.for_org(feature.org_id).exclude(pk=feature.pk)
    if others.filter(entity=feature.entity, feature_name=feature.feature_name).exists():
        raise Conflict(f"{feature.reference} already exists.")


def _check_window(feature: Feature) -> None:
    if not feature.is_received and feature.window_seconds not in Feature.Window.values:
        raise InvalidValue(
            f"Under previous_events the window must be one of {', '.join(Feature.Window.labels)} "
            f"({', '.join(map(str, Feature.Window.values))} seconds). The inclusion policy received allows others.",
            "window_seconds",
        )


def _check_empty_value(value: Any) -> None:
    if value is not None and not (type(value) in (int, float) and abs(value) <= sys.float_info.max):
        raise InvalidValue("Expected a finite number, or null.", "empty_value")


def _require_no_dependants(org_id: int, stat: str, action: str) -> None:
    if rules := dependants(org_id).get(stat):
        raise Rejected(f"stat[{stat}] cannot be {action} while rule '{rules[0].name}' uses it.")


def _revise(actor: Actor, org: Organisation, feature: Feature, action: str) -> Feature:
    if lacks_index(feature):
        raise Conflict(_INDEX_LOST)
    feature.version += 1
    feature.save()
    _audit(actor, feature, action)
    if action == "updated":
        _drop_indexes_unless_deferred(org)
    publish(actor, org)
    return feature


def _drop_indexes_unless_deferred(org: Organisation) -> None:
    # Among many changes, a later one may need an index that nothing uses yet.
    if not is_publishing_once():
        unused_indexes_drop(org.pk)


def _audit(actor: Actor, feature: Feature, action: str) -> None:
    values = {name: getattr(feature, name) for name in ("name", "entity", "feature_name", "version")}
    details = f"{feature.aggregation_type} by {feature.entity_key} over {feature.window_label}"
    if config := feature.graph_config:
        details += f", of {config['target_entity']} through {', '.join(config['allowed_entity_types'])}"
        details += f", to depth {config['max_depth']} and at most {config['max_expanded_nodes']} nodes"
    if feature.is_received:
        details += ", counting every event received"
    if feature.empty_value is not None:
        details += f", {feature.empty_value} when empty"
    record(actor, Subject.FEATURE, feature.pk, action, details=details, **values)
