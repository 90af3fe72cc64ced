from typing import Any

from django import forms
from django.http import HttpRequest, HttpResponse
from django.utils import timezone

from core.console.forms import MomentField, shown_on
from core.console.menus_and_panels import Panel, Slot
from core.console.pages import Fragment, route
from core.errors import Rejected
from core.permissions import Permission
from evaluation.features.services.previews import feature_preview
from evaluation.features.services.switch_impact import feature_switch_impact
from evaluation.sample_events import sample_decision
from rules.admin.features import SWITCHES
from rules.admin.scalar_input import ValueKind, kind_of, read_value, write_value
from rules.engine.paths import value_at
from rules.models import Feature


class PreviewForm(forms.Form):
    value = forms.CharField()
    kind = forms.ChoiceField(label="Sent as", choices=[each for each in ValueKind.choices if each[0] != ValueKind.NULL])
    as_of = MomentField(label="As of (UTC)", required=False, help_text="Empty means now.")

    def __init__(self, data: Any, feature: Feature, **options: Any) -> None:
        super().__init__(data, auto_id="preview_%s", **options)
        self.feature = feature
        self.fields["value"].label = feature.entity_key

    def clean(self) -> dict[str, Any]:
        if self.errors:
            return {}
        event = read_value(self.cleaned_data["value"], self.cleaned_data["kind"])
        for key in reversed(self.feature.entity_key.split(".")):
            event = {key: event}
        return {"event_data": event, "as_of": self.cleaned_data["as_of"] or timezone.now()}


@route("feature_preview", "rules/feature/<int:feature_id>/preview/")
class FeaturePreviewPanel(Fragment):
    permissions = (Permission.VIEW_FEATURES,)
    panel = Panel(Slot.FEATURE, "Preview", 10)
    template_name = "evaluation/features/preview.html"

    def load(self, **kwargs: Any) -> None:
        self.feature = Feature.objects.fetch(self.org_id, pk=kwargs["feature_id"])

    def get(self, request: HttpRequest, *args: Any, **kwargs: Any) -> HttpResponse:
        source = sample_decision(request)
        entity = value_at(source.event_data, self.feature.entity_key) if source else None
        initial = (
            {"value": write_value(entity), "kind": kind_of(entity)} if isinstance(entity, str | int | float) else {}
        )
        return self.show(form=PreviewForm(None, self.feature, initial=initial))

    def post(self, request: HttpRequest, **kwargs: Any) -> HttpResponse:
        form = PreviewForm(request.POST, self.feature)
        if form.is_valid():
            with shown_on(form):
                return self.show(form=form, preview=feature_preview(self.actor, self.feature.pk, **form.cleaned_data))
        return self.show(form=form)


@route("feature_switch_impact", "rules/feature/<int:feature_id>/switch-impact/")
class SwitchImpactFragment(Fragment):
    """Shows what one of a feature's switches would change, inside that button's question."""

    permissions = (Permission.VIEW_FEATURES, Permission.VIEW_RULES)
    http_method_names = ["post"]
    template_name = "evaluation/features/switch_impact.html"

    def post(self, request: HttpRequest, **kwargs: Any) -> HttpResponse:
        options = SWITCHES.get(request.GET.get("button", ""), {})
        try:
            return self.show(impact=feature_switch_impact(self.actor, kwargs["feature_id"], **options))
        except Rejected as error:
            return self.show(refusal=str(error))
