"""How rules reaches the apps above it."""

from django.dispatch import Signal

# Arguments: entity_key, and report, which takes the progress or is None. Sent outside any transaction; the ledger
# indexes its history before the receiver returns, unless the key is deleted meanwhile.
entity_key_registered = Signal()

# Arguments: org_id, limit. The receiver returns the number of stored decisions, counting no further than the limit.
ledger_size_asked = Signal()

# Arguments: actor, ids. Sent inside the transaction that adds them; the ledger links its history in the background.
graph_fields_added = Signal()

# Arguments: actor, request. Sent inside the transaction that opens it.
change_request_opened = Signal()

# Arguments: org_id, before, after (policy documents). Sent inside the change's transaction. Its one receiver tries the
# change on the ledger, and returns a PreflightResult.
preflight_requested = Signal()
