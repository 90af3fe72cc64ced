"""Evaluation, the rule language, outcomes, user lists and field types."""

import json

import pytest

from tests.clients import PASSWORD, expect, pick

BIG = "if $amount > 100:\n    return !HOLD"
STATE = ("event_version", "evaluation_status", "is_current")
ORDER = {
    "amount": 250,
    "rate": 0.5,
    "email": " Ana@Shop.Example ",
    "coupon": None,
    "first-name": "Ana",
    "tags": ["new", "gift"],
    "card": {"bin": "411111", "issuer": {"country": "PT"}},
    "items": [{"sku": "A", "qty": 2, "price": 100}, {"sku": "B", "qty": 1, "price": 50}],
}


def at(hour):
    return f"2026-03-01T{hour:02}:00:00Z"


def events(org):
    return org.ok("GET", "/tested-events")["events"]


def attempt(org, source, data=ORDER):
    return org.ok("POST", "/rules/test", {"rule_source": source, "test_json": json.dumps(data)})


def run(org, source, data=ORDER):
    body = attempt(org, source, data)
    assert body["status"] == "ok", (source, body)
    return body["rule_outcome"]


def assert_true(org, *conditions, data=ORDER):
    for condition in conditions:
        assert run(org, f"if {condition}:\n    return !HOLD", data) == "HOLD", condition


def valid(org, source):
    return org.ok("POST", "/rules/verify", {"rule_source": source})["valid"]


def new_list(org, name, *values):
    list_id = expect(org.api.post("/user-lists", json={"name": name}), 201)["list"]["id"]
    if values:
        org.ok("POST", f"/user-lists/{list_id}/entries/bulk", {"values": values})
    return list_id


def declare(org, name, kind, **fields):
    return expect(org.api.post("/field-types", json={"field_name": name, "configured_type": kind, **fields}), 201)


def ranks(org):
    return [pick(o, "outcome_name", "severity_rank") for o in org.ok("GET", "/outcomes")["outcomes"]]


def observations(org):
    rows = org.ok("GET", "/field-types/observations")["observations"]
    return sorted(pick(row, "field_name", "observed_json_type") for row in rows)


def test_the_most_severe_outcome_wins(org):
    ids = [org.rule(f"if $amount > 100:\n    return !{name}") for name in ("RELEASE", "HOLD", "HOLD")]
    org.rule("if $amount > 900:\n    return !CANCEL")
    body = org.decide({"amount": 500}, transaction_id="T1")
    assert isinstance(body.pop("evaluation_id"), int) and isinstance(body.pop("event_version_id"), int)
    assert body == {
        "transaction_id": "T1",
        "rule_results": {str(ids[0]): "RELEASE", str(ids[1]): "HOLD", str(ids[2]): "HOLD"},
        "outcome_counters": {"HOLD": 2, "RELEASE": 1},
        "outcome_set": ["HOLD", "RELEASE"],
        "resolved_outcome": "HOLD",
        "event_version": 1,
        "evaluation_status": "new",
        "is_current": True,
        "superseded_evaluation_id": None,
    }
    quiet = org.decide({"amount": 1})
    assert pick(quiet, "rule_results", "outcome_counters", "outcome_set", "resolved_outcome") == ({}, {}, [], None)


def test_evaluate_takes_a_key_or_a_token(org):
    body = {"transaction_id": "T", "effective_at": at(9), "event_data": {}}
    expect(org.http.post("/api/v2/evaluate", json=body), 401)
    expect(org.api.post("/evaluate", json=body, headers={"X-API-Key": "not-a-key"}), 401)
    assert org.ok("POST", "/evaluate", body)["evaluation_status"] == "new"
    assert org.decide(**body)["evaluation_status"] == "duplicate"


def test_accepted_forms_of_effective_at(org):
    for sent, stored in [
        (1772366400, at(12)),
        ("1772366400", at(12)),
        (1772366400.25, "2026-03-01T12:00:00.250000Z"),
        ("2026-03-01", at(0)),
        ("2026-03-01 12:00:00", at(12)),
        ("2026-03-01T12:00", at(12)),
        ("2026-03-01T14:00:00+02:00", at(12)),
        ("2026-03-01T06:30:00-0530", at(12)),
        ("2026-03-01T12:00:00.123456789Z", "2026-03-01T12:00:00.123456Z"),
    ]:
        org.decide({}, effective_at=sent, observed_at=sent)
        assert pick(events(org)[0], "effective_at", "observed_at") == (stored, stored), sent


