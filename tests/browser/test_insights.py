from playwright.sync_api import expect

from tests.browser.steps import expect_notice, go_to, open_rule, press, settle, write_logic

LOGIC = "if $age < 30 and $amount > 1000:\n    return !HOLD"


def test_a_threshold_is_tuned_with_the_keyboard_and_with_a_click(page, org):
    rule = org.rule(LOGIC)
    org.ok("POST", "/labels", {"label_name": "FRAUD"})
    for amount in (100, 600, 2000):
        org.decide({"age": 20, "amount": amount}, transaction_id=f"t{amount}")
    org.ok("POST", "/labels/mark-event", {"transaction_id": "t600", "label_name": "FRAUD"})
    open_rule(page, rule)
    page.get_by_role("tab", name="Tune").click()
    expect(page.get_by_role("radio")).to_have_count(2)
    page.locator(".cm-content .tok-number", has_text="1000").click()
    expect(page.get_by_role("radio").last).to_be_checked()
    press(page, "Try other values")

    value, logic = page.get_by_role("button", name="Use 100", exact=True), page.locator("[name=logic]")
    expect(value).to_be_enabled()
    expect(page.get_by_role("row").filter(has=value).get_by_role("cell")).to_have_text(
        ["100", "2", "1", "100%", "100%"]
    )
    value.press("ArrowDown")
    page.keyboard.press("Enter")
    expect(logic).to_have_value(LOGIC.replace("1000", "600"))
    curve = page.get_by_role("img", name="Precision, recall and hits")
    curve.click(position={"x": 0.85 * curve.bounding_box()["width"], "y": 80})
    expect(logic).to_have_value(LOGIC.replace("1000", "2000"))

    write_logic(page, LOGIC.replace("HOLD", "CANCEL"))
    expect(value).to_be_disabled()


def test_an_alert_and_its_decisions_arrive_without_reloading_after_the_connection_drops(page, org):
    org.rule("return !HOLD")
    go_to(page, "Alerts")
    page.get_by_role("link", name="New alert").first.click()
    page.get_by_label("Name").fill("Many holds")
    page.get_by_label("Final outcome").select_option("HOLD")
    page.get_by_label("More decisions than").fill("1")
    press(page, "Save")
    expect_notice(page, "Many holds was added")

    page.add_init_script(
        "window.sockets = []; window.WebSocket = class extends WebSocket {"
        " constructor(url) { super(url); sockets.push(this); } };"
    )
    go_to(page, "Overview")
    settle(page)
    page.wait_for_function(
        "() => sockets.at(-1)?.readyState === WebSocket.OPEN && sockets.at(-1).url.includes('decisions')"
    )
    page.evaluate("sockets.at(-1).close()")
    for name in ("first", "second"):
        org.decide({}, transaction_id=name)
    expect(page.get_by_role("table", name="Newest decisions").get_by_role("link")).to_have_text(["second", "first"])
    expect_notice(page, "1 open incident")

    page.get_by_label("Notifications, 1 unread").click()
    page.get_by_role("button", name="Many holds: spike in HOLD").click()
    page.wait_for_url(lambda url: "/admin/cases/" in url)
    expect(page.get_by_label("Notifications, 0 unread")).to_be_visible()
    press(page, "Acknowledge")
    expect_notice(page, "is acknowledged")


def test_a_click_is_not_lost_when_its_panel_is_loaded_again(page, org):
    org.rule("return !HOLD")
    org.ok("POST", "/alerts/rules", {"name": "Many holds", "outcome": "HOLD", "threshold": 1, "window_seconds": 3600})
    for _ in range(2):
        org.decide({})
    org.eventually(lambda: org.ok("GET", "/alerts/incidents")["incidents"], 90)
    page.reload()
    expect_notice(page, "1 open incident")
    page.wait_for_load_state("networkidle")

    button = page.get_by_role("button", name="Acknowledge")
    button.hover()
    page.mouse.down()
    reload = """async (button) => {
        const script = document.querySelector("[data-topic=incidents]").dataset.module;
        const { load } = await import(new URL("fragments.js", new URL(script, location)));
        load(button.closest("[data-fragment]"));
    }"""
    button.evaluate(reload)
    page.wait_for_timeout(1000)
    page.mouse.up()
    expect_notice(page, "is acknowledged")
