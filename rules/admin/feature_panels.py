"""The progress of a feature's indexing, and the overview's list of features that lack a safe option."""

from typing import Any

from core.console.menus_and_panels import Panel, Slot
from core.console.pages import Fragment, route
from core.permissions import Permission
from jobs.admin.progress import JobFragment
from rules.models import Feature
from rules.services.feature_jobs import FEATURE_INDEX


@route("feature_indexing", "rules/feature/indexing/<int:job_id>/")
class FeatureIndexingFragment(JobFragment):
    kind = FEATURE_INDEX
    template_name = "rules/feature_indexing.html"

    def result_context(self, result: Any) -> dict[str, Any]:
        return {"feature": Feature.objects.for_org(self.org_id).filter(pk=self.job.params["feature_id"]).first()}


@route("features_to_check", "features-to-check/")
class FeaturesToCheck(Fragment):
    permissions = (Permission.VIEW_FEATURES,)
    panel = Panel(Slot.OVERVIEW, "Features to check", 5)
    template_name = "rules/features_to_check.html"

    def get_context_data(self, **context: Any) -> dict[str, Any]:
        active = Feature.objects.for_org(self.org_id).filter(status=Feature.Status.ACTIVE).order_by("name")
        return {"features": [feature for feature in active if feature.missing_safe_options]}
