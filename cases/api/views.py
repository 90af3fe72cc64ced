from operator import attrgetter

from cases.api import serializers
from cases.filters import CaseFilters
from cases.models import Case
from cases.services.case_queries import assignable_users, case_history, page_of, with_addresses
from cases.services.review import case_assign, case_note_add, case_resolve
from core.api import ApiView, Data, operation
from core.permissions import Permission
from evaluation.api.events import triggered_rule_item


def _saved(case: Case, message: str) -> Data:
    return {"success": True, "message": message, "case": with_addresses(case.org_id, [case])[0]}


class CasesView(ApiView):
    @operation(Permission.VIEW_CASES, query=serializers.CaseQuery, filters=CaseFilters, answer=serializers.CaseList)
    def get(self, query: Data, filters: CaseFilters) -> Data:
        """List the cases, the last changed first.

        A case must pass every filter that is given.
        """
        cases = filters.narrow(Case.objects.for_org(self.org_id), self.actor)
        page, total = page_of(cases, **query)
        return {"cases": with_addresses(self.org_id, page), "total": total}


class AssigneesView(ApiView):
    @operation(Permission.VIEW_CASES, answer=serializers.AssigneeList)
    def get(self) -> Data:
        """List the users that a case can be assigned to."""
        return {"users": assignable_users(self.org_id)}


class CaseView(ApiView):
    @operation(Permission.VIEW_CASES, answer=serializers.CaseDetail)
    def get(self, case_id: int) -> Data:
        """Show a case, with its decision, its timeline and its incidents."""
        (case,) = with_addresses(self.org_id, [Case.objects.fetch(self.org_id, pk=case_id)])
        event, entries, links = case_history(case)
        by_id = sorted(event.triggered_rules, key=attrgetter("id"))
        rules = [triggered_rule_item(rule, with_fields=True) for rule in by_id]
        evaluation = {"decision": event.decision, "triggered_rules": rules}
        return {"case": case, "events": entries, "evaluation": evaluation, "alerts": links}

    @operation(Permission.MANAGE_CASES, body=serializers.CaseEdit, answer=serializers.CaseSaved)
    def patch(self, case_id: int, body: Data) -> Data:
        """Assign or unassign a case."""
        case = case_assign(self.actor, case_id, **body) if body else Case.objects.fetch(self.org_id, pk=case_id)
        return _saved(case, "Case updated.")


class CaseNotesView(ApiView):
    @operation(Permission.MANAGE_CASES, body=serializers.NewCaseNote, answer=serializers.CaseNoteAdded, status=201)
    def post(self, case_id: int, body: Data) -> Data:
        """Add a note to a case."""
        return {"success": True, "message": "Note added.", "event": case_note_add(self.actor, case_id, **body)}


class ResolveView(ApiView):
    @operation(Permission.MANAGE_CASES, body=serializers.CaseVerdict, answer=serializers.CaseSaved, errors=[409])
    def post(self, case_id: int, body: Data) -> Data:
        """Give a case its verdict.

        The action is only a request to subscribers. With a label, the case's decision is labelled too.
        """
        return _saved(case_resolve(self.actor, case_id, **body), "Case resolved.")
