"""The identity API's routes that manage rules."""

# ruff: noqa: N815 - the names are those on the wire

from typing import Any

from django.http import HttpRequest, HttpResponseBase
from django.urls import path
from rest_framework.exceptions import ValidationError

from accounts.api.key_views.identity import COMMUNITY, IdentityView
from audit.decision_log.api.records import Condition as ConditionFields
from core.api import Data, Serializer, fields, operation
from core.errors import InvalidValue
from core.permissions import Permission
from rules.engine.identity.conditions import Criteria, condition_faults
from rules.engine.identity.value_types import VALUE_TYPES
from rules.identity.services import rules
from rules.models import IdentityRule
from rules.models.identity_rule import MAX_NAME_LENGTH

MAX_BATCH = 1000
ACTIONS = {"enable": rules.identity_rule_enable, "disable": rules.identity_rule_disable}


def _texts(**options: Any) -> fields.List:
    return fields.List(fields.Text(allow_blank=True), default=list, **options)


class IdentityCondition(ConditionFields):
    valueType = fields.Choice(list(VALUE_TYPES), source="type")  # type: ignore[assignment]

    def to_internal_value(self, data: Any) -> Data:
        """Return the condition, once the engine has found no fault in it."""
        if not isinstance(data, dict):
            raise ValidationError(["Expected an object."])
        names = {str(field.source): name for name, field in self.fields.items()}
        condition = {member: data[name] for member, name in names.items() if name in data}
        if faults := condition_faults(condition):
            raise ValidationError({names[member]: [message] for member, message in faults.items()})
        return condition


class IdentityDecision(Serializer):
    decision = fields.Text()
    params = fields.Object(default=dict)


class IdentityDecisionChanges(Serializer):
    decision = fields.Text(required=False)
    params = fields.Object(required=False)


class IdentityRuleChanges(Serializer):
    name = fields.Text(max_length=MAX_NAME_LENGTH, required=False)
    category = fields.Text(max_length=MAX_NAME_LENGTH, required=False)
    description = fields.Text(allow_blank=True, required=False)
    tags = fields.List(fields.Text(allow_blank=True), required=False)
    enabled = fields.Boolean(required=False)
    criteria = fields.Choice([each.value for each in Criteria], required=False)
    conditions = IdentityCondition(many=True, required=False)
    onMatch = IdentityDecisionChanges(source="on_match", required=False)
    onNoMatch = IdentityDecisionChanges(source="on_no_match", required=False)
    defaultDecision = IdentityDecisionChanges(source="default_decision", required=False)


class NewIdentityRule(Serializer):
    name = fields.Text(max_length=MAX_NAME_LENGTH)
    category = fields.Text(max_length=MAX_NAME_LENGTH)
    createdBy = fields.Text(source="created_by", max_length=MAX_NAME_LENGTH)
    description = fields.Text(allow_blank=True, default="")
    tags = _texts()
    enabled = fields.Boolean()
    criteria = fields.Choice([each.value for each in Criteria])
    conditions = IdentityCondition(many=True)
    onMatch = IdentityDecision(source="on_match")
    onNoMatch = IdentityDecision(source="on_no_match")
    defaultDecision = IdentityDecision(source="default_decision")


class StoredIdentityRule(NewIdentityRule):
    _id = fields.Text(source="public_id")
    id = fields.Text(source="public_id")
    tenantId = fields.Text(source="caller.tenant_id")
    communityId = fields.Text(source="caller.community_id")
    version = fields.Integer()
    createdAt = fields.Instant(source="created_at")
    updatedAt = fields.Instant(source="updated_at")


class IdentityRuleSearch(Serializer):
    category = fields.Text(allow_blank=True, required=False)
    tags = _texts(help_text="A rule needs any one of them")


class IdentityRuleChoice(Serializer):
    ids = _texts(source="public_ids")
    tags = _texts()

    def validate(self, attrs: Data) -> Data:
        if not any(attrs.values()):
            raise ValidationError("Give at least one id or tag.")
        return attrs


class Done(Serializer):
    status = fields.Choice(["OK"], default="OK")


class Deleted(Done):
    deleted = fields.Integer()


