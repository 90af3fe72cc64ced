from tests.console.pages import words
from tests.evaluation.failures.sending import LARGE, TYPO, batch, skip_failing_rules


def test_failures_show_on_the_overview_the_rule_and_their_page_until_they_are_retried(org, console, post, signed_in):
    rule = org.rule(TYPO, rid="TYPO")
    panels = ("/admin/overview/failures/", f"/admin/rules/rule/{rule}/failures/")
    assert [words(console.get(url)) for url in panels] == ["", ""]
    editor = f"/admin/rules/rule/{rule}/change/"
    assert panels[1] not in console.get(editor).text
    batch(org, [{"note": "<b>bold</b>"}] * 2, "<i>")
    assert panels[1] in console.get(editor).text.partition('id="rule-form"')[0]
    assert all("TYPO: 2 failures." in words(console.get(url)) for url in panels)
    page = console.get("/admin/failures/")
    assert all(text in words(page) for text in ("<i>1", "<b>bold</b>", "Retry", "amuont"))
    assert "Retry" not in words(signed_in(org.member("view_rules")).get("/admin/failures/"))

    org.ok("POST", f"/rules/{rule}/pause")
    after = words(post("failures/"))
    assert "2 stored, 0 decided already, 0 refused again" in after
    assert "No refused event is waiting." in after


def test_an_experiment_shows_the_failures_of_its_present_candidate_only(org, console):
    rule = org.rule(LARGE)
    pages = ("/admin/experiments/", f"/admin/experiments/{rule}/", "/admin/overview/happening/")
    org.ok("POST", f"/rules/{rule}/shadow", {"logic": TYPO})
    batch(org, [{"amount": 1}] * 2)
    assert all("2 failures" in words(console.get(url)) for url in pages)
    org.ok("POST", f"/rules/{rule}/shadow", {"logic": LARGE})
    assert not any("2 failures" in words(console.get(url)) for url in pages)


def test_a_decision_and_a_tried_event_name_their_skipped_rules(org, console, post):
    skip_failing_rules(org)
    org.rule(TYPO)
    answer = org.decide({})
    for page in (
        console.get(f"/admin/evaluation/decision/{answer['evaluation_id']}/change/"),
        post("try/", event="{}"),
    ):
        assert f"1 rule failed and was skipped. {answer['rule_errors'][0]['error']}" in words(page)
        assert "Skipped" in words(page)