def test_malformed_events_are_422(org):
    for value in (None, "soon", -1, 1772366400000, "2026-02-30T00:00:00Z"):
        expect(org.evaluate({}, effective_at=value), 422)
    for fields in ({"transaction_id": 7}, {"observed_at": "soon"}, {"terminal_state": None}):
        expect(org.evaluate({}, **fields), 422)
    expect(org.evaluate([1]), 422)
    assert events(org) == []


@pytest.mark.differs
def test_unstorable_events_are_422(org):
    expect(org.evaluate({"note": "a\x00b"}), 422)
    expect(org.evaluate({}, transaction_id=""), 422)


def test_a_retry_gets_the_original_decision(org):
    rule_id = org.rule(BIG)
    first = org.decide({"amount": 500, "card": {"a": 1, "b": 2}}, transaction_id="T")
    org.ok("POST", f"/rules/{rule_id}/pause")
    again = org.decide({"card": {"b": 2, "a": 1}, "amount": 500}, transaction_id="T", effective_at=1772366400)
    assert again == first | {"evaluation_status": "duplicate"}
    assert len(events(org)) == 1


def test_observed_at_counts_for_duplicates_only_when_sent(org):
    def send(**fields):
        return pick(org.decide({"n": 1}, transaction_id="T", **fields), *STATE)

    assert send(observed_at=at(13)) == (1, "new", True)
    assert send(observed_at=at(13)) == (1, "duplicate", True)
    assert send(observed_at=at(14)) == (2, "superseding", True)
    assert send() == (2, "duplicate", True)


def test_new_facts_supersede_the_current_version(org):
    org.rule(BIG)
    first = org.decide({"amount": 500}, transaction_id="T")
    second = org.decide({"amount": 50}, transaction_id="T")
    assert pick(second, *STATE, "resolved_outcome", "superseded_evaluation_id") == (2, "superseding", True, None, None)
    assert second["event_version_id"] != first["event_version_id"]
    assert org.decide({"amount": 500}, transaction_id="T") == first | {
        "evaluation_status": "duplicate",
        "is_current": False,
        "superseded_evaluation_id": second["evaluation_id"],
    }
    assert [pick(e, "event_version", "is_current") for e in events(org)] == [(2, True), (1, False)]


def test_a_late_version_is_stored_but_not_current(org):
    org.rule(BIG)
    org.decide({"amount": 1}, transaction_id="T", effective_at=at(12), observed_at=at(13))
    late = org.decide({"amount": 500}, transaction_id="T", effective_at=at(10), observed_at=at(15))
    assert pick(late, *STATE, "resolved_outcome") == (2, "new", False, "HOLD")
    assert [pick(e, "is_current", "first_effective_at", "first_observed_at") for e in events(org)] == [
        (False, at(10), at(13)),
        (True, at(10), at(13)),
    ]


def test_a_terminal_version_wins_and_stays(org):
    def send(hour, terminal):
        return pick(org.decide({}, transaction_id="T", effective_at=at(hour), terminal_state=terminal), *STATE)

    assert send(12, False) == (1, "new", True)
    assert send(9, True) == (2, "superseding", True)
    assert send(15, False) == (3, "new", False)
    assert send(15, True) == (4, "new", False)
    assert send(9, True) == (2, "duplicate", True)


def test_a_missing_field_refuses_the_event(org):
    org.rule("if $payer.profile.age < 18:\n    return !CANCEL", rid="MINOR")
    for data in ({}, {"payer": {"profile": None}}, {"payer": "x"}, {"payer.profile.age": 3}):
        detail = expect(org.evaluate(data, transaction_id="T"), 400)["detail"]
        assert "MINOR" in detail and "payer.profile.age" in detail
    assert events(org) == []
    assert org.decide({"payer": {"profile": {"age": 3}}}, transaction_id="T")["event_version"] == 1


@pytest.mark.differs
def test_a_run_time_error_is_400_and_names_the_rule(org):
    org.rule(BIG, rid="LIMIT")
    for amount in (None, "500"):
        assert "LIMIT" in expect(org.evaluate({"amount": amount}), 400)["detail"]
    assert events(org) == []


@pytest.mark.differs
def test_a_boolean_is_not_an_outcome(org):
    org.rule("return $amount > 100", rid="BARE")
    assert org.decide({"amount": 1})["rule_results"] == {}
    assert "BARE" in expect(org.evaluate({"amount": 500}), 400)["detail"]


