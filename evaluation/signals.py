"""How evaluation reaches the apps above it."""

from django.dispatch import Signal

# Arguments: org_id, outcome (the resolved one, or None). Sent after the commit, on the request's thread, so a receiver
# must return at once. Imports do not send it.
decision_stored = Signal()
