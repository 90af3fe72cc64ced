from collections.abc import Iterator
from itertools import zip_longest
from typing import Any

from django.contrib import messages
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect

from core.console.forms import reported
from core.console.pages import Fragment, Page, route
from core.console.paging import numbered_slice, whole_number
from core.permissions import Permission
from rules.admin.rule_buttons import prepare_rules
from rules.admin.rule_form import seen_in
from rules.models import Rule
from rules.services.editing import revision_rows, rule_as_seen
from rules.services.rules import rule_rollback

REVISIONS_A_PAGE = 20
COMPARED = {"status": "Status", "description": "Description", "lane": "Lane", "execution_order": "Order"}


@route("rules_rule_history", "rules/rule/<int:rule_id>/history/")
class RuleHistoryPage(Page):
    permissions = (Permission.VIEW_RULES,)
    title = "History"
    template_name = "rules/history.html"

    def get(self, request: HttpRequest, *args: Any, **kwargs: Any) -> HttpResponse:
        rule = Rule.objects.fetch(self.org_id, pk=kwargs["rule_id"])
        prepare_rules(self.org_id, [rule])
        rows = revision_rows(rule)
        page = numbered_slice(request, rows, REVISIONS_A_PAGE)
        earlier = rows.filter(revision__in=[row.revision - 1 for row in page.rows])
        steps = [(row, before, list(_changes(before, row))) for row, before in zip_longest(page.rows, earlier)]
        compared = rows.filter(revision=whole_number(request.GET.get("compare")) or 0).first()
        # A rollback always makes a draft, whatever that revision's status was.
        undone = [change for change in _changes(compared and rule, compared) if change[0] != COMPARED["status"]]
        return self.show(rule=rule, page=page, steps=steps, compared=compared, undone=undone)


@route("rule_rollback", "rules/rule/<int:rule_id>/history/<int:revision>/restore/")
class RollbackPage(Fragment):
    permissions = (Permission.VIEW_RULES, Permission.MODIFY_RULE)
    http_method_names = ["post"]

    def post(self, request: HttpRequest, rule_id: int, revision: int) -> HttpResponse:
        rule = Rule.objects.fetch(self.org_id, pk=rule_id)
        with reported(request), rule_as_seen(self.actor, rule.pk, seen_in(request)):
            rule_rollback(self.actor, rule.pk, revision=revision)
            messages.success(request, f"{rule} is a draft of revision {revision}. Promote it to put it into service.")
            return redirect("admin:rules_rule_change", rule.pk)
        return redirect(RuleHistoryPage.url(rule.pk))


def _changes(before: Any, after: Any) -> Iterator[tuple[str, object, object]]:
    """Yield each difference between two revisions, apart from the logic, as a title and the two values."""
    for name, title in COMPARED.items() if before else ():
        if getattr(before, name) != getattr(after, name):
            yield title, getattr(before, name), getattr(after, name)