def test_rules_read_features_as_of_the_event(org):
    org.feature("uses_1h")
    org.rule("if stat[card.uses_1h] >= 2:\n    return !HOLD")
    times = ["2026-03-01T12:00Z", "2026-03-01T12:10Z", "2026-03-01T12:20Z", "2026-03-01T15:00Z"]
    outcomes = [org.decide({"card": "c"}, effective_at=t, observed_at=t)["resolved_outcome"] for t in times]
    assert outcomes == [None, None, "HOLD", None]
    expect(org.evaluate({}), 400)


def test_language_layouts(org):
    for source in [
        "if $amount > 100:\n\treturn !HOLD\n",
        "if $amount>100: return !hold",
        "\r\n# note\r\nif $amount > 100:  # why\r\n  return (!HOLD)\r\n",
        "    if $amount > 100:\n        return !HOLD",
        "if ($amount > 100\n        and $rate < 1) \\\n        or $absent:\n    return !HOLD",
        "if $amount < 5:\n\treturn\nelif $amount < 50:\n    return None\nelse:\n  a = 1; b = 2\n  return !HOLD",
    ]:
        assert run(org, source) == "HOLD", source


def test_language_operators(org):
    assert_true(
        org,
        "100 < $amount <= 250 and $amount!=1",
        "$amount / 100 == 2.5 and $amount // 100 == 2 and $amount % 100 == 50 and -$rate ** 2 == -0.25",
        "$coupon is None and $coupon != 0 and not $coupon and $email is not None",
        "$card.issuer.country in ('ES', 'PT') and 'old' not in $tags and 'Shop' in $email",
        "$card.bin != 411111 and $amount == 250.0 and ($amount > 1) + ($rate > 0) == 2",
        "$card.bin[:4] == '4111' and $tags[-1] == 'gift' and $items[1]['sku'] == 'B'",
        "{'PT': 200, 'ES': 900}[$card.issuer.country] < ($amount if $rate else 0)",
        "set($tags) & {'gift', 'sale'}",
    )


def test_language_optional_fields(org):
    assert_true(
        org,
        "$amount > 1 or $absent > 1",
        "not ('device' in t and $device.age < 2)",
        "t.get('absent') is None and t.get('absent', 7) == 7 and t.get('coupon', 7) is None",
        "'bin' in t.get('card', {}) and t['card']['issuer']['country'] == 'PT' and t['first-name'] == 'Ana'",
    )
    for source in ("return $absent is None", "return t['absent']"):
        body = attempt(org, source)
        assert body["status"] == "error" and "absent" in body["reason"]


def test_language_functions_and_methods(org):
    assert_true(
        org,
        "($email).strip().lower().endswith(('.example', '.test')) and t['email'].split('@')[0] == ' Ana'",
        "($card.bin).isdigit() and int($card.bin) == 411111 and str($amount) == '250' and float('1.5') == 1.5",
        "len($tags) == 2 and abs(-$amount) == 250 and round(2.5) == 2 and round(1.256, 1) == 1.3",
        "min($amount, 9) == 9 and max([], default=3) == 3 and sorted($tags, reverse=True)[0] == 'new'",
        "any(i['qty'] > 1 for i in $items) and not all(i['price'] > 60 for i in $items)",
        "[i['sku'] for i in $items if i['price'] < 60] == ['B'] and '+'.join($tags) == 'new+gift'",
        "isinstance($amount, (int, float)) and not isinstance($coupon, str) and ($card).get('cvv') is None",
    )
    assert run(org, "return sum(i['qty'] * i['price'] for i in $items) / 100") == "2.5"


def test_language_scores_with_variables_and_loops(org):
    source = """
signals = [$amount > 200, $rate > 1, 'gift' in $tags]
score, reasons = 0, []
for signal in signals:
    if not signal:
        continue
    score += 10
for position, item in enumerate($items):
    if item['qty'] == 1:
        reasons.append(position)
        break
return score + len(reasons) + reasons[0]
"""
    assert run(org, source) == "22"


def test_language_run_time_errors(org):
    for expression in ("$coupon > 1", "$card.bin > 1", "1 / ($amount - 250)", "int($email)", "$tags[5]", "len($rate)"):
        assert pick(attempt(org, f"return {expression}"), "status", "rule_outcome") == ("error", None), expression


def test_outcomes_must_be_returned_directly(org):
    for source in [
        "return 'HOLD'",
        "verdict = !HOLD\nreturn verdict",
        "verdict = 'HO' + 'LD'\nreturn verdict",
        "return !HOLD if $amount > 1 else None",
        "return 'HOLD' if $amount > 1 else None",
    ]:
        assert valid(org, source) is False, source


