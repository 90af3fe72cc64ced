"""One of each kind of object, for the tables of service calls. Each is made when it is first asked for."""

from functools import cached_property

from django.utils import timezone

from accounts.services import roles, users
from analytics.models import Incident
from analytics.services import alerts, incidents, quality_pairs
from evaluation.labels.services import catalogue
from evaluation.models import Decision
from evaluation.services.decisions import Event, events_decide
from notifications.models import Notification
from rules.identity.services import rules as identity
from rules.models import Candidate, Outcome
from rules.services import candidates, features, lifecycle, lists, rules
from tests.clients import PASSWORD, address, feature_definition

HOLD = "if $amount > 100:\n    return !HOLD"
IDENTITY_RULE = {
    "name": "High risk",
    "category": "login",
    "criteria": "all",
    "conditions": [{"fact": "risk", "type": "NUMBER", "operator": "gt", "value": 50}],
    **{name: {"decision": "deny"} for name in ("on_match", "on_no_match", "default_decision")},
}


class Objects:
    def __init__(self, admin):
        self.admin, self.org_id = admin, admin.org_id

    def new_rule(self, name):
        return rules.rule_create(self.admin, name=name, description=f"About {name}", logic=HOLD)

    @cached_property
    def draft(self):
        return self.new_rule("DRAFT")

    @cached_property
    def active(self):
        return lifecycle.rule_promote(self.admin, self.new_rule("ACTIVE").pk)

    @cached_property
    def shadow(self):
        return candidates.candidate_deploy(self.admin, self.active.pk, Candidate.Kind.SHADOW)

    @cached_property
    def outcome_ids(self):
        return [outcome.pk for outcome in Outcome.objects.for_org(self.org_id)]

    @cached_property
    def list(self):
        return lists.list_create(self.admin, name="Countries")

    @cached_property
    def feature(self):
        return features.feature_create(self.admin, **feature_definition())

    @cached_property
    def active_feature(self):
        return features.feature_activate(self.admin, self.feature.pk)

    @cached_property
    def identity_rule(self):
        return identity.identity_rule_create(self.admin, **IDENTITY_RULE)

    @cached_property
    def enabled_identity_rule(self):
        return identity.identity_rule_create(self.admin, **IDENTITY_RULE, enabled=True)

    def new_decision(self, transaction_id):
        """Return a decision in which the active rule gave HOLD."""
        assert self.active
        events_decide(self.org_id, [Event(transaction_id, {"amount": 500}, timezone.now())])
        return Decision.objects.fetch(self.org_id, transaction_id=transaction_id)

    @cached_property
    def decision(self):
        return self.new_decision("pay-1")

    @property
    def transaction(self):
        return self.decision.transaction_id

    @cached_property
    def label(self):
        return catalogue.label_create(self.admin, name="FRAUD")

    @cached_property
    def pair(self):
        return quality_pairs.pair_create(self.admin, outcome="HOLD", label=self.label.name)

    @cached_property
    def alert(self):
        return alerts.alert_create(self.admin, name="Holds", outcome="HOLD", threshold=1, window_seconds=3600)

    @cached_property
    def incident(self):
        self.new_decision("spike-1")
        self.new_decision("spike-2")
        incidents.alert_check(self.alert)
        return Incident.objects.fetch(self.org_id, alert=self.alert)

    @cached_property
    def notification(self):
        return Notification.objects.fetch(self.org_id, source_id=self.incident.pk)

    @cached_property
    def role(self):
        return roles.role_create(self.admin, name="Reviewers")

    @cached_property
    def user(self):
        return users.user_create(self.admin, email=address(), password=PASSWORD)
