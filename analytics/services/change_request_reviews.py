"""Notifies the reviewers of a change request, and starts a report on its impact."""

from typing import Any

from analytics.services.impact import Change, impact_start
from core.actor import Actor
from core.permissions import Permission
from notifications.models import Notification, Severity
from notifications.services.inbox import notification_deliver
from rules.models import ChangeRequest

REVIEW_PAGE = "/admin/rules/changerequest/{}/change/"


def review_prepare(*, actor: Actor, request: ChangeRequest, **_: Any) -> None:
    """Start the impact report and notify the approvers, in the transaction that opens the request."""
    request.impact_id = impact_start(actor, [Change(request.rule_id, request.logic)]).pk
    request.save(update_fields=["impact_id"])
    notification_deliver(
        Notification(
            org_id=request.org_id,
            audience=Permission.PROMOTE_RULES,
            severity=Severity.INFO,
            title=f"{request.author} asks to change {request.rule_name}",
            body=request.reason,
            action_url=REVIEW_PAGE.format(request.pk),
            source_type=Notification.Source.CHANGE_REQUEST,
            source_id=request.pk,
        )
    )
