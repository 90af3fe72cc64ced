"""Turns the tables that analysts edit into the next immutable policy version."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

from django.db.models import QuerySet

from accounts.models import Organisation
from accounts.services.changes import change
from audit.models import Subject
from audit.services.trail import record
from core.actor import Actor
from rules.models import (
    Candidate,
    EntityKey,
    Feature,
    FieldType,
    Lane,
    Outcome,
    PolicyVersion,
    Rule,
    RuleSet,
    RuntimeSettings,
    Status,
    UserList,
)
from rules.models.policy import PolicyDocument
from rules.policy import ServedFeature

# Inside `publishing_once`: the labels of each publication that is waiting.
_waiting: ContextVar[list[tuple[RuleSet.Label, ...]] | None] = ContextVar("waiting", default=None)


def next_version(org: Organisation) -> int:
    """Return the number that `publish` will give this change."""
    return org.policy_version + 1


def publish(actor: Actor, org: Organisation, *labels: RuleSet.Label) -> None:
    """Store the next policy version, and raise the version of each rule set in `labels`.

    Call it last in a change that affects evaluation.
    """
    if (waiting := _waiting.get()) is not None:
        waiting.append(labels)
        return
    document = document_now(org.pk)
    if RuleSet.Label.PRODUCTION in labels and (document["allowlist"] or document_at(org.pk)["allowlist"]):
        labels += (RuleSet.Label.ALLOWLIST,)
    org.policy_version = next_version(org)
    org.save(update_fields=["policy_version"])
    PolicyVersion(org=org, number=org.policy_version, document=document).save()
    for label in labels:
        _raise_rule_set_version(actor, org, label)


@contextmanager
def publishing_once(actor: Actor) -> Iterator[None]:
    """Make the changes in the block one transaction and one policy version. `document_at` shows them only after it."""
    waiting: list[tuple[RuleSet.Label, ...]] = []
    with change(actor) as org:
        token = _waiting.set(waiting)
        try:
            yield
        finally:
            _waiting.reset(token)
        if waiting:
            publish(actor, org, *dict.fromkeys(label for labels in waiting for label in labels))


def is_publishing_once() -> bool:
    return _waiting.get() is not None


def document_at(org_id: int, version: int | None = None) -> PolicyDocument:
    """Return the document of that policy version, or of the latest."""
    versions = PolicyVersion.objects.for_org(org_id)
    found = versions.latest("number") if version is None else versions.get(number=version)
    document: PolicyDocument = found.document
    return document


def document_now(org_id: int) -> PolicyDocument:
    """Return the document that the tables describe, whether or not it has been published."""

    def rows(queryset: QuerySet[Any], *columns: str) -> list[Any]:
        return list(queryset.values_list(*columns, flat=len(columns) == 1))

    active = Rule.objects.for_org(org_id).filter(status=Status.ACTIVE)
    features = Feature.objects.for_org(org_id).filter(status=Feature.Status.ACTIVE).order_by("id")
    candidates = rows(Candidate.live(org_id), "id", "kind")
    settings = RuntimeSettings.of(org_id)
    return {
        "mode": settings.mode,
        "on_rule_error": settings.on_rule_error,
        "error_outcome": settings.error_outcome,
        "preflight": settings.preflight,
        "neutral_outcome": settings.neutral_outcome,
        "ranks": rows(Outcome.objects.for_org(org_id), "name"),
        "casts": rows(FieldType.objects.for_org(org_id).order_by("id"), "path", "type", "required", "datetime_format"),
        "main": rows(active.filter(lane=Lane.MAIN), "id", "revision"),
        "allowlist": rows(active.filter(lane=Lane.ALLOWLIST).order_by("id"), "id", "revision"),
        "lists": {each.name: (each.pk, each.changed_in) for each in UserList.present(org_id)},
        "features": [ServedFeature.of(feature).as_json() for feature in features],
        "entity_keys": dict(rows(EntityKey.objects.for_org(org_id), "path", "id")),
        "graph_fields": EntityKey.served_graph_fields(org_id),
        "shadow": [pk for pk, kind in candidates if kind == Candidate.Kind.SHADOW],
        "rollout": [pk for pk, kind in candidates if kind == Candidate.Kind.ROLLOUT],
        "logged": rows(active.filter(audit_logging=True), "id"),
    }


def _raise_rule_set_version(actor: Actor, org: Organisation, label: RuleSet.Label) -> None:
    rule_set, is_first = RuleSet.objects.for_org(org.pk).get_or_create(org=org, label=label)
    if not is_first:
        replaced = {"name": label, "version": rule_set.version, "policy_version": rule_set.policy_version}
        record(actor, Subject.RULE_SET, rule_set.pk, "replaced", **replaced)
    rule_set.version += 1
    rule_set.policy_version = org.policy_version
    rule_set.save()
