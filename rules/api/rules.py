from collections.abc import Callable

from django.conf import settings

from core.actor import Actor
from core.api import ApiView, Data, Envelope, Message, Serializer, fields, operation
from core.api.fields import OPTIONAL
from core.permissions import Permission
from rules.api.preflight import ForceQuery, Tried, tried
from rules.models import Candidate, Lane, Rule, Status
from rules.models.rule import LAST_ORDER
from rules.services import lifecycle, revisions, rules
from rules.services.preflight import preflight


class RuleName(Serializer):
    r_id = fields.Integer(source="id")
    rid = fields.Text(source="name")


class RuleContent(Serializer):
    description = fields.Text(allow_blank=True)
    logic = fields.Text()
    execution_order = fields.Integer()
    evaluation_lane = fields.Choice(Lane.values, source="lane")
    status = fields.Choice(Status.values)
    effective_from = fields.Moment(source="activated_at", allow_null=True)
    approved_by = fields.Integer(source="activated_by_id", allow_null=True)
    approved_at = fields.Moment(source="activated_at", allow_null=True)
    created_at = fields.Moment()


class RevisionDate(Serializer):
    revision_number = fields.Integer(source="revision")
    created_at = fields.Moment(source="revised_at")


class RuleDetail(RuleName, RuleContent):
    revisions = RevisionDate(many=True)
    revision_number = fields.Integer(allow_null=True)


class RuleRow(RuleName, RuleContent):
    in_shadow = fields.Boolean()
    in_rollout = fields.Boolean()
    rollout_percent = fields.Integer(allow_null=True)


class RuleList(Serializer):
    rules = RuleRow(many=True)
    evaluator_endpoint = fields.Text(allow_null=True)


class RuleChanged(Envelope):
    rule = RuleDetail(allow_null=True)


class RuleTried(Tried, RuleChanged):
    pass


class HistoryItem(RevisionDate, RuleContent):
    is_current = fields.Boolean()


class RuleHistory(RuleName):
    history = HistoryItem(many=True)


class HistoryQuery(Serializer):
    limit = fields.Integer(min_value=1, max_value=100, default=10)


class NewRule(Serializer):
    rid = fields.Text(source="name", max_length=255)
    description = fields.Text()
    logic = fields.Text()
    evaluation_lane = fields.Text(source="lane", allow_blank=True, default=Lane.MAIN.value)
    execution_order = fields.Integer(min_value=1, max_value=LAST_ORDER, **OPTIONAL)


class RuleEdit(Serializer):
    description = fields.Text(allow_blank=True, **OPTIONAL)
    logic = fields.Text(allow_blank=True, **OPTIONAL)
    evaluation_lane = fields.Text(source="lane", allow_blank=True, **OPTIONAL)
    execution_order = fields.Integer(min_value=1, max_value=LAST_ORDER, **OPTIONAL)


class Rollback(Serializer):
    revision_number = fields.Id(source="revision", min_value=1)


class MainOrder(Serializer):
    ordered_r_ids = fields.List(fields.Integer(), source="rule_ids", default=list)


class Reordered(Message):
    success = fields.Boolean()


def _detail(rule: Rule, *, with_revisions: bool = False) -> Data:
    return {**vars(rule), "revisions": revisions.revision_dates(rule) if with_revisions else []}


def _row(rule: Rule, candidate: Candidate | None) -> Data:
    return {
        **vars(rule),
        "in_shadow": candidate is not None and candidate.kind == Candidate.Kind.SHADOW,
        "in_rollout": candidate is not None and candidate.kind == Candidate.Kind.ROLLOUT,
        "rollout_percent": candidate and candidate.traffic_percent,
    }


class RulesView(ApiView):
    @operation(Permission.VIEW_RULES, answer=RuleList)
    def get(self) -> Data:
        """List the rules of every status, the main lane first."""
        candidates = {candidate.rule_id: candidate for candidate in Candidate.live(self.org_id)}
        return {
            "rules": [_row(rule, candidates.get(rule.pk)) for rule in Rule.objects.for_org(self.org_id)],
            "evaluator_endpoint": f"{settings.PUBLIC_URL}/api/v2",
        }

    @operation(Permission.CREATE_RULE, body=NewRule, answer=RuleChanged, status=201, errors=[400])
    def post(self, body: Data) -> Data:
        """Create a draft."""
        return {"message": "Rule created.", "rule": _detail(rules.rule_create(self.actor, **body))}