class IdentityRulesView(IdentityView):
    def admit(self, path: dict[str, str]) -> dict[str, str]:
        """Fetch the rule that the path names, so that a missing one is reported before any fault in the request."""
        path = super().admit(path)
        if "rule_id" in path:
            self.rule = rules.identity_rule_fetch(self.org_id, path["rule_id"])
        return path

    def stored(self, rule: IdentityRule) -> Data:
        return {**vars(rule), "caller": self.caller}


class CreateView(IdentityRulesView):
    @operation(Permission.CREATE_RULE, body=NewIdentityRule, answer=StoredIdentityRule)
    def put(self, body: Data) -> Data:
        """Create an identity rule."""
        return self.stored(rules.identity_rule_create(self.actor, **body))


class CreateManyView(IdentityRulesView):
    @operation(
        Permission.CREATE_RULE,
        body=NewIdentityRule(many=True, allow_empty=False, max_length=MAX_BATCH),  # type: ignore[call-arg]
        answer=StoredIdentityRule(many=True),
    )
    def put(self, body: list[Data]) -> list[Data]:
        """Create up to 1,000 identity rules: all of them, or none."""
        return [self.stored(rule) for rule in rules.identity_rules_create(self.actor, body)]


class IdentityRuleView(IdentityRulesView):
    @operation(Permission.VIEW_RULES, answer=StoredIdentityRule(many=True))
    def get(self, rule_id: str) -> list[Data]:
        """Get a list that holds the one identity rule."""
        return [self.stored(self.rule)]

    @operation(Permission.MODIFY_RULE, body=IdentityRuleChanges, answer=StoredIdentityRule)
    def patch(self, rule_id: str, body: Data) -> Data:
        """Change some of an identity rule's fields."""
        return self.stored(rules.identity_rule_update(self.actor, rule_id, **body))

    @operation(Permission.DELETE_RULE, answer=Deleted)
    def delete(self, rule_id: str) -> Data:
        """Delete an identity rule."""
        rules.identity_rule_delete(self.actor, rule_id)
        return {"deleted": 1}


class SwitchView(IdentityRulesView):
    http_method_names = ["get"]  # not HEAD, since this GET changes the rule

    def dispatch(self, request: HttpRequest, *args: Any, **path: Any) -> HttpResponseBase:
        """Pass PATCH and DELETE to the rule's own view. They take no action, so the last slash is part of the id."""
        if request.method in ("PATCH", "DELETE"):
            path["rule_id"] += f"/{path.pop('action')}"
            return IdentityRuleView.as_view()(request, **path)
        return super().dispatch(request, *args, **path)

    @operation(Permission.MODIFY_RULE, answer=Done, errors=[400])
    def get(self, rule_id: str, action: str) -> Data:
        """Switch an identity rule on or off: `action` is `enable` or `disable`."""
        if action not in ACTIONS:
            raise InvalidValue("Expected enable or disable.", "action")
        ACTIONS[action](self.actor, rule_id)
        return {}


class FetchView(IdentityRulesView):
    @operation(Permission.VIEW_RULES, body=IdentityRuleSearch, answer=StoredIdentityRule(many=True))
    def post(self, body: Data) -> list[Data]:
        """List identity rules, oldest first."""
        return [self.stored(rule) for rule in rules.identity_rules_find(self.org_id, **body)]


class DeleteManyView(IdentityRulesView):
    @operation(Permission.DELETE_RULE, body=IdentityRuleChoice, answer=Deleted)
    def post(self, body: Data) -> Data:
        """Delete the identity rules that have one of the ids or any of the tags."""
        return {"deleted": rules.identity_rules_delete(self.actor, **body)}


urlpatterns = [
    path(f"{COMMUNITY}/rule", CreateView.as_view()),
    path(f"{COMMUNITY}/rule/<text:rule_id>/<action>", SwitchView.as_view()),
    path(f"{COMMUNITY}/rule/<text:rule_id>", IdentityRuleView.as_view()),
    path(f"{COMMUNITY}/rules", CreateManyView.as_view()),
    path(f"{COMMUNITY}/rules/fetch", FetchView.as_view()),
    path(f"{COMMUNITY}/rules/delete", DeleteManyView.as_view()),
]
