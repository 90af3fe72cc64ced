from core.api import ApiView, Data, Envelope, Serializer, fields, operation
from core.api.fields import OPTIONAL
from core.permissions import Permission
from rules.api.preflight import ForceQuery, TriedEnvelope, tried
from rules.models import Candidate, RuleSet
from rules.services.candidates import candidate_deploy, candidate_promote, candidate_remove
from rules.services.preflight import preflight

SHADOW, ROLLOUT = Candidate.Kind.SHADOW, Candidate.Kind.ROLLOUT


class NewShadow(Serializer):
    logic = fields.Text(allow_blank=True, **OPTIONAL)
    description = fields.Text(allow_blank=True, **OPTIONAL)


class NewRollout(NewShadow):
    traffic_percent = fields.Integer(min_value=1, max_value=100)


class ShadowEntry(Serializer):
    r_id = fields.Integer(source="rule_id")
    rid = fields.Text(source="rule.name")
    description = fields.Text(allow_blank=True)
    logic = fields.Text()


class RolloutEntry(ShadowEntry):
    traffic_percent = fields.Integer()


class ShadowList(Serializer):
    rules = ShadowEntry(many=True)
    version = fields.Integer()


class RolloutList(ShadowList):
    rules = RolloutEntry(many=True)


def _deployed(org_id: int, kind: Candidate.Kind) -> Data:
    rule_set = RuleSet.objects.for_org(org_id).filter(label=kind).first()
    candidates = Candidate.live(org_id).filter(kind=kind).select_related("rule")
    return {"rules": candidates, "version": rule_set.version if rule_set else 0}


class ShadowsView(ApiView):
    @operation(Permission.VIEW_RULES, answer=ShadowList)
    def get(self) -> Data:
        """List the candidates in shadow."""
        return _deployed(self.org_id, SHADOW)


class ShadowView(ApiView):
    @operation(Permission.MODIFY_RULE, body=NewShadow, answer=Envelope, errors=[400])
    def post(self, rule_id: int, body: Data) -> Data:
        """Run a candidate beside a rule, without affecting any decision."""
        candidate_deploy(self.actor, rule_id, SHADOW, **body)
        return {"message": "Shadow deployed."}

    @operation(Permission.MODIFY_RULE, answer=Envelope)
    def delete(self, rule_id: int) -> Data:
        """End a rule's shadow."""
        candidate_remove(self.actor, rule_id, SHADOW)
        return {"message": "Shadow removed."}


class ShadowPromoteView(ApiView):
    @operation(Permission.PROMOTE_RULES, query=ForceQuery, answer=TriedEnvelope, errors=[400, 409])
    def post(self, rule_id: int, query: Data) -> Data:
        """Make a rule's shadow its active logic."""
        with preflight(self.actor, force=query["force"]) as run:
            candidate_promote(self.actor, rule_id, SHADOW)
        return {"message": "Shadow promoted.", **tried(run)}


class RolloutsView(ApiView):
    @operation(Permission.VIEW_RULES, answer=RolloutList)
    def get(self) -> Data:
        """List the rollouts."""
        return _deployed(self.org_id, ROLLOUT)


class RolloutView(ApiView):
    @operation(Permission.PROMOTE_RULES, body=NewRollout, query=ForceQuery, answer=TriedEnvelope, errors=[400, 409])
    def post(self, rule_id: int, body: Data, query: Data) -> Data:
        """Serve a candidate to a share of the transactions."""
        with preflight(self.actor, force=query["force"]) as run:
            candidate_deploy(self.actor, rule_id, ROLLOUT, **body)
        return {"message": "Rollout deployed.", **tried(run)}

    @operation(Permission.PROMOTE_RULES, answer=Envelope)
    def delete(self, rule_id: int) -> Data:
        """End a rule's rollout."""
        candidate_remove(self.actor, rule_id, ROLLOUT)
        return {"message": "Rollout removed."}


class RolloutPromoteView(ApiView):
    @operation(Permission.PROMOTE_RULES, query=ForceQuery, answer=TriedEnvelope, errors=[400, 409])
    def post(self, rule_id: int, query: Data) -> Data:
        """Serve a rollout's candidate to everyone."""
        with preflight(self.actor, force=query["force"]) as run:
            candidate_promote(self.actor, rule_id, ROLLOUT)
        return {"message": "Rollout promoted.", **tried(run)}
