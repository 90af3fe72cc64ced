"""The panel of a rule's examples, and the form that makes an example from a decision."""

from typing import Any, ClassVar

from django import forms
from django.contrib import messages
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.urls import reverse
from django.utils.html import format_html

from core.console.forms import offer, reported, shown_on
from core.console.menus_and_panels import Panel, Slot
from core.console.pages import Fragment, route
from core.permissions import Permission
from core.storable_json import is_storable
from evaluation.models import Decision
from evaluation.sample_events import EventField, sample_decision, sample_text
from evaluation.services.examples import example_pin
from rules.models import Feature, Outcome, Rule, Status
from rules.services.checking import references
from rules.services.examples import example_create, example_delete, examples_check


class ExpectationForm(forms.Form):
    name = forms.CharField(max_length=255, widget=forms.TextInput({"placeholder": "What makes this case matter"}))
    expected = forms.ChoiceField(label="The rule must give", required=False)

    def __init__(self, data: Any, org_id: int, **options: Any) -> None:
        super().__init__(data, auto_id="example_%s", **options)
        offer(self, "expected", [("", "No match"), *Outcome.objects.for_org(org_id).values_list("name", "name")])


class PinForm(ExpectationForm):
    rule = forms.TypedChoiceField(coerce=int)
    field_order = ["rule", "expected", "name"]

    def __init__(self, data: Any, decision: Decision) -> None:
        first = (
            {"rule": decision.matches[0].rule_id, "expected": decision.matches[0].outcome} if decision.matches else {}
        )
        super().__init__(data, decision.org_id, initial={"name": decision.transaction_id[:255], **first})
        rules = Rule.objects.for_org(decision.org_id).exclude(status=Status.ARCHIVED)
        self.rule_names = dict(rules.order_by("name").values_list("id", "name"))
        offer(self, "rule", self.rule_names.items())


class ExampleForm(ExpectationForm):
    event_data = EventField(label="Event", rows=10)

    def __init__(self, data: Any, rule: Rule, sample: Decision | None) -> None:
        super().__init__(data, rule.org_id, initial={"event_data": sample_text(sample)})
        self.reads_features = bool(references(rule.logic).features)
        # Every active feature, so that the example still runs when the rule starts to use one.
        features = Feature.objects.for_org(rule.org_id).filter(status=Feature.Status.ACTIVE)
        self.stats = sorted(feature.stat for feature in features)
        seen = (sample and sample.stats) or {}
        for stat in self.stats:
            self.fields[stat] = forms.FloatField(label=f"stat[{stat}]", required=False, initial=seen.get(stat))

    def stat_fields(self) -> list[forms.BoundField]:
        return [self[stat] for stat in self.stats]

    def example(self) -> dict[str, Any]:
        values = dict(self.cleaned_data)
        numbers = {stat: values.pop(stat) for stat in self.stats}
        # A count must stay an integer, which `range` and `str` tell from a float.
        return values | {"stats": {stat: n if n is None or n % 1 else int(n) for stat, n in numbers.items()}}


class ExamplesFragment(Fragment):
    def load(self, **kwargs: Any) -> None:
        self.rule = Rule.objects.fetch(self.org_id, pk=kwargs["rule_id"])

    def get_context_data(self, **context: Any) -> dict[str, Any]:
        """Return the rule's examples, checked against the editor's text or, if none was sent, the saved logic.

        Nothing is checked if that text is invalid.
        """
        logic = self.request.POST.get("logic", self.rule.logic).replace("\r\n", "\n")
        is_valid = is_storable(logic) and references(logic).valid
        checks = examples_check(self.rule, logic) if is_valid else []
        return {
            "rule": self.rule,
            "logic": logic,
            "checks": checks if is_valid else [{"example": example} for example in self.rule.examples.all()],
            "failures": sum(not check.passes for check in checks),
            "is_checked": is_valid,
            "is_unsaved": logic != self.rule.logic,
            **context,
        }


@route("rule_examples_check", "rules/rule/<int:rule_id>/examples/check/")
class ExampleResults(ExamplesFragment):
    permissions = (Permission.VIEW_RULES,)
    template_name = "evaluation/example_results.html"

    def post(self, request: HttpRequest, rule_id: int) -> HttpResponse:
        return self.show()


@route("rule_examples", "rules/rule/<int:rule_id>/examples/")
class Examples(ExamplesFragment):
    permissions = (Permission.VIEW_RULES,)
    panel: ClassVar[Panel | None] = Panel(Slot.RULE, "Examples", 5)
    template_name = "evaluation/examples.html"

    def get_context_data(self, **context: Any) -> dict[str, Any]:
        if "form" not in context:
            context["form"] = ExampleForm(None, self.rule, sample_decision(self.request))
        return super().get_context_data(**context)

    def post(self, request: HttpRequest, **kwargs: Any) -> HttpResponse:
        self.actor.require(Permission.MODIFY_RULE)
        form = ExampleForm(request.POST, self.rule, None)
        if form.is_valid():
            with shown_on(form):
                example_create(self.actor, self.rule.pk, **form.example())
                return self.show()
        return self.show(form=form)


@route("rule_example_delete", "rules/rule/<int:rule_id>/examples/<int:example_id>/delete/")
class ExampleDeletion(Examples):
    panel = None
    http_method_names = ["post"]

    def post(self, request: HttpRequest, **kwargs: Any) -> HttpResponse:
        example_delete(self.actor, self.rule.pk, kwargs["example_id"])
        return self.show()


@route("decision_pin", "evaluation/decision/<int:decision_id>/pin/")
class Pin(Fragment):
    permissions = (Permission.VIEW_RULES, Permission.MODIFY_RULE)
    http_method_names = ["post"]

    def post(self, request: HttpRequest, decision_id: int) -> HttpResponse:
        decision = Decision.objects.fetch(self.org_id, pk=decision_id)
        form = PinForm(request.POST, decision)
        if form.is_valid():
            with reported(request):
                values = dict(form.cleaned_data)
                example = example_pin(self.actor, values.pop("rule"), decision_id=decision.pk, **values)
                page = reverse("admin:rules_rule_change", args=[example.rule_id])
                link = format_html('<a class="link" href="{}">{}</a>', page, example.rule)
                messages.success(request, format_html("{} is now an example of {}.", example, link))
        for field in form:
            for error in field.errors:
                messages.error(request, f"Nothing was pinned. {field.label}: {error}")
        return redirect("admin:evaluation_decision_change", decision.pk)
