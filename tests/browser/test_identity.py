from playwright.sync_api import expect

from tests.browser.steps import expect_notice, go_to, press, press_and_confirm


def test_an_identity_rule_is_built_tried_enabled_and_found_in_the_log(page, org):
    go_to(page, "Identity rules")
    page.get_by_role("link", name="New identity rule").first.click()
    page.get_by_label("Name", exact=True).fill("Office")
    page.get_by_label("Category").fill("login")
    first, second = page.locator(".condition").nth(0), page.locator(".condition").nth(1)
    first.get_by_label("Fact").fill("ip")
    first.get_by_label("Type").select_option("IP address")
    first.get_by_label("Operator").select_option("lies in one of")
    first.get_by_label("Values, one to a line").fill("192.0.2.0/24\n198.51.100.7")
    press(page, "Add a condition")
    second.get_by_label("Fact").fill("risk")
    second.get_by_label("Type").select_option("Number")
    expect(second.get_by_label("Operator").locator("option")).to_have_text(["is", "is not", "is above", "is below"])
    second.get_by_label("Operator").select_option("is below")
    second.get_by_role("spinbutton").fill("50")
    on_match = page.get_by_role("group", name="If it matches")
    on_match.get_by_role("button", name="Add a parameter").click()
    on_match.get_by_label("Parameter", exact=True).fill("minutes")
    on_match.get_by_label("Kind").select_option("Number")
    on_match.get_by_role("spinbutton").fill("30")

    trial = page.locator("#trial")
    expect(trial.locator(".finding")).to_contain_text(["Unknown", "Unknown"])
    trial.get_by_label("ip").fill("192.0.2.9")
    trial.get_by_label("risk").fill("80")
    expect(trial.locator(".finding")).to_contain_text(["True", "False"])
    second.get_by_role("button", name="Remove this condition").click()
    expect(trial.locator(".result")).to_contain_text("It matches, so the decision is allow")

    press(page, "Save")
    press_and_confirm(page, "Enable")
    expect_notice(page, "Office is enabled")
    answer = org.http.post(
        f"/rules-engine/tenant/{org.tenant_id}/community/{org.community_id}/evaluate",
        json={"category": "login", "facts": {"ip": "198.51.100.7"}},
        headers={"licensekey": org.api_key, "X-Debug": "true"},
    )
    assert answer.json()["rules"][0]["decision"] == {"decision": "allow", "params": {"minutes": 30}}

    page.get_by_role("link", name="Records").click()
    page.locator(".row-link").click()
    expect(page.locator(".finding")).to_contain_text('It is "198.51.100.7"')
    press_and_confirm(page, "Delete this request's records")
    expect_notice(page, "Deleted 1 record.")
