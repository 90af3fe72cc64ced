"""The two audit routes that need the policy as well as the trail."""

from collections.abc import Iterable

from audit.api.rows import RuleAuditRow, Stamp
from audit.api.trails import listed_entries
from audit.models import AuditEntry, Subject
from core.api import ApiView, Data, fields, operation
from core.permissions import Permission
from rules.api.rules import RuleName
from rules.models import Candidate, PolicyVersion, Rule, RuleSet
from rules.services.checking import references
from rules.services.revisions import last_known, revisions_named

LANES = {RuleSet.Label.PRODUCTION.value: "main", RuleSet.Label.ALLOWLIST.value: "allowlist"}


class RuleAuditTrail(RuleName):
    current_version = fields.Integer(source="revision")
    history = RuleAuditRow(many=True)


class RuleSetAuditRow(Stamp):
    re_id = fields.Integer(source="key")
    label = fields.Text(source="name")  # type: ignore[assignment]
    version = fields.Integer()
    config = fields.Json(help_text="The rules or candidates of the replaced version; `{}` if there were none")


class RuleAuditView(ApiView):
    @operation(Permission.ACCESS_AUDIT_TRAIL, answer=RuleAuditTrail)
    def get(self, rule_id: int) -> Data:
        """List everything done to one rule, even a deleted one, oldest first."""
        history = listed_entries(self.org_id).filter(subject=Subject.RULE, key=rule_id).order_by("position")
        return {**vars(last_known(self.org_id, rule_id)), "history": history}


def render_rule_sets(page: Iterable[AuditEntry]) -> list[Data]:
    """Return a page of audit entries, each with the rules or candidates of the policy version that it names."""
    entries = list(page)
    if not entries:
        return []
    org_id = entries[0].org_id
    versions = PolicyVersion.objects.for_org(org_id).filter(number__in=[e.data["policy_version"] for e in entries])
    documents = dict(versions.values_list("number", "document"))

    def members(entry: AuditEntry) -> list[tuple[int, int]]:
        label = entry.data["name"]
        return list(documents[entry.data["policy_version"]][LANES.get(label, label)])

    of_rules = [entry for entry in entries if entry.data["name"] in LANES]
    candidate_ids = {pk for entry in entries if entry not in of_rules for pk in members(entry)}
    candidates = Candidate.objects.for_org(org_id).in_bulk(candidate_ids)
    named = [(c.rule_id, c.base_revision) for c in candidates.values()]
    rules = revisions_named(org_id, [*named, *(member for entry in of_rules for member in members(entry))])

    def config(entry: AuditEntry) -> list[Data]:
        if entry in of_rules:
            return [_rule(rules[rule_id, revision]) for rule_id, revision in members(entry)]
        return [_candidate(c, rules[c.rule_id, c.base_revision]) for c in map(candidates.__getitem__, members(entry))]

    return [{**vars(entry), **entry.data, "config": config(entry) or {}} for entry in entries]


def _rule(rule: Rule) -> Data:
    text = {"description": rule.description, "logic": rule.logic}
    return {"r_id": rule.pk, "rid": rule.name, **text, "params": references(rule.logic).params}


def _candidate(candidate: Candidate, rule: Rule) -> Data:
    text = {"logic": candidate.logic, "description": candidate.description, "base_version": rule.revision}
    return {
        "mode": "shadow" if candidate.kind == Candidate.Kind.SHADOW else "split",
        "r_id": rule.pk,
        "rid": rule.name,
        **text,
        "traffic_percent": candidate.traffic_percent,
        "control": {"version": rule.revision, "logic": rule.logic, "description": rule.description},
        "candidate": text,
    }
