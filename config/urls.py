from django.contrib import admin
from django.urls import include, path
from django.views.generic import RedirectView
from drf_spectacular.views import SpectacularJSONAPIView, SpectacularRedocView, SpectacularSwaggerSplitView

from accounts.api.conventions import identity
from config import errors, monitoring, views

# Tried in order, so the route that takes the traffic comes first.
api_v2 = [
    path("", include("evaluation.api.urls")),
    path("", include("rules.api.urls")),
    path("", include("analytics.api.urls")),
    path("", include("audit.api.urls")),
    path("", include("accounts.api.urls")),
]

identity_api = [
    path("", include("evaluation.api.identity")),
    path("", include("rules.api.identity_rules")),
    path("", include("accounts.api.service")),
]

urlpatterns = [
    path("api/v2/", include(api_v2)),
    path(f"{identity.PREFIX}/", include(identity_api)),
    path("", include("evaluation.api.solver")),
    path("", include("audit.api.decision_log")),
    path("ping", views.ping, name="ping"),
    path("ready", monitoring.ready, name="ready"),
    path("metrics", monitoring.metrics, name="metrics"),
    path("openapi.json", SpectacularJSONAPIView.as_view(), name="schema"),
    path("docs", SpectacularSwaggerSplitView.as_view(), name="swagger"),
    path("redoc", SpectacularRedocView.as_view(template_name="redoc.html"), name="redoc"),
    path("redoc.js", views.redoc_script, name="redoc-script"),
    path("", RedirectView.as_view(pattern_name="admin:index"), name="home"),
    path("", include("accounts.admin.recovery")),
    path("admin/", admin.site.urls),
]

handler400 = views.bad_request
handler403 = views.forbidden
handler404 = errors.not_found
handler500 = errors.server_error
