from django.conf import settings
from django.db import models

from accounts.models import TenantModel
from core.crypto import decrypt

PROVIDER = "openai"


class AiSettings(TenantModel):
    """An organisation's choices for AI drafts. Where it has made none (null), the operator's presets apply."""

    enabled = models.BooleanField(default=True)
    chosen_model = models.CharField("model", max_length=255, null=True, blank=True)
    encrypted_key = models.TextField(null=True, blank=True, editable=False)

    class Meta:
        verbose_name = verbose_name_plural = "AI settings"
        constraints = [models.UniqueConstraint(fields=["org"], name="one_row_of_ai_settings")]

    def __str__(self) -> str:
        return "AI settings"

    @classmethod
    def of(cls, org_id: int) -> "AiSettings":
        return cls.objects.for_org(org_id).first() or cls(org_id=org_id)

    @property
    def model(self) -> str:
        return str(settings.AI_MODEL) if self.chosen_model is None else self.chosen_model

    @property
    def has_key(self) -> bool:
        return bool(settings.AI_API_KEY if self.encrypted_key is None else self.encrypted_key)

    @property
    def is_ready(self) -> bool:
        return self.enabled and bool(self.model) and self.has_key

    def api_key(self) -> str:
        return str(settings.AI_API_KEY) if self.encrypted_key is None else decrypt(self.encrypted_key)
