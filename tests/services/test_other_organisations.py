"""What another organisation has never shows in this one's policy, checks, decisions or exports."""

from evaluation.models import Decision
from evaluation.services.decision_export import decisions_export
from rules.services.checking import vocabulary
from rules.services.publishing import document_now
from tests.clients import expect
from tests.console.furnishing import furnish

USES = "if stat[card.uses] > 3:\n    return !HOLD"


def test_the_policy_and_the_names_that_rules_may_use_ignore_another_organisation(org, other_org):
    before = document_now(org.org_id), vocabulary(org.org_id)
    furnish(other_org, events=2)
    assert (document_now(org.org_id), vocabulary(org.org_id)) == before


def test_a_feature_is_not_protected_by_another_organisations_rule(org, other_org):
    own, theirs = org.feature(), other_org.feature()
    other_org.rule(USES)
    assert org.ok("GET", f"/features/{own}/dependencies") == {"dependencies": []}
    expect(org.api.delete(f"/features/{own}"), 200)
    expect(other_org.api.delete(f"/features/{theirs}"), 400)


def test_a_transaction_has_only_its_own_organisations_versions(org, other_org):
    other_org.decide({"n": 2}, transaction_id="T", terminal_state=True)
    answers = [org.decide({"n": n}, transaction_id="T") for n in (1, 2)]
    assert [(a["event_version"], a["evaluation_status"]) for a in answers] == [(1, "new"), (2, "superseding")]
    assert Decision.objects.fetch(other_org.org_id, transaction_id="T").is_current


def test_an_export_leaves_out_another_organisations_decisions_even_if_it_is_given_them(org, other_org, actor):
    org.decide({}, transaction_id="ours")
    other_org.decide({}, transaction_id="theirs")
    text = "".join(piece for piece, _ in decisions_export(actor, Decision.unscoped.all(), form="csv"))
    assert ("ours" in text, "theirs" in text) == (True, False)
