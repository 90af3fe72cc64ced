from django.db import models

from accounts.models import TenantModel
from accounts.models.tenancy import bulk_org_key
from evaluation.models.decision import decision_key
from rules.models import EntityKey


class Mention(TenantModel):
    """A decision names an entity. Features find the entity's transactions here instead of reading the ledger."""

    pk = models.CompositePrimaryKey("entity_key_id", "value_hash", "effective_at", "decision_id")
    org = bulk_org_key()
    entity_key = models.ForeignKey(EntityKey, models.DO_NOTHING, related_name="+", db_index=False, db_constraint=False)
    # A collision only brings in a transaction too many, since features compare the values themselves.
    value_hash = models.BigIntegerField()
    effective_at = models.DateTimeField()
    decision = decision_key("+")

    class Meta:
        indexes = [models.Index(fields=["entity_key", "value_hash", "decision"], name="mentions_by_arrival")]

    def __str__(self) -> str:
        return f"Mention in decision {self.decision_id}"
