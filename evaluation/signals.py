"""How evaluation reaches the apps above it."""

from django.dispatch import Signal

# Arguments: org_id, outcome (the resolved one, or None). Sent after the commit, on the request's thread, so a receiver
# must return at once. Imports do not send it.
decision_stored = Signal()

# Arguments: policy, decisions, versions. Sent once for a group, inside its transaction and just after its inserts, so
# what a receiver writes is committed with the decisions, and what it raises stores none of them.
#
# `decisions` are those that became current, in order; one transaction may have several. A first version with no outcome
# is left out, and so are imports. `versions` has every version of their transactions, oldest first, by transaction id.
# No other group can add a version to those transactions until the commit.
current_decisions_written = Signal()

# Arguments: org_id, failed_runs, refusals, as `failures_record` takes them. Sent after the commit and before the
# answer, and only if something failed. It is a signal because `failures/` imports the services that send it.
failures_found = Signal()

# Arguments: failures (counts by variant) and refusals (counts by cause: rule or field_type). Sent on the deciding
# thread, once for a group in which anything failed.
failures_counted = Signal()

# Argument: label. Sent inside the change that deletes it. A receiver that still needs the label raises Conflict.
label_deleting = Signal()
