import pytest

from analytics.tasks import sweep_alerts
from tests.analytics.alerting import HOLD_OVER_100, hold, new_alert
from tests.clients import PASSWORD


@pytest.fixture
def raise_alerts(org):
    org.rule(HOLD_OVER_100)
    hold(org)

    def run(count, **settings):
        for _ in range(count):
            new_alert(org, **settings)
        sweep_alerts()
        return org.ok("GET", "/notifications")["notifications"]

    return run


@pytest.mark.parametrize(("seconds", "words"), [(61, "61 seconds"), (5400, "90 minutes"), (86_400, "1 day")])
def test_a_notification_says_what_happened(raise_alerts, seconds, words):
    (note,) = raise_alerts(1, name="Night watch", window_seconds=seconds)
    assert note["title"] == "Night watch: spike in HOLD decisions"
    assert note["body"] == f"2 HOLD decisions in {words}, above the threshold of 1."


def test_reading_again_keeps_the_first_time(org, raise_alerts):
    newest, _ = raise_alerts(2)
    org.ok("POST", f"/notifications/{newest['id']}/read")
    first = org.ok("GET", "/notifications")["notifications"][0]["read_at"]
    org.ok("POST", f"/notifications/{newest['id']}/read")
    assert org.ok("POST", "/notifications/read-all") == {"unread_count": 0}
    assert org.ok("GET", "/notifications")["notifications"][0]["read_at"] == first is not None
    assert [note["read_at"] is None for note in raise_alerts(1)] == [True, False, False]


def test_a_user_who_has_read_and_acknowledged_can_be_deleted(org, raise_alerts):
    (note,) = raise_alerts(1)
    email = org.member("view_alerts")
    colleague = org.sign_in(email, PASSWORD)
    colleague.post("/notifications/read-all")
    colleague.post(f"/alerts/incidents/{note['source_id']}/acknowledge")
    assert org.ok("DELETE", f"/users/{colleague.get('/auth/me').json()['id']}")["success"]
    assert org.ok("GET", "/alerts/incidents")["incidents"][0]["acknowledged_by"] == email
    assert org.ok("GET", "/notifications")["notifications"] == [note]


def test_each_list_takes_one_query_however_long_it_is(org, raise_alerts, django_assert_num_queries):
    assert len(raise_alerts(12)) == 10
    for path in ("/alerts/rules", "/alerts/incidents", "/notifications", "/notifications/unread-count"):
        with django_assert_num_queries(3):  # with the caller and their roles
            org.ok("GET", path)
