"""How accounts reaches the apps above it. Receivers run inside the change's transaction."""

from django.dispatch import Signal

# Arguments: actor, subject, key, action, data. The audit trail records it.
account_changed = Signal()

# Arguments: actor, skips_failing_rules. Each app gives the new organisation what it starts with.
organisation_created = Signal()
