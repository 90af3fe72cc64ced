import copy
import json
from datetime import UTC, datetime, timedelta, timezone

import pytest

from rules.engine import Caster, FieldError, FieldSpec, observe


def cast(kind, value, datetime_format=None):
    return Caster([FieldSpec("box.value", kind, False, datetime_format)]).apply({"box": {"value": value}})


CASTS = {
    "integer": [(" 42 ", 42), (12.9, 12), (-12.9, -12), (True, 1), (None, None)],
    "float": [("1e3", 1000.0), (7, 7.0), (True, 1.0)],
    "string": [(42, "42"), (1.0, "1.0"), (True, "True"), ({"a": [None]}, "{'a': [None]}"), (None, None)],
    "boolean": [("YES", True), ("1", True), (5, True), ("False", False), ("no", False), (0, False), (True, True)],
    "compare_as_is": [("007", "007")],
}
REFUSALS = {
    "integer": ["12.5", "", [1], {}, "9" * 5000, float("inf")],
    "float": ["1,5", "", {}, "nan", "-inf", "1e999", 10**400],
    "boolean": ["on", " true", 1.0, []],
    "datetime": ["01/03/2026", "", True, "2026-02-30", "\ud800\0"],
}


@pytest.mark.parametrize(("kind", "sent", "result"), [(kind, *pair) for kind in CASTS for pair in CASTS[kind]])
def test_a_value_is_cast_for_storage_and_for_rules(kind, sent, result):
    stored, visible = cast(kind, sent)
    assert json.dumps(stored) == json.dumps(visible) == json.dumps({"box": {"value": result}})


@pytest.mark.parametrize(
    ("kind", "sent"),
    [(kind, sent) for kind in REFUSALS for sent in REFUSALS[kind]],
    ids=lambda value: ascii(value)[:20],
)
def test_a_value_that_cannot_be_cast_names_its_field(kind, sent):
    with pytest.raises(FieldError, match=r"box\.value") as raised:
        cast(kind, sent)
    assert raised.value.paths == ("box.value",)
    assert b"\0" not in str(raised.value).encode()


@pytest.mark.parametrize(
    ("sent", "datetime_format", "moment"),
    [
        ("2026-03-01T23:30:00+02:00", None, datetime(2026, 3, 1, 23, 30, tzinfo=timezone(timedelta(hours=2)))),
        ("2026-03-01", "", datetime(2026, 3, 1, tzinfo=UTC)),
        (20260301, "%Y%m%d", datetime(2026, 3, 1, tzinfo=UTC)),
    ],
)
def test_rules_see_a_datetime_but_it_is_stored_as_sent(sent, datetime_format, moment):
    stored, visible = cast("datetime", sent, datetime_format)
    assert stored == {"box": {"value": sent}}
    assert visible["box"]["value"].isoformat() == moment.isoformat()


@pytest.mark.parametrize("datetime_format", ["%Q", "%", "%Y %Y", "%G", "(%Y"])
def test_a_bad_format_is_a_cast_error(datetime_format):
    with pytest.raises(FieldError, match="format"):
        cast("datetime", "2026", datetime_format)


def test_every_required_field_that_is_absent_or_null_is_named():
    caster = Caster(FieldSpec(path, "compare_as_is", True, None) for path in ("zero", "null", "a.b", "c.d", "empty"))
    with pytest.raises(FieldError, match=r"'a\.b', 'c\.d', 'null'") as raised:
        caster.apply({"zero": 0, "empty": "", "null": None, "a": "text", "c.d": 1})
    assert raised.value.paths == ("a.b", "c.d", "null")


def test_the_payload_is_never_changed():
    payload = {"a": {"n": "1", "at": "2026-03-01", "x": "2"}, "other": [1]}
    original = copy.deepcopy(payload)
    specs = [FieldSpec("a.n", "integer"), FieldSpec("a.at", "datetime"), FieldSpec("absent.n", "float")]
    stored, visible = Caster(specs).apply(payload)
    assert payload == original
    assert stored == {"a": {"n": 1, "at": "2026-03-01", "x": "2"}, "other": [1]}
    assert visible["a"] == stored["a"] | {"at": datetime(2026, 3, 1, tzinfo=UTC)}


def test_nothing_is_copied_when_nothing_is_configured():
    payload = {"a": 1}
    assert all(result is payload for result in Caster([]).apply(payload))


def test_observations_cover_objects_at_any_depth_but_not_arrays():
    assert observe({"a": 1.5, "b": {"c": True, "d": {"e": None, "f": 1}}, "g": [{"h": 1}], "i": ""}) == {
        ("a", "float"),
        ("b", "dict"),
        ("b.c", "bool"),
        ("b.d", "dict"),
        ("b.d.e", "NoneType"),
        ("b.d.f", "int"),
        ("g", "list"),
        ("i", "str"),
    }