@pytest.mark.differs
def test_python_outside_the_subset_is_invalid(org):
    sources = [
        "import math",
        "while False:\n    pass",
        "def f():\n    pass",
        "f = lambda: 1",
        "class A:\n    pass",
        "try:\n    pass\nexcept Exception:\n    pass",
        "x = ($amount).__class__",
        "x = ($amount).real",
        "x = getattr($amount, 'real')",
        "x = '{}'.format(1)",
        "x = f'{1}'",
        "f = len",
        "_x = 1",
        "t['amount'] = 1",
        "return amount > 1",
    ]
    assert [source for source in sources if valid(org, source)] == []


@pytest.mark.differs
def test_work_is_bounded(org):
    assert run(org, "return sum(n for n in range(1000))") == "499500"
    sources = [
        "for a in range(400):\n    for b in range(400):\n        pass",
        "return len('ab' * 600000)",
        "return 2 ** 5000 > 1",
    ]
    assert [attempt(org, source)["status"] for source in sources] == ["error"] * 3


@pytest.mark.differs
def test_a_method_may_follow_a_field_directly(org):
    source = "return $card.issuer.country.lower() == 'pt'"
    assert run(org, source) == "True"
    assert org.ok("POST", "/rules/verify", {"rule_source": source})["params"] == ["card.issuer.country"]


def test_creating_and_deleting_outcomes(org):
    body = expect(org.api.post("/outcomes", json={"outcome_name": " step_up2 "}), 201)
    assert pick(body, "success", "error") == (True, None)
    assert org.ok("GET", "/outcomes")["outcomes"][-1] == body["outcome"]
    assert ranks(org) == [("CANCEL", 1), ("HOLD", 2), ("RELEASE", 3), ("STEP_UP2", 4)]
    assert run(org, "return !STEP_UP2") == "STEP_UP2"
    again = expect(org.api.post("/outcomes", json={"outcome_name": "hold"}), 201)
    assert pick(again, "success", "outcome") == (False, None) and again["error"]
    for name in ("", " ", "2FA", "STEP UP", "A-B"):
        expect(org.api.post("/outcomes", json={"outcome_name": name}), 422)
    assert pick(org.ok("DELETE", "/outcomes/hold"), "success", "outcome") == (True, None)
    expect(org.api.delete("/outcomes/HOLD"), 404)
    assert ranks(org) == [("CANCEL", 1), ("RELEASE", 2), ("STEP_UP2", 3)]
    assert valid(org, BIG) is False


@pytest.mark.differs
def test_the_neutral_outcome_cannot_be_deleted(org):
    expect(org.api.delete("/outcomes/RELEASE"), 400)
    assert ("RELEASE", 3) in ranks(org)


def test_creating_renaming_and_deleting_lists(org):
    body = expect(org.api.post("/user-lists", json={"name": "Mules"}), 201)
    made, path = body["list"], f"/user-lists/{body['list']['id']}"
    assert pick(body, "success", "error") + pick(made, "name", "entry_count") == (True, None, "Mules", 0)
    assert made in org.ok("GET", "/user-lists")["lists"]
    assert org.ok("GET", path) == made | {"entries": []}
    again = expect(org.api.post("/user-lists", json={"name": "Mules"}), 201)
    assert pick(again, "success", "list") == (False, None)
    expect(org.api.post("/user-lists", json={"name": ""}), 422)
    new_list(org, "mules")
    assert pick(expect(org.api.put(path, json={"name": "mules"}), 200), "success", "list") == (False, None)
    assert org.ok("PUT", path, {})["list"] == made
    assert org.ok("PUT", path, {"name": "Couriers"})["list"] == made | {"name": "Couriers"}
    assert (valid(org, "x = @Couriers"), valid(org, "x = @Mules")) == (True, False)
    assert pick(org.ok("DELETE", path), "success", "list") == (True, None)
    expect(org.api.get(path), 404)


