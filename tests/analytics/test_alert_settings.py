import pytest

from analytics.services.alerts import alert_create
from audit.models import AuditEntry, Subject
from core.errors import InvalidValue
from tests.analytics.alerting import new_alert
from tests.clients import expect

VALID = {"name": "Holds", "outcome": "HOLD", "threshold": 1, "window_seconds": 60}


@pytest.mark.parametrize("name", ["threshold", "window_seconds", "cooldown_seconds"])
def test_a_number_must_fit_in_31_bits(org, actor, name):
    path = f"/alerts/rules/{new_alert(org, **{name: 2**31 - 1})}"
    for answer in (org.api.post("/alerts/rules", json=VALID | {name: 2**31}), org.api.patch(path, json={name: 2**31})):
        assert [fault["loc"] for fault in expect(answer, 422)["detail"]] == [["body", name]]
    with pytest.raises(InvalidValue):
        alert_create(actor, **VALID | {name: 2**31})


def test_names_are_unique_once_trimmed_and_only_within_the_organisation(org, other_org):
    path = f"/alerts/rules/{new_alert(org, name='Holds')}"
    expect(org.api.post("/alerts/rules", json=VALID | {"name": " Holds "}), 409)
    assert org.ok("PATCH", path, {"name": "Holds", "threshold": 9})["rule"]["threshold"] == 9
    assert other_org.ok("POST", "/alerts/rules", VALID)["rule"]["name"] == "Holds"


def test_an_alert_on_a_deleted_outcome_can_still_be_disabled(org):
    path = f"/alerts/rules/{new_alert(org)}"
    org.ok("DELETE", "/outcomes/HOLD")
    expect(org.api.patch(path, json={"outcome": "HOLD"}), 400)
    assert org.ok("PATCH", path, {"enabled": False})["rule"]["enabled"] is False


def test_real_changes_are_chained_but_no_audit_route_lists_them(org):
    before = org.ok("GET", "/audit")
    path = f"/alerts/rules/{new_alert(org, name='Holds')}"
    changed = org.ok("PATCH", path, {"threshold": 5, "name": "Holds"})["rule"]
    assert org.ok("PATCH", path, {"threshold": 5})["rule"] == changed
    expect(org.api.patch(path, json={"threshold": 6, "outcome": "UNKNOWN"}), 400)
    updated, created = AuditEntry.objects.for_org(org.org_id).filter(subject=Subject.ALERT)
    assert (created.action, created.actor, updated.action) == ("created", org.email, "updated")
    assert updated.data == {"name": "Holds", "details": "threshold: 5"}
    assert org.ok("GET", "/audit") == before
    assert org.ok("GET", "/alerts/rules") == {"rules": [changed]}
