import pytest

from analytics.services.incidents import alerts_check
from analytics.templatetags.figures import percent
from tests.console.furnishing import MARK
from tests.jobs.helpers import run_jobs

ALERT = {"name": f"Holds{MARK}", "outcome": "HOLD", "threshold": 1, "window_seconds": 90}


@pytest.fixture
def incident(org):
    org.rule("return !HOLD")
    alert = org.ok("POST", "/alerts/rules", ALERT)
    org.decide({}), org.decide({})
    alerts_check()
    return alert


@pytest.mark.parametrize(("asked", "buckets"), [("1h", 13), ("6h", 13), ("12h", 13), ("24h", 13), ("30d", 31)])
def test_a_chart_has_every_bucket_of_its_range_with_the_empty_ones_at_zero(org, console, asked, buckets):
    org.rule("return !HOLD")
    org.decide({})
    context = console.get("/admin/overview/traffic/", {"range": asked}).context
    (volume,) = context["volume"].lines
    assert sorted(volume.counts) == [0] * (buckets - 1) + [1]
    assert [(line.name, line.total) for line in context["outcomes"].lines] == [
        ("CANCEL", 0),
        ("HOLD", 1),
        ("RELEASE", 0),
    ]


def test_the_outcome_chart_needs_the_permission_to_see_outcomes(org, signed_in):
    page = signed_in(org.member("view_rules")).get("/admin/overview/traffic/").text
    assert "Decisions" in page
    assert "by outcome" not in page


def test_an_open_incident_is_on_the_overview_until_it_is_acknowledged(console, post, incident):
    shown = console.get("/admin/overview/incidents/")
    assert "Holds&lt;x-mark" in shown.text
    post(f"analytics/incident/{shown.context['incidents'][0].pk}/do/acknowledge/")
    assert console.get("/admin/overview/incidents/").context["count"] == 0


def test_opening_a_notification_reads_it_for_that_user_alone(org, console, signed_in, incident):
    (notification,) = console.get("/admin/notifications/").context["notifications"]
    assert console.post("/admin/notifications/", {"open": notification.pk}).url == (
        f"/cases?alert_incident_id={notification.source_id}"
    )
    assert console.get("/admin/notifications/").context["unread"] == 0
    colleague = signed_in(org.member("view_alerts"))
    assert colleague.get("/admin/notifications/").context["unread"] == 1
    assert colleague.post("/admin/notifications/", {"read_all": ""}).context["unread"] == 0


@pytest.mark.parametrize(("held", "rings"), [("view_alerts", True), ("promote_rules", True), ("view_rules", False)])
def test_the_bell_is_for_those_who_can_be_notified(org, signed_in, held, rings):
    assert ("/admin/notifications/" in signed_in(org.member(held)).get("/admin/").text) is rings


def test_an_alert_made_over_the_api_keeps_its_odd_window_through_the_form(org, console, post, incident):
    (alert,) = org.ok("GET", "/alerts/rules")["rules"]
    page = f"analytics/alert/{alert['id']}/change/"
    post(page, **console.get(f"/admin/{page}").context["form"].initial | {"threshold": 7})
    (alert,) = org.ok("GET", "/alerts/rules")["rules"]
    assert (alert["threshold"], alert["window_seconds"], alert["enabled"]) == (7, 90, True)


def test_an_alert_is_switched_off_and_on_from_its_row(org, post, incident):
    (alert,) = org.ok("GET", "/alerts/rules")["rules"]
    for pressed, offered in (("disable", "enable"), ("enable", "disable")):
        (row,) = (
            post(f"analytics/alert/{alert['id']}/do/{pressed}/", next="/admin/analytics/alert/").context["listing"].rows
        )
        assert (row.obj.enabled, [offer.button.name for offer in row.offers]) == (pressed == "enable", [offered])


def test_rule_quality_scores_each_rule_on_the_active_pairs(org, console, post):
    org.rule("if $amount > 10:\n    return !HOLD", rid="LARGE")
    for number, (amount, label) in enumerate([(99, "FRAUD"), (99, "GENUINE"), (1, "FRAUD"), (1, "FRAUD")]):
        if number < 2:
            org.ok("POST", "/labels", {"label_name": label})
        org.decide({"amount": amount}, transaction_id=f"t{number}")
        org.ok("POST", "/labels/mark-event", {"transaction_id": f"t{number}", "label_name": label})
    assert "Say what each outcome should predict" in console.get("/admin/quality/").text
    post("analytics/qualitypair/add/", outcome="HOLD", label="FRAUD")
    report = post("quality/", lookback_days=7, min_support=1).context["report"]
    run_jobs()
    (metric,) = console.get(f"/admin/quality/reports/{report.pk}/").context["metrics"]
    assert (metric["name"], metric["precision"], metric["recall"]) == ("LARGE", 0.5, 0.3333)


def test_a_percentage_never_rounds_to_none_or_all():
    assert [percent(ratio) for ratio in (0, 0.0001, 0.1, 0.125, 0.9999, 1)] == [
        "0%",
        "<0.1%",
        "10.0%",
        "12.5%",
        ">99.9%",
        "100%",
    ]
