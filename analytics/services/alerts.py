"""Creates and changes alerts. `incidents` checks them."""

from typing import Any

from accounts.services.changes import change
from analytics.models import Alert
from audit.models import Subject
from audit.services.trail import record
from core.actor import Actor
from core.db.validation import validate
from core.errors import Conflict
from core.permissions import Permission
from rules.services.outcomes import outcome_name, require_outcome

SETTINGS = ("name", "outcome", "threshold", "window_seconds", "cooldown_seconds", "enabled")


def alert_create(actor: Actor, **settings: Any) -> Alert:
    """Create an alert from the SETTINGS. The last two have defaults."""
    with change(actor, Permission.MANAGE_ALERTS) as org:
        alert = Alert(org=org, **_given(settings))
        validate(alert)
        require_outcome(org.pk, alert.outcome)
        _save(actor, alert, "created", {name: getattr(alert, name) for name in SETTINGS})
        return alert


def alert_update(actor: Actor, alert_id: int, **settings: Any) -> Alert:
    """Change an alert. None keeps a value, so an alert whose outcome has been deleted can still be disabled."""
    with change(actor, Permission.MANAGE_ALERTS) as org:
        alert, given = Alert.objects.fetch(org.pk, pk=alert_id), _given(settings)
        changed = {name: value for name, value in given.items() if value != getattr(alert, name)}
        for name, value in changed.items():
            setattr(alert, name, value)
        validate(alert)
        if "outcome" in given:
            require_outcome(org.pk, alert.outcome)
        if changed:
            _save(actor, alert, "updated", changed)
        return alert


def _given(settings: dict[str, Any]) -> dict[str, Any]:
    given = {name: settings[name] for name in SETTINGS if settings.get(name) is not None}
    if "name" in given:
        given["name"] = given["name"].strip()
    if "outcome" in given:
        given["outcome"] = outcome_name(given["outcome"])
    return given


def _save(actor: Actor, alert: Alert, action: str, changed: dict[str, Any]) -> None:
    if Alert.objects.for_org(actor.org_id).filter(name=alert.name).exclude(pk=alert.pk).exists():
        raise Conflict(f"There is already an alert named '{alert.name}'.")
    alert.save()
    details = ", ".join(f"{name.replace('_', ' ')}: {value}" for name, value in changed.items())
    record(actor, Subject.ALERT, alert.pk, action, name=alert.name, details=details)
