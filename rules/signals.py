"""How rules reaches the apps above it."""

from django.dispatch import Signal

# Argument: entity_key. Sent outside any transaction; the ledger indexes its history before the receiver returns.
entity_key_registered = Signal()

# Arguments: actor, request. Sent inside the transaction that opens it.
change_request_opened = Signal()

# Arguments: org_id, before, after (policy documents). Sent inside the change's transaction. Its one receiver tries the
# change on the ledger, and returns a PreflightResult.
preflight_requested = Signal()
