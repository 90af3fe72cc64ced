from playwright.sync_api import expect

from tests.browser.steps import expect_notice, go_to, press, settle


def test_a_new_sum_counts_every_event_and_starts_at_zero(page, org):
    go_to(page, "Features")
    page.get_by_role("link", name="New feature").first.click()
    page.wait_for_load_state("networkidle")
    aggregation, empty = page.get_by_label("Take the"), page.get_by_label("With no earlier events")
    expect(page.get_by_label("Every event received")).to_be_checked()
    expect(empty).to_be_hidden()
    for choice, proposed in (("sum", "0"), ("avg", ""), ("sum", "0")):
        aggregation.select_option(choice)
        expect(empty).to_have_value(proposed)
    typed = {"name": "Spend", "entity": "card", "feature_name": "spend", "entity_key": "card", "source_field": "amount"}
    for name, text in {**typed, "window_seconds": "5 minutes"}.items():
        page.get_by_role("main").locator(f"[name={name}]").fill(text)
    press(page, "Save")
    expect_notice(page, "Spend was added")
    (feature,) = org.ok("GET", "/features")["features"]
    assert (feature["inclusion_policy"], feature["window_label"], feature["empty_value"]) == ("received", "5m", 0)


def test_an_older_feature_is_found_from_the_overview_and_switched_after_seeing_the_impact(page, org):
    org.feature("spend", "sum", source_field="amount")
    org.rule("if (stat[card.spend] or 0) >= 30:\n    return !HOLD")
    for _ in range(5):
        org.decide({"card": "c", "amount": 10})
    page.reload()
    page.get_by_role("link", name="Review spend").click()
    settle(page)
    press(page, "Count every event")
    dialog = page.get_by_role("dialog")
    dialog.get_by_role("button", name="See the impact first").click()
    expect(dialog).to_contain_text("2 of the newest 5 decisions would get another final outcome")
    dialog.get_by_role("button", name="Count every event").click()
    expect_notice(page, "spend now counts every event received")
    assert org.decide({"card": "c", "amount": 10})["resolved_outcome"] == "HOLD"
