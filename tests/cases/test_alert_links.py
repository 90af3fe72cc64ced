from accounts.models import User
from analytics.services import incidents
from analytics.services.incidents import alerts_check
from tests.analytics.alerting import new_alert
from tests.cases.steps import CANCEL, HOLD, RELEASE, cases_of, decide, event, opened, timeline
from tests.clients import pick


def notification_url(org):
    return org.ok("GET", "/notifications")["notifications"][0]["action_url"]


def total(org, **filters):
    return org.ok("GET", "/cases", params=filters)["total"]


def test_each_decision_is_linked_once_and_a_link_shows_the_incident_as_it_is_now(org, monkeypatch):
    monkeypatch.setattr(incidents, "LINKS_AT_ONCE", 2)
    alert_id, case_id = new_alert(org, name="Before"), opened(org)
    decide(org, *(event(f"other{n}", HOLD) for n in range(4)), event("cancelled", CANCEL))
    changed = [case.updated_at for case in cases_of(org)]
    alerts_check()
    alerts_check()
    assert (total(org, alert_rule_id=alert_id), [case.updated_at for case in cases_of(org)]) == (5, changed)

    decide(org, event("t1", HOLD + 1, hour=13), event("late", HOLD))
    org.ok("PATCH", f"/alerts/rules/{alert_id}", {"name": "After"})
    alerts_check()
    body = org.ok("GET", f"/cases/{case_id}")
    assert timeline(org, case_id) == ["created", "alert_linked", "rescored", "alert_linked"]
    assert [pick(link, "alert_rule_name", "observed_count") for link in body["alerts"]] == [("After", 6)] * 2
    details = [pick(entry["details"], "alert_rule_name", "observed_count") for entry in body["events"][1::2]]
    assert details == [("Before", 5), ("After", 6)]
    assert total(org, alert_rule_id=alert_id) == 6


def test_one_incident_must_meet_all_the_alert_filters(org):
    first, second = new_alert(org), new_alert(org)
    decide(org, event("t1", HOLD), event("t2", HOLD))
    alerts_check()
    newer, older = org.ok("GET", "/alerts/incidents")["incidents"]
    assert total(org, alert_incident_id=older["id"], alert_rule_id=first, alerted_to=older["triggered_at"]) == 2
    assert total(org, alert_incident_id=older["id"], alert_rule_id=second) == 0
    assert total(org, alert_rule_id=first, alerted_from=newer["triggered_at"]) == 0


def test_a_notification_leads_to_the_incidents_cases_or_else_to_the_incidents(org, console):
    def page(url):
        response = console.get(url, follow=True)
        return response.status_code, response.redirect_chain[-1][0]

    new_alert(org, outcome="RELEASE")
    decide(org, event("r1", RELEASE), event("r2", RELEASE))
    alerts_check()
    assert (notification_url(org), page("/alerts")) == ("/alerts", (200, "/admin/analytics/incident/"))

    new_alert(org)
    decide(org, event("t1", HOLD), event("t2", HOLD), event("t3", CANCEL))
    alerts_check()
    rows = console.get(notification_url(org), follow=True).context["listing"].rows
    assert [row.obj.transaction_id for row in rows] == ["t2", "t1"]

    console.force_login(User.unscoped.get(email=org.member("view_alerts")))
    assert page(notification_url(org)) == (200, "/admin/analytics/incident/")
    console.logout()
    assert "alert_incident_id" in page(notification_url(org))[1].partition("/admin/login/?next=")[2]