def test_list_entries(org):
    path, other = f"/user-lists/{new_list(org, 'Cards')}", f"/user-lists/{new_list(org, 'Other')}"
    entry = expect(org.api.post(f"{path}/entries", json={"value": "b"}), 201)["entry"]
    again = expect(org.api.post(f"{path}/entries", json={"value": "b"}), 201)
    assert pick(again, "success", "entry") == (False, entry)
    bulk = expect(org.api.post(f"{path}/entries/bulk", json={"values": ["c", "b", "B", " a"]}), 201)
    assert pick(bulk, "success", "added", "skipped") == (True, ["c", "B", " a"], ["b"])
    detail = org.ok("GET", f"{path}/entries")
    assert detail == org.ok("GET", path)
    assert (detail["entry_count"], [e["value"] for e in detail["entries"]]) == (4, ["b", "c", "B", " a"])
    for suffix, body in [("", {"value": ""}), ("", {"value": 5}), ("/bulk", {"values": []})]:
        expect(org.api.post(f"{path}/entries{suffix}", json=body), 422)
    expect(org.api.delete(f"{other}/entries/{entry['id']}"), 404)
    assert pick(org.ok("DELETE", f"{path}/entries/{entry['id']}"), "success", "entry") == (True, None)
    assert org.ok("GET", path)["entry_count"] == 3


@pytest.mark.differs
def test_bulk_skips_repeats_and_blanks(org):
    body = org.ok("POST", f"/user-lists/{new_list(org, 'Cards')}/entries/bulk", {"values": ["a", "a", "", "b"]})
    assert pick(body, "added", "skipped") == (["a", "b"], ["a", ""])


def test_list_changes_reach_active_rules_at_once(org):
    path = f"/user-lists/{new_list(org, 'Blocked')}/entries"
    org.rule("if $user in @Blocked:\n    return !CANCEL")
    assert org.decide({"user": "42"})["resolved_outcome"] is None
    entry = org.ok("POST", path, {"value": "42"})["entry"]
    assert org.decide({"user": "42"})["resolved_outcome"] == "CANCEL"
    assert org.decide({"user": 42})["resolved_outcome"] is None
    org.ok("DELETE", f"{path}/{entry['id']}")
    assert org.decide({"user": "42"})["resolved_outcome"] is None


@pytest.mark.differs
def test_a_list_in_service_cannot_be_removed(org):
    path = f"/user-lists/{new_list(org, 'Blocked', 'x')}"
    rule_id = org.rule("if $user in @Blocked:\n    return !CANCEL", rid="BLOCKER")
    assert "BLOCKER" in expect(org.api.delete(path), 400)["detail"]
    expect(org.api.put(path, json={"name": "Barred"}), 400)
    assert org.decide({"user": "x"})["resolved_outcome"] == "CANCEL"
    org.ok("POST", f"/rules/{rule_id}/archive")
    assert org.ok("DELETE", path)["success"] is True


def test_managing_field_types(org):
    fields = ("field_name", "configured_type", "required", "datetime_format")
    body = declare(org, "order.day", "datetime", required=True, datetime_format="%d/%m/%Y")
    assert pick(body, "success", "error") == (True, None)
    assert pick(body["config"], *fields) == ("order.day", "datetime", True, "%d/%m/%Y")
    changed = org.ok("PUT", "/field-types/order.day", {"configured_type": "string"})["config"]
    assert pick(changed, *fields, "created_at") == ("order.day", "string", False, None, body["config"]["created_at"])
    replaced = declare(org, "order.day", "integer", required=True)["config"]
    assert org.ok("GET", "/field-types") == {"configs": [replaced]}
    expect(org.api.post("/field-types", json={"field_name": "a", "configured_type": "decimal"}), 422)
    expect(org.api.put("/field-types/nothing", json={"configured_type": "float"}), 404)
    expect(org.evaluate({}), 400)
    assert pick(org.ok("DELETE", "/field-types/order.day"), "success", "config") == (True, None)
    expect(org.api.delete("/field-types/order.day"), 404)
    expect(org.evaluate({}), 200)


def test_casts_are_applied_and_stored(org):
    for kind, pairs in {
        "integer": [(" 42 ", 42), (12.9, 12), (-12.9, -12), (True, 1), (None, None)],
        "float": [("1e3", 1000.0), ("0.25", 0.25), (7, 7.0)],
        "string": [(42, "42"), (1.0, "1.0"), (True, "True"), (None, None)],
        "boolean": [("YES", True), ("1", True), (5, True), ("False", False), ("no", False), (0, False)],
        "compare_as_is": [("007", "007")],
    }.items():
        declare(org, "box.value", kind)
        for sent, cast in pairs:
            org.decide({"box": {"value": sent, "other": "1"}})
            assert events(org)[0]["event_data"] == {"box": {"value": cast, "other": "1"}}, (kind, sent)


