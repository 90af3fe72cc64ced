"""What may be done to a feature's definition and status. Its values are tested in `tests/evaluation/features`."""

import pytest

from core.errors import Conflict, InvalidValue, Rejected
from rules.models import EntityKey, Feature
from rules.services import features
from rules.services.publishing import document_at
from tests.clients import expect, feature_definition

USES = "if stat[card.uses] > 3:\n    return !HOLD"


def test_a_feature_that_a_rule_uses_cannot_be_renamed_or_made_a_draft(org, actor):
    feature = org.feature()
    org.rule(USES, rid="BUSY_CARD")
    assert "BUSY_CARD" in expect(org.api.put(f"/features/{feature}", json=feature_definition("other")), 400)["detail"]
    with pytest.raises(Rejected, match="BUSY_CARD"):
        features.feature_redraft(actor, feature)


@pytest.mark.parametrize(("count", "status"), [(5, 201), (6, 422)])
def test_a_feature_has_at_most_five_filters(org, count, status):
    filters = [{"field": f"field_{number}", "value": 1} for number in range(count)]
    expect(org.api.post("/features", json=feature_definition(filters=filters)), status)


def test_the_service_too_refuses_a_sixth_filter(actor):
    with pytest.raises(InvalidValue, match="at most 5 filters"):
        features.feature_create(actor, **feature_definition(filters=[{"field": "a", "value": 1}] * 6))


def test_a_name_is_unique_only_within_its_entity(org):
    org.feature(active=False)
    expect(org.api.post("/features", json=feature_definition(entity="shop")), 201)
    expect(org.api.post("/features", json=feature_definition()), 409)


@pytest.mark.parametrize("status", Feature.Status.values)
def test_only_an_active_feature_is_published_and_may_be_named_by_a_rule(org, status):
    feature, is_active = org.feature(active=status != "draft"), status == "active"
    if status == "deprecated":
        org.ok("POST", f"/features/{feature}/deprecate")
    org.ok("POST", "/outcomes", {"outcome_name": "REVIEW"})  # creating a draft publishes nothing
    assert [each["stat"] for each in document_at(org.org_id)["features"]] == (["card.uses"] if is_active else [])
    assert org.ok("POST", "/rules/verify", {"rule_source": USES})["valid"] is is_active


def test_a_feature_is_not_activated_if_its_index_was_dropped_meanwhile(org, actor, monkeypatch):
    feature, index = org.feature(active=False), features.entity_key_index

    def index_then_drop(*arguments):
        index(*arguments)
        EntityKey.objects.for_org(org.org_id).delete()

    monkeypatch.setattr(features, "entity_key_index", index_then_drop)
    with pytest.raises(Conflict, match="try again"):
        features.feature_activate(actor, feature)
    assert Feature.objects.fetch(org.org_id, pk=feature).status == "draft"
