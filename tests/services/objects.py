"""One of each kind of object, for the tables of service calls. Each is made when it is first asked for."""

import io
from dataclasses import replace
from functools import cached_property

from django.utils import timezone

from accounts.services import keys, roles, users
from analytics.models import Incident
from analytics.services import alerts, backtests, incidents, quality_pairs, quality_reports
from audit.models import Subject
from audit.services.trail import record
from cases.models import Case
from evaluation.imports.services import upload_jobs, uploads
from evaluation.labels.services import catalogue
from evaluation.models import Decision
from evaluation.services.decisions import Event, events_decide
from jobs.services.jobs import job_cancel
from notifications.models import Notification
from notifications.outgoing.services.subscriptions import subscription_create
from rules.identity.services import rules as identity
from rules.models import Candidate, Outcome
from rules.policy_files.services import policy_export
from rules.services import candidates, change_requests, examples, features, field_types, lifecycle, lists, rules
from rules.services.settings import settings_update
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
    def paused(self):
        return lifecycle.rule_pause(self.admin, self.active.pk)

    @cached_property
    def auto_promoted(self):
        """An active rule whose edits serve at once."""
        settings_update(self.admin, auto_promote=True)
        return self.active

    @cached_property
    def example(self):
        return examples.example_create(self.admin, self.draft.pk, name="Small", event_data={"amount": 1}, expected=None)

    @cached_property
    def change_request(self):
        """A request that someone other than the administrator opened."""
        author = replace(self.admin, name=self.user.email, user_id=self.user.pk)
        return change_requests.change_request_open(author, self.draft.pk, reason="Ready")

    @cached_property
    def rollout(self):
        return candidates.candidate_deploy(self.admin, self.active.pk, Candidate.Kind.ROLLOUT, traffic_percent=5)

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
    def entry(self):
        return lists.entry_add(self.admin, self.list.pk, value="GB")

    @cached_property
    def field_type(self):
        return field_types.field_type_set(self.admin, path="amount", type="float")

    @cached_property
    def feature(self):
        return features.feature_create(self.admin, **feature_definition())

    @cached_property
    def active_feature(self):
        return features.feature_activate(self.admin, self.feature.pk)

    @cached_property
    def policy_file(self):
        return "".join(policy_export(self.admin)).encode()

    @cached_property
    def ai_draft_id(self):
        """A draft is only its audit entry, so none need be asked of a provider."""
        record(self.admin, Subject.AI_DRAFT, "draft-1", "draft_generated", applyable=True, mode="create", rule_id=None)
        return "draft-1"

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
    def case(self):
        return Case.objects.fetch(self.org_id, decision=self.decision)

    @cached_property
    def label(self):
        return catalogue.label_create(self.admin, name="FRAUD")

    @cached_property
    def upload(self):
        upload = uploads.upload_create(self.admin, kind="list", name="values.csv", file=io.BytesIO(b"GB\nFR\n"))
        upload_jobs.upload_preview(self.admin, upload.pk, {"list": "New"})
        return upload

    @cached_property
    def events_upload(self):
        upload = uploads.upload_create(self.admin, kind="events", name="a.csv", file=io.BytesIO(b"id,fraud\na,YES\n"))
        upload_jobs.upload_preview(self.admin, upload.pk, {"id_column": "id"})
        return upload

    @cached_property
    def started_upload(self):
        upload_jobs.upload_import(self.admin, self.upload.pk, {"list": "New"})
        return self.upload

    @cached_property
    def backtest(self):
        return backtests.backtest_start(self.admin, self.draft.pk, logic=HOLD)

    @cached_property
    def cancelled_backtest(self):
        return job_cancel(self.admin, backtests.BACKTEST, pk=self.backtest.pk)

    @cached_property
    def report(self):
        return quality_reports.report_start(self.admin)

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
    def subscription(self):
        config = {"url": "https://127.0.0.1/"}
        return subscription_create(self.admin, name="Hook", destination_type="webhook", config=config)

    @cached_property
    def notification(self):
        return Notification.objects.fetch(self.org_id, source_id=self.incident.pk)

    @cached_property
    def role(self):
        return roles.role_create(self.admin, name="Reviewers")

    @cached_property
    def user(self):
        return users.user_create(self.admin, email=address(), password=PASSWORD)

    @cached_property
    def user_with_role(self):
        return users.user_role_assign(self.admin, self.user.pk, role_id=self.role.pk)

    @cached_property
    def key_gid(self):
        return str(keys.live_keys(self.admin).first().gid)