def test_values_that_cannot_be_cast(org):
    for kind, values in {
        "integer": ["12.5", "", [1]],
        "float": ["1,5", {}],
        "boolean": ["on", " true", 1.0],
        "datetime": ["01/03/2026"],
    }.items():
        declare(org, "reading", kind)
        for value in values:
            assert "reading" in expect(org.evaluate({"reading": value}), 400)["detail"]
            assert attempt(org, "pass", {"reading": value})["status"] == "error"
    assert events(org) == []


def test_required_fields(org):
    declare(org, "amount", "float", required=True)
    declare(org, "payer.id", "compare_as_is", required=True)
    org.rule(BIG)
    detail = expect(org.evaluate({"amount": None, "payer": {}}), 400)["detail"]
    assert "amount" in detail and "payer.id" in detail
    assert events(org) == []
    assert org.decide({"amount": 0, "payer": {"id": ""}})["resolved_outcome"] is None
    assert org.decide({"amount": "100.5", "payer": {"id": False}})["resolved_outcome"] == "HOLD"


def test_rules_see_datetime_fields_as_datetimes(org):
    declare(org, "paid", "datetime")
    declare(org, "opened", "datetime", datetime_format="%d/%m/%Y %z")
    assert_true(
        org,
        "($paid).hour == 23 and ($paid).weekday() == 6 and ($opened).month == 2",
        "$opened < $paid and ($paid - $opened).days == 2 and ($paid - $opened).total_seconds() == 250200",
        data={"paid": "2026-03-01T23:30:00+02:00", "opened": "27/02/2026 +0000"},
    )


@pytest.mark.differs
def test_events_with_datetime_fields_can_be_evaluated(org):
    declare(org, "paid", "datetime", datetime_format="%d/%m/%Y %H:%M")
    org.rule("if ($paid).hour < 5:\n    return !HOLD")
    assert org.decide({"paid": "01/03/2026 03:15"})["resolved_outcome"] == "HOLD"
    assert events(org)[0]["event_data"] == {"paid": "01/03/2026 03:15"}


def test_observations_record_paths_and_types_before_casting(org):
    declare(org, "amount", "integer")
    attempt(org, "pass", {"amount": 1.5, "card": {"ok": True, "cvv": None}, "items": [{"sku": "A"}]})
    seen = [("amount", "float"), ("card", "dict"), ("card.cvv", "NoneType"), ("card.ok", "bool"), ("items", "list")]
    assert observations(org) == seen
    expect(org.evaluate({"amount": "many", "refused": 1}), 400)
    org.decide({"amount": "7", "count": 2})
    org.eventually(lambda: ("count", "int") in observations(org))
    assert observations(org) == sorted([*seen, ("amount", "str"), ("count", "int")])


def test_catalogue_routes_need_permissions_but_evaluation_does_not(org):
    path, nobody = f"/user-lists/{new_list(org, 'Cards')}", org.sign_in(org.user()["email"], PASSWORD)
    body = {"outcome_name": "X", "name": "x", "value": "x", "values": ["x"]}
    body |= {"field_name": "x", "configured_type": "float"}
    for method, urls in {
        "GET": ["/outcomes", "/user-lists", path, f"{path}/entries", "/field-types", "/field-types/observations"],
        "POST": ["/outcomes", "/user-lists", f"{path}/entries", f"{path}/entries/bulk", "/field-types"],
        "PUT": [path, "/field-types/x"],
        "DELETE": ["/outcomes/HOLD", path, f"{path}/entries/1", "/field-types/x"],
    }.items():
        for url in urls:
            expect(nobody.request(method, url, json=body if method in ("POST", "PUT") else None), 403)
    expect(nobody.post("/evaluate", json={"transaction_id": "T", "effective_at": at(9), "event_data": {}}), 200)


def test_catalogues_and_transactions_stay_in_their_organisation(org, other_org):
    path = f"/user-lists/{new_list(org, 'Private', 'x')}"
    org.ok("POST", "/outcomes", {"outcome_name": "OURS"})
    declare(org, "amount", "float", required=True)
    org.decide({"amount": 1}, transaction_id="T")
    expect(other_org.api.get(path), 404)
    expect(other_org.api.post(f"{path}/entries", json={"value": "y"}), 404)
    for url in (path, "/outcomes/OURS", "/field-types/amount"):
        expect(other_org.api.delete(url), 404)
    assert (valid(other_org, "x = @Private"), valid(other_org, "return !OURS")) == (False, False)
    assert pick(other_org.decide({}, transaction_id="T"), *STATE) == (1, "new", True)
