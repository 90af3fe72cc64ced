"""How cases reaches the apps above it."""

from django.dispatch import Signal

# Arguments: org_id, incident_ids. A receiver returns those incidents as they are now, each as an IncidentFacts.
incidents_wanted = Signal()
