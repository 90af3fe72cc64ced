"""Tells people of a failure: the operator in the log, and those who promote rules in a notification.

Neither holds the error, because that can quote the event.
"""

import logging
from collections.abc import Sequence
from datetime import datetime, timedelta
from typing import NamedTuple

from django.db.models import Q

from core.permissions import Permission
from evaluation.failures.services.counts import rule_names
from evaluation.models import FailureNotice
from evaluation.models.failure import NO_RULE
from evaluation.pipeline import Variant
from notifications.models import Notification, Severity
from notifications.services.inbox import notification_deliver

logger = logging.getLogger(__name__)

QUIET_FOR = timedelta(hours=1)
FAILURES_PAGE = "/admin/failures/"


class Failing(NamedTuple):
    rule_id: int  # or NO_RULE
    variant: Variant
    refuses_events: bool


def failures_announce(org_id: int, failing: Sequence[Failing], now: datetime) -> None:
    """Log each failure, and notify unless its rule had a notification in the last hour. Call it in a transaction.

    A notification about a candidate says that no harm is done, so it does not hold back one about the rule itself.
    """
    if not failing:
        return
    names = rule_names(org_id, {each.rule_id for each in failing})
    recent = FailureNotice.objects.for_org(org_id).filter(notified_at__gt=now - QUIET_FOR)
    was_live = dict(recent.values_list("rule_id", "was_live"))
    # A rule's own failure comes before its candidate's, so that the one notification is about the worse.
    for each in sorted(failing, key=lambda each: (each.rule_id, each.variant is not Variant.LIVE)):
        title, body = _wording(each, names.get(each.rule_id, ""))
        rule = {} if each.rule_id == NO_RULE else {"rule_id": each.rule_id, "variant": each.variant}
        logger.warning("%s.", title, extra={"fields": {"org_id": org_id, **rule}})
        is_live = each.variant is Variant.LIVE
        is_due = each.rule_id not in was_live or (is_live and not was_live[each.rule_id])
        if is_due and _claim(org_id, each.rule_id, now, is_live=is_live):
            notification_deliver(
                Notification(
                    org_id=org_id,
                    audience=Permission.PROMOTE_RULES,
                    severity=Severity.CRITICAL if is_live else Severity.INFO,
                    title=title,
                    body=body,
                    action_url=FAILURES_PAGE,
                    source_type=Notification.Source.RULE_FAILURE if rule else Notification.Source.REFUSED_EVENTS,
                    source_id=each.rule_id,
                )
            )


def _claim(org_id: int, rule_id: int, now: datetime, *, is_live: bool) -> bool:
    """Return whether this process is the one to notify. Of several that try at once, only one is."""
    notices, values = FailureNotice.objects.for_org(org_id), {"notified_at": now, "was_live": is_live}
    notice, is_new = notices.get_or_create(org_id=org_id, rule_id=rule_id, defaults=values)
    due = Q(notified_at__lte=now - QUIET_FOR)
    if is_live:
        due |= Q(was_live=False)
    return is_new or bool(notices.filter(due, pk=notice.pk).update(**values))


def _wording(failing: Failing, name: str) -> tuple[str, str]:
    """Return a title and a body."""
    if failing.rule_id == NO_RULE:
        cause = "A required field is missing, or a value does not fit its type."
        return "Events are refused by the field types", f"{cause} The events are kept, and can be retried."
    if failing.variant is not Variant.LIVE:
        return f"The {failing.variant} of rule {name} is failing", "Where it fails, it has no effect on the decision."
    if failing.refuses_events:
        return f"Rule {name} is failing", "Events are being refused. Correct or pause the rule, and then retry them."
    return f"Rule {name} is failing", "It gives no result for the events on which it fails."
