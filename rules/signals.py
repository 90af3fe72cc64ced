"""How rules reaches the apps above it."""

from django.dispatch import Signal

# Argument: entity_key. Sent outside any transaction; the ledger indexes its history before the receiver returns.
entity_key_registered = Signal()
