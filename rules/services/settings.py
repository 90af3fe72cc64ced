"""Creates and changes an organisation's runtime settings."""

from typing import Any

from accounts.services.changes import change
from audit.models import Subject
from audit.services.trail import record
from core.actor import Actor
from core.db.validation import validate
from core.errors import Rejected
from core.permissions import Permission
from rules.models import Mode, OnRuleError, RuntimeSettings
from rules.services.outcomes import outcome_create, outcome_name, require_outcome
from rules.services.publishing import publish

FIRST_OUTCOMES = ("CANCEL", "HOLD", "RELEASE")
PUBLISHED = {
    "mode",
    "neutral_outcome",
    "on_rule_error",
    "error_outcome",
    "preflight",
}  # the settings that are part of a policy version


def policy_start(actor: Actor, *, on_rule_error: str = OnRuleError.REFUSE) -> None:
    """Give a new organisation its settings, its outcomes and with them a policy."""
    RuntimeSettings(org_id=actor.org_id, on_rule_error=on_rule_error).save()
    for name in FIRST_OUTCOMES:
        outcome_create(actor, name=name)


def permission_to_set(name: str) -> Permission:
    return Permission.MANAGE_NEUTRAL_OUTCOME if name == "neutral_outcome" else Permission.MANAGE_PERMISSIONS


def settings_update(actor: Actor, **values: Any) -> RuntimeSettings:
    """Set fields of RuntimeSettings, all or none. Each needs its permission.

    None keeps a value, except that it clears `error_outcome`.
    """
    given = {name: value for name, value in values.items() if value is not None or name == "error_outcome"}
    if not given:
        raise Rejected("No setting was given.")
    if given.get("mode", Mode.ALL_MATCHES) not in Mode.values:
        raise Rejected(f"The execution mode must be {' or '.join(Mode.values)}.")
    with change(actor, *sorted(set(map(permission_to_set, given)))) as org:
        for name in ("neutral_outcome", "error_outcome"):
            if given.get(name) is not None:
                given[name] = outcome_name(given[name])
                require_outcome(org.pk, given[name])
        settings = RuntimeSettings.of(org.pk)
        changed = {name: value for name, value in given.items() if value != getattr(settings, name)}
        if not changed:
            return settings
        for name, value in changed.items():
            setattr(settings, name, value)
            _audit(actor, name, value)
        validate(settings)
        settings.save()
        if PUBLISHED.intersection(changed):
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
        details = "cleared" if value is None else f"set to {value}"
        record(actor, Subject.SETTINGS, name, "updated", name=label.capitalize(), details=details)
