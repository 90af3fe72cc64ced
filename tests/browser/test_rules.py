import re

from playwright.sync_api import expect

from tests.browser.steps import editor_of, expect_notice, go_to, open_rule, press, press_and_confirm, write_logic

LOGIC = "if $amount > 1000:\n    return !HOLD"
STRICTER = "if $amount > 500:\n    return !CANCEL"


def outcome_of(org, amount):
    return org.decide({"amount": amount})["resolved_outcome"]


def test_a_rule_is_written_tested_backtested_shadowed_rolled_out_and_promoted(page, org):
    org.decide({"amount": 2500})
    go_to(page, "Rules")
    page.get_by_role("link", name="New rule").first.click()
    page.get_by_label("Name").fill("LARGE")
    page.get_by_label("Description").fill("Hold large payments")
    write_logic(page, LOGIC)
    press(page, "Run test")
    expect(page.locator("[data-result]")).to_have_text("It matches, with HOLD")
    press(page, "Save draft")
    press(page, "Promote")
    question = page.get_by_role("dialog")
    question.get_by_role("button", name="See the impact first").click()
    expect(question.get_by_role("row").last).to_contain_text("No match → HOLD")
    question.get_by_role("button", name="Promote").click()
    expect_notice(page, "LARGE is in service")
    expect_notice(page, "Saving takes this rule out of service")

    write_logic(page, STRICTER)
    page.get_by_role("tab", name="Backtest").click()
    press(page, "Run backtest")
    expect(page.get_by_role("tabpanel").get_by_role("row", name="CANCEL").get_by_role("cell")).to_have_text(
        ["CANCEL", "0", "1", "+1"]
    )
    press(page, "See the impact")
    expect(page.get_by_role("tabpanel").get_by_role("row").last).to_contain_text("HOLD → CANCEL")

    press(page, "Try in shadow")
    expect_notice(page, "now runs in shadow")
    assert outcome_of(org, 2500) == "HOLD"

    press(page, "Roll out…")
    page.get_by_label("Share of transactions").fill("50")
    page.keyboard.press("Enter")
    expect_notice(page, "now decides 50%")
    page.get_by_role("link", name="Compare the results").click()
    press(page, "Change the share…")
    page.get_by_label("Share of transactions").fill("100")
    page.keyboard.press("Enter")
    expect_notice(page, "now decides 100%")
    assert outcome_of(org, 2500) == "CANCEL"

    press_and_confirm(page, "Promote the rollout")
    expect_notice(page, "serves the new logic to all traffic")
    (rule,) = org.ok("GET", "/rules")["rules"]
    assert (rule["logic"], rule["status"], rule["in_rollout"]) == (STRICTER, "active", False)


def test_a_rule_is_rolled_back(page, org):
    rule = org.rule(LOGIC)
    open_rule(page, rule)
    write_logic(page, STRICTER)
    press_and_confirm(page, "Save and stop serving")
    expect_notice(page, "is out of service")
    page.get_by_role("link", name="History").click()
    expect(page.locator(".diff ins")).to_have_text(["500", "CANCEL"])
    press_and_confirm(page, "Roll back to revision 1")
    expect_notice(page, "is a draft of revision 1")
    assert org.ok("GET", f"/rules/{rule}")["logic"] == LOGIC


def test_the_editor_completes_names_and_underlines_errors(page, org):
    org.ok("POST", "/user-lists", {"name": "blocked"})
    org.feature(entity_key="card.id", window_seconds=600)
    org.decide({"card": {"id": "a"}})
    org.eventually(lambda: org.ok("GET", "/field-types/observations")["observations"])
    page.goto("/admin/rules/rule/add/")
    editor_of(page).click()

    typing = {"if $card.": "$card.id", " in @b": "@blocked", " or stat[c": "stat[card.uses]", " > rou": "round"}
    for typed, name in {**typing, "(2.5):\nreturn !H": "!HOLD"}.items():
        page.keyboard.type(typed)
        page.get_by_role("option").filter(has_text=name).click()
    logic = "if $card.id in @blocked or stat[card.uses] > round(2.5):\n    return !HOLD"
    expect(page.locator("[name=logic]")).to_have_value(logic)
    expect(page.locator(".cm-content .tok-feature")).to_have_text("stat[card.uses]")

    write_logic(page, 'if "😀" in @nowhere:\n    return !HOLD')
    expect(page.locator(".cm-lintRange-error")).to_have_text("@nowhere")
    page.get_by_role("button", name="Line 1:").click()
    cursor = "import('/static/console/editor/editor.js').then(({editor}) => editor.cursor)"
    assert page.evaluate(cursor) == {"line": 1, "column": 11}


def test_unsaved_text_cannot_be_promoted_or_left_by_accident(page, org):
    open_rule(page, org.rule(LOGIC, active=False))
    write_logic(page, STRICTER)
    expect(page.get_by_role("button", name="Promote")).to_be_disabled()
    asked = []
    page.on("dialog", lambda dialog: (asked.append(dialog.type), dialog.accept()))
    go_to(page, "Lists")
    assert asked == ["beforeunload"]


def test_rules_are_ordered_by_keyboard_and_by_dragging_and_paused_together(page, org):
    for name in "ABC":
        org.rule(LOGIC, rid=name)
    outcome_of(org, 2500)
    go_to(page, "Rules")
    expect(page.locator("a.meter")).to_have_text(["1"] * 3)

    page.get_by_label("Move C").press("ArrowUp")
    page.keyboard.press("ArrowUp")
    page.get_by_label("Move A").drag_to(page.get_by_label("Move B"))
    press(page, "Save order")
    expect_notice(page, "new order is in force")
    assert [rule["rid"] for rule in org.ok("GET", "/rules")["rules"]] == ["C", "B", "A"]

    page.get_by_label("Select all").check()
    press_and_confirm(page, "Pause")
    expect_notice(page, "done for 3 rules")


def test_a_typed_event_stays_in_the_test_panel_through_saving_and_promoting_but_no_longer(page, org):
    event, typed = page.get_by_role("tabpanel").get_by_label("Event"), '{"amount": 1001}'
    page.goto("/admin/rules/rule/add/")
    page.get_by_label("Name").fill("LARGE")
    write_logic(page, LOGIC)
    event.fill(typed)
    page.get_by_label("Description").fill("Hold large payments")
    expect(page.get_by_text("has not been seen in any event yet")).to_be_visible()  # which moves the buttons down
    press(page, "Save draft")
    expect_notice(page, "LARGE was added")
    expect(event).to_have_value(typed)
    press(page, "Promote")
    page.get_by_role("dialog").get_by_role("button", name="Cancel").click()
    event.fill(typed := '{"amount": 1002}')
    press(page, "Run test")
    expect(page.locator("[data-result]")).to_have_text("It matches, with HOLD")
    expect(event).to_have_value(typed)
    press_and_confirm(page, "Promote")
    expect_notice(page, "LARGE is in service")
    expect(event).to_have_value(typed)
    page.reload()
    expect(event).to_have_value(re.compile("2500"))