class RuleView(ApiView):
    @operation(Permission.VIEW_RULES, answer=RuleDetail)
    def get(self, rule_id: int) -> Data:
        """Read a rule."""
        return _detail(Rule.objects.fetch(self.org_id, pk=rule_id), with_revisions=True)

    @operation(Permission.MODIFY_RULE, body=RuleEdit, query=ForceQuery, answer=RuleTried, errors=[400, 409])
    def put(self, rule_id: int, body: Data, query: Data) -> Data:
        """Edit a rule.

        An active rule becomes a draft and stops serving, unless `auto_promote_active_rule_updates` is on.
        """
        with preflight(self.actor, force=query["force"]) as run:
            rule = rules.rule_update(self.actor, rule_id, **body)
        answer = {"message": "Rule updated.", "rule": _detail(rule, with_revisions=True)}
        return answer | tried(run) if rule.is_active else answer

    @operation(Permission.DELETE_RULE, errors=[400])
    def delete(self, rule_id: int) -> None:
        """Delete a rule. Its decisions and its audit trail stay."""
        lifecycle.rule_delete(self.actor, rule_id)


def _transition(service: Callable[[Actor, int], Rule], permission: Permission, summary: str) -> type[ApiView]:
    def post(self: ApiView, rule_id: int) -> Data:
        rule = service(self.actor, rule_id)
        return {"message": f"The rule is {rule.status}.", "rule": _detail(rule)}

    post.__doc__ = summary
    return type("TransitionView", (ApiView,), {"post": operation(permission, answer=RuleChanged, errors=[400])(post)})


def _activation(service: Callable[[Actor, int], Rule], summary: str) -> type[ApiView]:
    def post(self: ApiView, rule_id: int, query: Data) -> Data:
        with preflight(self.actor, force=query["force"]) as run:
            rule = service(self.actor, rule_id)
        return {"message": f"The rule is {rule.status}.", "rule": _detail(rule), **tried(run)}

    post.__doc__ = summary
    declare = operation(Permission.PROMOTE_RULES, query=ForceQuery, answer=RuleTried, errors=[400, 409])
    return type("ActivationView", (ApiView,), {"post": declare(post)})


PromoteView = _activation(lifecycle.rule_promote, "Put a draft into service.")
PauseView = _transition(lifecycle.rule_pause, Permission.PAUSE_RULES, "Take an active rule out of service.")
ResumeView = _activation(lifecycle.rule_resume, "Put a paused rule back into service.")
ArchiveView = _transition(lifecycle.rule_archive, Permission.MODIFY_RULE, "Archive a rule.")


class RollbackView(ApiView):
    @operation(Permission.MODIFY_RULE, body=Rollback, answer=RuleChanged, errors=[400])
    def post(self, rule_id: int, body: Data) -> Data:
        """Make a new draft from a past revision."""
        rule = rules.rule_rollback(self.actor, rule_id, **body)
        return {"message": "Rule rolled back.", "rule": _detail(rule, with_revisions=True)}


class RevisionView(ApiView):
    @operation(Permission.VIEW_RULES, answer=RuleDetail)
    def get(self, rule_id: int, revision_number: int) -> Data:
        """Read a rule as it was at a past revision."""
        rule = revisions.past_revision(self.org_id, rule_id, revision_number)
        return {**_detail(rule), "revision_number": rule.revision}


class HistoryView(ApiView):
    @operation(Permission.VIEW_RULES, query=HistoryQuery, answer=RuleHistory)
    def get(self, rule_id: int, query: Data) -> Data:
        """List a rule's last revisions, and then the current one."""
        rule = Rule.objects.fetch(self.org_id, pk=rule_id)
        states = revisions.recent_revisions(rule, query["limit"])
        return {**vars(rule), "history": [{**vars(state), "is_current": state is rule} for state in states]}


class MainOrderView(ApiView):
    @operation(Permission.REORDER_RULES, body=MainOrder, answer=Reordered, errors=[400])
    def put(self, body: Data) -> Data:
        """Set the order of the main lane."""
        rules.rules_reorder(self.actor, **body)
        return {"success": True, "message": "Rules reordered."}
