from core.api import Access, ApiView, Data, Serializer, fields, operation
from core.api.fields import OPTIONAL
from core.permissions import Permission
from rules.api.preflight import ForceQuery, Tried, tried
from rules.models import ChangeRequest, RuntimeSettings
from rules.services.change_requests import change_request_approve, change_request_open, change_request_reject
from rules.services.preflight import preflight
from rules.services.settings import settings_update


class Approval(Serializer):
    required = fields.Boolean(source="approval_required")  # type: ignore[assignment]


class Reason(Serializer):
    reason = fields.Text(trim_whitespace=True)


class NewChangeRequest(Reason):
    r_id = fields.Id(source="rule_id")
    logic = fields.Text(allow_blank=True, **OPTIONAL)
    description = fields.Text(allow_blank=True, **OPTIONAL)
    traffic_percent = fields.Integer(min_value=1, max_value=100, help_text="To start a rollout", **OPTIONAL)


class ChangeRequestItem(Reason):
    id = fields.Integer()
    status = fields.Choice(ChangeRequest.Status.values)
    r_id = fields.Integer(source="rule_id")
    rid = fields.Text(source="rule_name")
    logic = fields.Text()
    description = fields.Text(allow_blank=True)
    traffic_percent = fields.Integer(allow_null=True)
    base_revision = fields.Integer()
    base_logic = fields.Text()
    base_description = fields.Text(allow_blank=True)
    impact_id = fields.Integer(allow_null=True)
    author = fields.Text()
    created_at = fields.Moment()
    closed_by = fields.Text(allow_null=True)
    closed_at = fields.Moment(allow_null=True)
    rejection_reason = fields.Text(allow_null=True)


class ChangeRequestApproved(Tried, ChangeRequestItem):
    pass


class ChangeRequestList(Serializer):
    change_requests = ChangeRequestItem(many=True)


class ChangeRequestQuery(Serializer):
    status = fields.Choice(ChangeRequest.Status.values, required=False)


class ApprovalView(ApiView):
    @operation(Permission.VIEW_ROLES, answer=Approval)
    def get(self) -> RuntimeSettings:
        """Say whether putting logic into service takes a second person."""
        return RuntimeSettings.of(self.org_id)

    @operation(Permission.MANAGE_PERMISSIONS, body=Approval, answer=Approval)
    def put(self, body: Data) -> RuntimeSettings:
        """Require a second person's approval, or stop requiring it."""
        return settings_update(self.actor, **body)


class ChangeRequestsView(ApiView):
    @operation(Permission.VIEW_RULES, query=ChangeRequestQuery, answer=ChangeRequestList)
    def get(self, query: Data) -> Data:
        """List the change requests, newest first."""
        return {"change_requests": ChangeRequest.objects.for_org(self.org_id).filter(**query)}

    @operation(Permission.MODIFY_RULE, body=NewChangeRequest, answer=ChangeRequestItem, status=201, errors=[400, 404])
    def post(self, body: Data) -> ChangeRequest:
        """Ask for logic to be put into service. The rule goes on as it is meanwhile."""
        return change_request_open(self.actor, **body)


class ChangeRequestView(ApiView):
    @operation(Permission.VIEW_RULES, answer=ChangeRequestItem)
    def get(self, request_id: int) -> ChangeRequest:
        """Read a change request, with the text before and after."""
        return ChangeRequest.objects.fetch(self.org_id, pk=request_id)


class ApproveView(ApiView):
    @operation(Permission.PROMOTE_RULES, query=ForceQuery, answer=ChangeRequestApproved, errors=[400, 409])
    def post(self, request_id: int, query: Data) -> Data:
        """Put exactly the requested text into service. The author cannot."""
        with preflight(self.actor, force=query["force"]) as run:
            approved = change_request_approve(self.actor, request_id)
        return vars(approved) | tried(run)


class RejectView(ApiView):
    @operation(Access.BY_REQUEST, body=Reason, answer=ChangeRequestItem, errors=[409])
    def post(self, request_id: int, body: Data) -> ChangeRequest:
        """Reject a change request.

        It needs `promote_rules`, except for the author.
        """
        return change_request_reject(self.actor, request_id, **body)
