from core.api import Access, ApiView, Data, Message, Serializer, fields, operation
from core.api.fields import OPTIONAL
from core.permissions import Permission
from rules.ai.services import drafts
from rules.ai.services.settings import ai_settings_update
from rules.api.verification import LogicVerdict
from rules.models import AiSettings, Lane
from rules.models.ai import PROVIDER

PROMPT_LENGTH = 20_000


class AiSettingsItem(Serializer):
    provider = fields.Text()
    supported_providers = fields.List(fields.Text())
    enabled = fields.Boolean(source="settings.enabled")
    model = fields.Text(source="settings.model", allow_blank=True)
    api_key_configured = fields.Boolean(source="settings.has_key")


class AiSettingsEdit(Serializer):
    provider = fields.Text(allow_blank=True, **OPTIONAL)
    enabled = fields.Boolean(**OPTIONAL)
    model = fields.Text(max_length=255, allow_blank=True, **OPTIONAL)
    api_key = fields.Text(max_length=2048, allow_blank=True, **OPTIONAL)
    clear_api_key = fields.Boolean(**OPTIONAL)


class DraftRequest(Serializer):
    prompt = fields.Text(max_length=PROMPT_LENGTH)
    mode = fields.Text(allow_blank=True, help_text="`create` or `edit`")
    evaluation_lane = fields.Text(source="lane", allow_blank=True, default=Lane.MAIN.value)
    current_logic = fields.Text(allow_blank=True, **OPTIONAL)
    current_description = fields.Text(allow_blank=True, **OPTIONAL)
    rule_id = fields.Id(**OPTIONAL)


class LineExplanation(Serializer):
    line_number = fields.Integer(source="number")
    source = fields.Text()  # type: ignore[assignment]
    explanation = fields.Text()


class DraftItem(Serializer):
    generation_id = fields.Text()
    draft_logic = fields.Text(source="logic", allow_blank=True)
    line_explanations = LineExplanation(source="lines", many=True)
    validation = LogicVerdict(source="review")
    repair_attempted = fields.Boolean(source="was_repaired")
    applyable = fields.Boolean(source="review.verdict.valid")
    provider = fields.Text()


class DraftApplication(Serializer):
    generation_id = fields.Text()
    rule_id = fields.Id(**OPTIONAL)


class DraftApplied(Message):
    success = fields.Boolean()


def _settings(settings: AiSettings) -> Data:
    return {"provider": PROVIDER, "supported_providers": [PROVIDER], "settings": settings}


class AiSettingsView(ApiView):
    @operation(Permission.VIEW_ROLES, answer=AiSettingsItem)
    def get(self) -> Data:
        """Read the settings of AI drafts."""
        return _settings(AiSettings.of(self.org_id))

    @operation(Permission.MANAGE_PERMISSIONS, body=AiSettingsEdit, answer=AiSettingsItem, errors=[400])
    def put(self, body: Data) -> Data:
        """Change the settings of AI drafts. The key is encrypted, and never shown again."""
        return _settings(ai_settings_update(self.actor, **body))


class DraftView(ApiView):
    @operation(Access.BY_REQUEST, body=DraftRequest, answer=DraftItem, errors=[400, 404, 502])
    def post(self, body: Data) -> Data:
        """Have a model draft a rule. Nothing is saved.

        The mode `create` needs `create_rule`, and `edit` needs `modify_rule`.
        """
        return {**vars(drafts.draft_generate(self.actor, **body)), "provider": PROVIDER}


class ApplyView(ApiView):
    @operation(Access.BY_REQUEST, body=DraftApplication, answer=DraftApplied, errors=[400, 404])
    def post(self, body: Data) -> Data:
        """Record that a draft was taken into the editor.

        It needs the permission of the draft's mode.
        """
        drafts.draft_apply(self.actor, **body)
        return {"success": True, "message": "Draft applied."}
