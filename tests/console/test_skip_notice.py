"""The notice that offers to skip failing rules."""

from tests.console.pages import words

NOTICE = "/admin/overview/skip-failing-rules/"


def test_the_notice_shows_what_would_happen_to_refused_events_and_switches_in_one_step(org, console):
    org.ok("POST", "/field-types", {"field_name": "amount", "configured_type": "integer", "required": True})
    org.rule("if $score > 5:\n    return !CANCEL")
    org.rule("if $amount > 100:\n    return !HOLD")
    assert [org.evaluate(event).status_code for event in ({"amount": 500}, {"amount": 1}, {})] == [400] * 3

    assert NOTICE in console.get("/admin/").text
    notice = words(console.get("/admin/settings/skip-failing-rules/"))
    assert "Of the newest 3 refused events, today's rules would then decide 2:" in notice
    assert "HOLD 1" in notice
    assert "still refuse 1" in notice

    console.post(NOTICE)
    assert org.decide({"amount": 500})["resolved_outcome"] == "HOLD"
    assert words(console.get(NOTICE)) == ""


def test_someone_who_may_only_read_settings_is_not_offered_the_switch(org, signed_in):
    reader = signed_in(org.member("view_roles"))

    assert "whole event is refused" in reader.get(NOTICE).text
    assert "<button" not in reader.get(NOTICE).text
    assert reader.post(NOTICE).status_code == 403
