import json

import pytest

from tabular import json_records
from tests.tabular.files import events, failures, payloads, refusal, table

FORMS = {"lines": "\n".join, "array": lambda rows: f"[{','.join(rows)}]"}


@pytest.mark.parametrize("form", FORMS)
def test_json_keeps_its_own_types_and_nesting(form):
    payload = {"big": 10**30 + 1, "one": 1.0, "code": "007", "a.b": [{"c": None}], "text": " é "}
    (row,) = events(FORMS[form]([json.dumps({"ID": 7, **payload})]))
    assert (row.transaction_id, repr(row.payload)) == ("7", repr(payload))


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ('{"id": "t", "x": NaN}', "not finite"),
        ('{"id": "t", "x": [1e999]}', "not finite"),
        ('{"id": "t", "x": "\\ud800"}', "surrogate"),
        ('{"id": "t", "\\u0000": 1}', "NUL"),
        ('{"id": "t", "x": {"a": 1, "a": 2}}', "'a' appears twice"),
        ('{"id": "t", "x": ' + "[" * 40 + "]" * 40 + "}", "32 levels"),
        ('{"id": ["t"]}', "single value"),
        ('{"x": 1}', "is empty"),
        ("12.5", "not a JSON object"),
    ],
)
def test_a_bad_record_fails_alone(form, row, cause):
    failed = failures(FORMS[form](['{"id": "t1"}', row, '{"id": "t3"}']))
    assert list(failed) == [2]
    assert cause in failed[2]


@pytest.mark.parametrize("line", ['{"id": "t2", ', "[" * 100_000, '{"id": ' + "9" * 5000 + "}"], ids=len)
def test_a_broken_line_fails_alone_under_its_line_number(line):
    assert list(failures(f'{{"id": "t1"}}\n\n{line}\n{{"id": "t3"}}')) == [3]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ('[{"id": "t1"}, {"id": ', "Row 2"),
        ('[{"id": "t1"}', "cut short"),
        ('[{"id": "t1"}] [{"id": "t2"}]', "more text"),
        ('{"events": [{"id": "t1"}]}', "No row has the key 'id'. The first has 'events'"),
        ('// export\n{"id": "t1"}', "comment"),
    ],
)
def test_json_that_would_lose_rows_is_refused(content, cause):
    assert cause in str(refusal(content))


def test_values_may_straddle_the_reading_window(monkeypatch):
    monkeypatch.setattr(json_records, "CHUNK", 7)
    wanted = [{"n": index / 8, "text": "x" * index} for index in range(60)]
    assert payloads(json.dumps([{"id": "t", **payload} for payload in wanted])) == wanted


def test_a_named_column_may_be_nested():
    (row,) = events('{"meta": {"id": "t", "at": 86400}}', id_column="meta.id", time_column="Meta.At")
    assert (row.transaction_id, row.time.isoformat(), row.payload) == (
        "t",
        "1970-01-02T00:00:00+00:00",
        {"meta": {"at": 86400}},
    )


def test_the_types_found_are_reported():
    read = table('{"id": 1, "a": 1, "b": 1, "c": null, "d": {}}\n{"id": 2, "a": 1.5, "b": "x", "c": true}')
    assert read.columns == {"a": "number", "b": "mixed", "c": "boolean", "d": "object"}


def test_brackets_in_a_header_are_not_json():
    assert payloads("[id],[a]\nt,1\n", id_column="[id]") == [{"[a]": 1}]
