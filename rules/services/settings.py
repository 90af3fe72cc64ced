"""Creates and changes an organisation's runtime settings."""

from typing import Any

from accounts.services.changes import change
from audit.models import Subject
from audit.services.trail import record
from core.actor import Actor
from core.db.validation import validate
from core.errors import Rejected
from core.permissions import Permission
from rules.models import Mode, RuntimeSettings
from rules.services.outcomes import outcome_create, outcome_name, require_outcome
from rules.services.publishing import publish

FIRST_OUTCOMES = ("CANCEL", "HOLD", "RELEASE")


def policy_start(actor: Actor) -> None:
    """Give a new organisation its settings, its outcomes and with them a policy."""
    RuntimeSettings(org_id=actor.org_id).save()
    for name in FIRST_OUTCOMES:
        outcome_create(actor, name=name)


def permission_to_set(name: str) -> Permission:
    return Permission.MANAGE_NEUTRAL_OUTCOME if name == "neutral_outcome" else Permission.MANAGE_PERMISSIONS


def settings_update(actor: Actor, **values: Any) -> RuntimeSettings:
    """Set fields of RuntimeSettings, all or none. None keeps a value; any other needs its permission."""
    given = {name: value for name, value in values.items() if value is not None}
    if not given:
        raise Rejected("No setting was given.")
    if given.get("mode", Mode.ALL_MATCHES) not in Mode.values:
        raise Rejected(f"The execution mode must be {' or '.join(Mode.values)}.")
    with change(actor, *sorted(set(map(permission_to_set, given)))) as org:
        if "neutral_outcome" in given:
            given["neutral_outcome"] = outcome_name(given["neutral_outcome"])
            require_outcome(org.pk, given["neutral_outcome"])
        settings = RuntimeSettings.of(org.pk)
        changed = {name: value for name, value in given.items() if value != getattr(settings, name)}
        if not changed:
            return settings
        for name, value in changed.items():
            setattr(settings, name, value)
            _audit(actor, name, value)
        validate(settings)
        settings.save()
        if "mode" in changed:
            publish(actor, org)
        return settings


def _audit(actor: Actor, name: str, value: Any) -> None:
    if name == "neutral_outcome":
        record(actor, Subject.OUTCOME, 0, "neutral_outcome_updated", name=value)
    elif name == "strict_mode":
        action = "enabled" if value else "disabled"
        record(actor, Subject.STRICT_MODE, name, action, name="Strict mode", enabled=value)
    else:
        label = getattr(RuntimeSettings._meta.get_field(name), "verbose_name", name)
        record(actor, Subject.SETTINGS, name, "updated", name=label.capitalize(), details=f"set to {value}")
