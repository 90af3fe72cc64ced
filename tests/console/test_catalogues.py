"""Lists, outcomes, field types, features, labels and settings."""

import pytest

FEATURE = {
    "name": "Spend",
    "entity": "card",
    "feature_name": "spend",
    "entity_key": "card.id",
    "aggregation_type": "sum",
    "source_field": "amount",
    "window_seconds": 86400,
    "null_handling": "exclude",
}


def filter_row(operator, kind, value):
    return {"filter_0_field": "f", "filter_0_operator": operator, "filter_0_kind": kind, "filter_0_value": value}


def features(org):
    return org.ok("GET", "/features")["features"]


def test_pasted_values_are_added_searched_paged_and_removed(org, console, post):
    page = post("rules/userlist/add/", name="blocked").request["PATH_INFO"].removeprefix("/admin/")
    pasted = "\r\n".join([" card-1 ", "", *(f"card-{number}" for number in range(60))])
    response = post(page, values=pasted)
    assert "Added 60. Skipped 1" in response.text
    assert len(console.get(f"/admin/{page}{response.context['page'].onward}").context["page"].rows) == 10

    (entry,) = console.get(f"/admin/{page}?q=D-59").context["page"].rows
    assert "Removed card-59" in post(page.replace("change/", f"entries/{entry.pk}/remove/")).text
    assert org.ok("GET", "/user-lists")["lists"][0]["entry_count"] == 59


def test_a_paste_with_an_overlong_line_adds_nothing_and_is_kept(org, post):
    user_list = org.ok("POST", "/user-lists", {"name": "blocked"})["list"]["id"]
    page = post(f"rules/userlist/{user_list}/change/", values=f"fine\n{'x' * 513}").text
    assert "Line 2 has more than 512" in page
    assert "x" * 513 in page
    assert org.ok("GET", "/user-lists")["lists"][0]["entry_count"] == 0


def test_a_list_in_use_is_not_renamed_or_deleted(org, post):
    user_list = org.ok("POST", "/user-lists", {"name": "blocked"})["list"]["id"]
    org.rule("if $card in @blocked:\n    return !HOLD", rid="USES_IT")
    assert "cannot be renamed" in post(f"rules/userlist/{user_list}/rename/", name="other").text
    assert "cannot be deleted" in post(f"rules/userlist/{user_list}/do/delete/").text


def test_outcomes_are_added_ordered_and_deleted(org, post):
    rows = post("rules/outcome/add/", name="review").context["listing"].rows
    cancel, hold, release, review = (row.obj.pk for row in rows)
    assert [bool(row.offers) for row in rows] == [True, True, False, True]
    post("rules/outcome/order/", order=f"{review},{cancel},{hold},{release}")
    post(f"rules/outcome/{hold}/do/delete/")
    assert [each["outcome_name"] for each in org.ok("GET", "/outcomes")["outcomes"]] == ["REVIEW", "CANCEL", "RELEASE"]


def test_an_observed_field_is_typed_with_one_click_and_never_retyped_by_it(org, console, post):
    org.decide({"amount": 1, "card": {"id": "a"}})
    org.decide({"amount": 1.5})
    untyped = console.get("/admin/rules/fieldtype/").context["untyped"]
    assert {each.observation.path: each.suggestions for each in untyped} == {"amount": ["float"], "card.id": ["string"]}
    adopt = f"rules/fieldtype/observed/{untyped[0].observation.pk}/"
    post(adopt, type="float")
    assert "has a type already" in post(adopt, type="integer").text
    assert [each["configured_type"] for each in org.ok("GET", "/field-types")["configs"]] == ["float"]


@pytest.mark.parametrize(
    ("operator", "kind", "typed", "value"),
    [
        ("eq", "text", "1", "1"),
        ("eq", "number", "1", 1),
        ("eq", "boolean", "True", True),
        ("eq", "null", "", None),
        ("in", "number", "1, 2.5", [1, 2.5]),
        ("in", "text", 'GB, "Paris, Texas"', ["GB", "Paris, Texas"]),
    ],
)
def test_a_features_filter_is_written_without_json(org, post, operator, kind, typed, value):
    post("rules/feature/add/", **FEATURE, **filter_row(operator, kind, typed))
    assert repr(features(org)[0]["filters"]) == repr([{"field": "f", "operator": operator, "value": value}])


def test_a_filter_that_is_not_of_its_kind_is_refused(org, post):
    assert "Expected a number" in post("rules/feature/add/", **FEATURE, **filter_row("eq", "number", "nan")).text
    assert features(org) == []


def test_saving_a_feature_keeps_a_filter_that_the_form_cannot_express(org, console, post):
    filters = [{"field": "f", "operator": "in", "value": [1, "1", None, "two\nlines"]}]
    page = f"rules/feature/{org.ok('POST', '/features', FEATURE | {'filters': filters})['feature']['fd_id']}/change/"
    # A browser drops any line ends from a one-line input.
    form = {
        each.name: str(each.value() or "").replace("\n", "") for each in console.get(f"/admin/{page}").context["form"]
    }
    post(page, **form | {"name": "Renamed"})
    assert (features(org)[0]["name"], features(org)[0]["filters"]) == ("Renamed", filters)


def test_a_draft_feature_is_previewed_for_an_entity(org, post):
    feature = org.ok("POST", "/features", FEATURE)["feature"]["fd_id"]
    for amount in (1200, 34.5):
        org.decide({"amount": amount, "card": {"id": 7}}, observed_at="2026-03-01T12:00:00Z")
    preview = f"rules/feature/{feature}/preview/"
    assert "1,234.5" in post(preview, value="7", kind="number", as_of="2026-03-01T13:00").text
    assert "From 0 events" in post(preview, value="7", kind="text", as_of="2026-03-01T13:00").text


def test_a_setting_is_changed_only_by_someone_with_its_own_permission(org, signed_in):
    chooser = signed_in(org.member("view_roles", "manage_neutral_outcome"))
    chooser.post("/admin/settings/", {"form": "runtime", "neutral_outcome": "HOLD", "mode": "first_match"})
    settings = org.ok("GET", "/settings/runtime")
    assert (settings["neutral_outcome"], settings["main_rule_execution_mode"]) == ("HOLD", "all_matches")


def test_the_ai_key_is_kept_unless_replaced_and_never_shown(org, post):
    assert "sk-stand-in" not in post("settings/", form="ai", enabled="on", model="small", api_key="sk-stand-in").text
    post("settings/", form="ai", enabled="on", model="large", api_key="")
    settings = org.ok("GET", "/settings/ai-authoring")
    assert (settings["model"], settings["api_key_configured"]) == ("large", True)


def test_trying_an_event_stores_nothing_and_explains_a_refusal(org, post):
    org.rule("if $amount > 10:\n    return !HOLD", rid="LARGE")
    assert post("try/", event='{"amount": 11}').context["policy_result"].resolved_outcome == "HOLD"
    assert "would be refused" in post("try/", event="{}").text
    assert "is a JSON object" in post("try/", event="[]").text
    assert org.ok("GET", "/tested-events")["total"] == 0
