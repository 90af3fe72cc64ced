from django.urls import path

from audit.api.trails import TRAILS, SummaryView, trail_route

# `audit/config` and `audit/rules/<id>` need the policy too, so the rules app serves them.
urlpatterns = [path("audit", SummaryView.as_view()), *(trail_route(trail, row) for trail, row in TRAILS)]
