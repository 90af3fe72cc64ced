"""Sets whether every run of a logic rule is written to the decision log."""

from accounts.services.changes import change
from audit.models import Subject
from audit.services.trail import record
from core.actor import Actor
from core.permissions import Permission
from rules.models import Rule
from rules.services.publishing import publish


def rule_decision_logging_set(actor: Actor, rule_id: int, *, enabled: bool) -> Rule:
    with change(actor, Permission.MODIFY_RULE) as org:
        rule = Rule.objects.fetch(org.pk, pk=rule_id)
        if rule.audit_logging != enabled:
            rule.audit_logging = enabled
            # Saving the rule would add a revision to its history.
            Rule.objects.for_org(org.pk).filter(pk=rule.pk).update(audit_logging=enabled)
            action = "logging_enabled" if enabled else "logging_disabled"
            record(actor, Subject.DECISION_LOG, rule.pk, action, name=rule.name)
            if rule.is_active:
                publish(actor, org)
        return rule
