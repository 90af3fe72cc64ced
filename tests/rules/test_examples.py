import pytest

from tests.clients import expect

LARGE = "if $amount > 100:\n    return !HOLD"


def add(org, rule, status=201, **fields):
    body = {"name": "large", "event_data": {"amount": 500}, "expected": "hold", **fields}
    return expect(org.api.post(f"/rules/{rule}/examples", json=body), status)


def test_examples_are_tried_on_the_rules_present_logic(org):
    rule = org.rule(LARGE, active=False)
    made = add(org, rule)
    assert made == {
        "id": made["id"],
        "name": "large",
        "event_data": {"amount": 500},
        "stats": {},
        "expected": "HOLD",
        "passing": True,
        "actual": "HOLD",
        "error": None,
    }
    add(org, rule, event_data={"amount": 5}, expected=None)
    org.ok("PUT", f"/rules/{rule}", {"logic": "return !CANCEL"})
    listed = org.ok("GET", f"/rules/{rule}/examples")["examples"]
    assert [(example["passing"], example["actual"]) for example in listed] == [(False, "CANCEL")] * 2
    expect(org.api.delete(f"/rules/{org.rule(LARGE)}/examples/{made['id']}"), 404)
    expect(org.api.delete(f"/rules/{rule}/examples/{made['id']}"), 204)
    assert len(org.ok("GET", f"/rules/{rule}/examples")["examples"]) == 1


def test_an_example_on_which_the_rule_fails_does_not_pass_as_no_match(org):
    made = add(org, org.rule(LARGE), event_data={}, expected=None)
    assert (made["passing"], made["actual"]) == (False, None)
    assert "amount" in made["error"]


def test_examples_meet_todays_casts_and_lists(org):
    list_id = org.ok("POST", "/user-lists", {"name": "L"})["list"]["id"]
    rule = org.rule("if $amount in @L:\n    return !HOLD")
    assert add(org, rule)["passing"] is False
    org.ok("POST", "/field-types", {"field_name": "amount", "configured_type": "string"})
    org.ok("POST", f"/user-lists/{list_id}/entries", {"value": "500"})
    assert org.ok("GET", f"/rules/{rule}/examples")["examples"][0]["passing"] is True


def test_a_pinned_decision_brings_the_feature_values_of_its_time(org, other_org):
    times = [f"2026-03-01T12:0{minute}Z" for minute in range(3)]
    _, pinned, _ = (org.decide({"card": 1}, transaction_id=t, effective_at=t, observed_at=t) for t in times)
    org.feature(window_seconds=600)
    rule, body = org.rule("if stat[card.uses] == 1:\n    return !HOLD"), {"evaluation_id": pinned["evaluation_id"]}
    made = org.ok("POST", f"/rules/{rule}/examples", body | {"expected": "HOLD"})
    assert (made["event_data"], made["stats"], made["passing"]) == ({"card": 1}, {"card.uses": 1}, True)
    assert times[1] in made["name"]
    assert add(org, rule, stats={"stat[card.uses]": 1})["passing"] is True
    assert "stat[card.uses]" in add(org, rule)["error"]
    theirs = other_org.rule(LARGE)
    expect(other_org.api.post(f"/rules/{theirs}/examples", json=body | {"expected": None}), 404)


@pytest.mark.parametrize(
    ("fields", "status"),
    [
        ({"name": None}, 422),
        ({"event_data": None}, 422),
        ({"event_data": [1]}, 422),
        ({"evaluation_id": 1}, 422),
        ({"stats": {"card.uses": "3"}}, 422),
        ({"expected": "UNHEARD_OF"}, 400),
    ],
)
def test_a_bad_example_is_refused(org, fields, status):
    rule = org.rule(LARGE)
    add(org, rule, status, **fields)
    assert org.ok("GET", f"/rules/{rule}/examples") == {"examples": []}
