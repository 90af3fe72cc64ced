from django.contrib import admin
from django.urls import URLPattern, include, path
from django.views.generic import RedirectView
from drf_spectacular.views import SpectacularJSONAPIView, SpectacularRedocView, SpectacularSwaggerSplitView

from accounts.api.key_views import identity
from config import errors, monitoring, views
from core.discovery import app_modules


def routes(name: str) -> list[URLPattern]:
    """Gather the list of that name from each app's `urls.py`. Routes are tried in order, the highest app's first."""
    return [
        route for module in app_modules("urls") if module.__name__ != __name__ for route in getattr(module, name, ())
    ]


urlpatterns = [
    path("api/v2/", include(routes("api_v2"))),
    path(f"{identity.PREFIX}/", include(routes("identity_api"))),
    *routes("root"),
    path("ping", views.ping, name="ping"),
    path("ready", monitoring.ready, name="ready"),
    path("metrics", monitoring.metrics, name="metrics"),
    path("openapi.json", SpectacularJSONAPIView.as_view(), name="schema"),
    path("docs", SpectacularSwaggerSplitView.as_view(), name="swagger"),
    path("redoc", SpectacularRedocView.as_view(template_name="redoc.html"), name="redoc"),
    path("redoc.js", views.redoc_script, name="redoc-script"),
    path("", RedirectView.as_view(pattern_name="admin:index"), name="home"),
    path("admin/", admin.site.urls),
]

handler400 = views.bad_request
handler403 = views.forbidden
handler404 = errors.not_found
handler500 = errors.server_error
