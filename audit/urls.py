from django.urls import path

from audit.api.trails import TRAILS, SummaryView, trail_route
from audit.decision_log.api import views as decision_log

# `audit/config` and `audit/rules/<id>` need the policy too, so the rules app serves them.
api_v2 = [path("audit", SummaryView.as_view()), *(trail_route(trail, row) for trail, row in TRAILS)]

root = decision_log.urlpatterns
