from playwright.sync_api import expect

from tests.browser.steps import expect_notice, go_to, open_rule, press, press_and_confirm


def test_a_failing_rule_is_promoted_only_when_confirmed_and_can_then_be_skipped(page, org):
    org.decide({"amount": 500})
    org.rule("if $amount > 100:\n    return !HOLD")
    rule = org.rule("if $score > 5:\n    return !CANCEL", rid="SCORE", active=False)
    open_rule(page, rule)
    press_and_confirm(page, "Promote")
    expect_notice(page, "1 of the newest 1 decisions would fail")
    press(page, "Go back")
    expect_notice(page, "nothing was changed")

    press_and_confirm(page, "Promote")
    press(page, "Make the change anyway")
    expect_notice(page, "SCORE is in service")
    assert org.evaluate({"amount": 500}).status_code == 400

    go_to(page, "Settings")
    expect(page.get_by_text("Of the newest 1 refused event")).to_be_visible()
    press(page, "Skip failing rules")
    expect_notice(page, "a rule that fails is skipped")
    assert org.decide({"amount": 500})["resolved_outcome"] == "HOLD"
