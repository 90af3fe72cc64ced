"""The pages of shadows and rollouts, which compare each candidate with its rule on live traffic."""

from dataclasses import dataclass
from typing import Any

from django import forms
from django.contrib import admin, messages
from django.db.models import Q, QuerySet
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect

from core.console.forms import reported
from core.console.menus_and_panels import Menu, Section
from core.console.pages import Page, route
from core.errors import Rejected
from core.permissions import Permission
from evaluation.failures.services.counts import candidate_failures, failing_rules
from evaluation.models import Trial
from evaluation.services.candidate_results import CandidateComparison, comparisons
from evaluation.services.stored_events import stored_events
from rules.admin.preflight import asking_first
from rules.admin.rule_buttons import ROLLOUT, SHADOW, prepare_rules
from rules.admin.rule_form import FIRST_SHARE, allowed_destinations, seen_in, seen_values
from rules.admin.rules import RuleAdmin
from rules.models import Candidate, Rule
from rules.services.candidates import candidate_deploy
from rules.services.editing import rule_as_seen, shadow_roll_out

DISAGREEMENTS_SHOWN = 20


@dataclass(frozen=True)
class Experiment:
    comparison: CandidateComparison
    failures: int  # of the candidate

    @property
    def disagreements(self) -> list[tuple[str | None, str | None, int]]:
        """Return each pair of differing results, as (rule's, candidate's, count), the commonest first."""
        return [(old, new, count) for (old, new), count in self.comparison.pairs.most_common() if old != new]

    @property
    def differing(self) -> int:
        return sum(count for _, _, count in self.disagreements)

    @property
    def outcomes(self) -> list[tuple[str | None, int, int, int]]:
        """Return each outcome with the rule's count, the candidate's count and the difference."""
        old, new = dict(self.comparison.control_outcomes), dict(self.comparison.candidate_outcomes)
        names = sorted({*old, *new}, key=lambda name: (name is None, name))
        return [(name, old.get(name, 0), new.get(name, 0), new.get(name, 0) - old.get(name, 0)) for name in names]


def _experiments(org_id: int, candidates: QuerySet[Candidate]) -> list[Experiment]:
    compared = comparisons(org_id, candidates)
    failures = candidate_failures(org_id, [each.candidate.pk for each in compared])
    return [Experiment(each, failures.get(each.candidate.pk, 0)) for each in compared]


def running_experiments(org_id: int) -> list[Experiment]:
    return _experiments(org_id, Candidate.live(org_id).select_related("rule").order_by("-id"))


@route("experiments", "experiments/")
class Experiments(Page):
    permissions = (Permission.VIEW_RULES,)
    menu = Menu(Section.EXPERIMENTS, "Shadows and rollouts", "call_split", 10)
    title = "Shadows and rollouts"
    template_name = "analytics/experiments.html"

    def get_context_data(self, **context: Any) -> dict[str, Any]:
        return {"experiments": running_experiments(self.org_id)}


class ShareForm(forms.Form):
    traffic_percent = forms.IntegerField(label="Share of transactions, in %", min_value=1, max_value=100)


@route("experiment", "experiments/<int:rule_id>/")
class ExperimentPage(Page):
    """The page of one shadow or rollout.

    Its address names the rule, because changing the share makes a new candidate.
    """

    permissions = (Permission.VIEW_RULES,)
    template_name = "analytics/experiment.html"

    def load(self, **kwargs: Any) -> None:
        self.rule: Any = Rule.objects.fetch(self.org_id, pk=kwargs["rule_id"])
        prepare_rules(self.org_id, [self.rule])

    def get_context_data(self, **context: Any) -> dict[str, Any]:
        rule, candidate = self.rule, self.rule.candidate
        context = {"title": rule.name, "rule": rule}
        if candidate is None:
            return context
        (experiment,) = _experiments(self.org_id, Candidate.objects.for_org(self.org_id).filter(pk=candidate.pk))
        if ROLLOUT in allowed_destinations(self.actor, rule, serves_at_once=False):
            context["form"] = ShareForm(initial={"traffic_percent": candidate.traffic_percent or FIRST_SHARE})
        return {
            **context,
            "candidate": candidate,
            "experiment": experiment,
            "failing": failing_rules(self.org_id, candidate.deployed_at, candidate_id=candidate.pk),
            "newest": self._newest_disagreements(experiment),
            "offers": RuleAdmin(Rule, admin.site).offers(self.request, rule),
            "seen": seen_values(rule),
        }

    def _newest_disagreements(self, experiment: Experiment) -> list[tuple[Trial, Any]]:
        pairs = [Q(control_result=old, candidate_result=new) for old, new, _ in experiment.disagreements]
        if not pairs:
            return []
        trials = Trial.objects.for_org(self.org_id).filter(Q(*pairs, _connector=Q.OR), candidate=self.rule.candidate)
        last_stored = trials.select_related("decision", "candidate")[:DISAGREEMENTS_SHOWN]
        newest = sorted(last_stored, key=lambda trial: trial.decision.decided_at, reverse=True)
        return list(zip(newest, stored_events(self.org_id, [trial.decision for trial in newest]), strict=True))

    def post(self, request: HttpRequest, **kwargs: Any) -> HttpResponse:
        self.actor.require(Permission.PROMOTE_RULES)
        form, rule, candidate = ShareForm(request.POST), self.rule, self.rule.candidate
        with reported(request), rule_as_seen(self.actor, rule.pk, seen_in(request)):
            if candidate is None:
                raise Rejected(f"{rule} has no shadow or rollout.")
            if not form.is_valid():
                raise Rejected("A rollout's share is a whole number from 1 to 100.")
            values = {"logic": candidate.logic, "description": candidate.description, **form.cleaned_data}
            with asking_first(request):
                if candidate.kind == SHADOW:
                    shadow_roll_out(self.actor, rule.pk, **values)
                else:
                    candidate_deploy(self.actor, rule.pk, ROLLOUT, **values)
            messages.success(request, f"The new logic now decides {values['traffic_percent']}% of transactions.")
        return redirect(self.url(rule.pk))
