import pytest

from tests.tabular.files import column, payloads, refusal, table


def values(cells, delimiter=",", **arguments):
    return [payload["x"] for payload in payloads(column(cells, delimiter), **arguments)]


@pytest.mark.parametrize(
    ("cells", "kind", "expected"),
    [
        (["1", "", "-20", "0", "+5"], "integer", [1, None, -20, 0, 5]),
        (["999999999999999"], "integer", [999_999_999_999_999]),
        (["1", "2.5", ".5", "1e3"], "number", [1.0, 2.5, 0.5, 1000.0]),
        (["1.234", "2.500"], "number", [1.234, 2.5]),
        (["1,234.56", "1,234"], "number", [1234.56, 1234.0]),
        (["1.234,56", "1.234"], "number", [1234.56, 1234.0]),
        (["0,125", "1,234"], "number", [0.125, 1.234]),
        (["1\u202f234,5", "1 000"], "number", [1234.5, 1000.0]),
        (["1’234.5", "12,34,567.5"], "number", [1234.5, 1234567.5]),
        (["1,234,567", "1,234"], "integer", [1234567, 1234]),
        (["300", "1,200"], "integer", [300, 1200]),
        (["\u22125", "(6)", "7-", "１２"], "integer", [-5, -6, -7, 12]),
        (["TRUE", "false", ""], "boolean", [True, False, None]),
        (["", ""], "empty", [None, None]),
    ],
)
def test_a_column_has_the_type_of_all_its_cells(cells, kind, expected):
    assert table(column(cells)).columns == {"x": kind}
    assert repr(values(cells)) == repr(expected)


@pytest.mark.parametrize(
    "cells",
    [
        ["1", "007"],
        ["1", "4111111111111111"],
        ["1", "n/a"],
        ["1.5", "NaN", "inf"],
        ["true", "1"],
        ["yes", "no"],
        ["1_000"],
        ["٣"],
        ["+4915112345678"],
        ["192.168.100.200", "172.217.160.110"],
        ["555 123 456"],
        ["1,23,4"],
        ["1.2.3"],
        ["03/04/2026"],
        ["-", "."],
    ],
)
def test_what_is_not_all_numbers_stays_as_written(cells):
    assert values(cells) == cells


def test_the_last_cell_of_a_long_column_counts_and_the_reason_is_noted():
    read = table(column(["1"] * 5000 + ["n/a"]))
    assert read.columns == {"x": "text"}
    assert read.notes == ["Column 'x' is text, not numbers, because of 'n/a' in row 5002."]


@pytest.mark.parametrize(("cells", "noted"), [(["n/a", "1", "2"], 1), (["$1.50", "$2"], 1), (["red", "blue", "1"], 0)])
def test_only_text_that_looks_like_numbers_gets_a_note(cells, noted):
    assert len(table(column(cells)).notes) == noted


@pytest.mark.parametrize(
    ("cell", "delimiter", "with_point", "with_comma"),
    [
        ("1.234", ";", 1.234, 1234),
        ("1,234", ";", 1234, 1.234),
        ("1,234", ",", 1234, 1.234),
        ("1.234", "\t", 1.234, 1234),
    ],
)
def test_a_mark_that_could_be_either_is_refused_until_it_is_named(cell, delimiter, with_point, with_comma):
    error = refusal(column([cell], delimiter))
    assert error.option == "decimal"
    assert f"'{cell}' in row 2" in str(error)
    assert "--decimal" in str(error)
    assert values([cell], delimiter, options={"decimal": "."}) == [with_point]
    assert values([cell], delimiter, options={"decimal": ","}) == [with_comma]


def test_another_column_settles_the_mark():
    assert payloads("id;a;b\nt;1.234;0,5\n") == [{"a": 1234, "b": 0.5}]


def test_a_column_with_both_marks_is_refused():
    assert "'1.5' in row 2 and '2,5' in row 3" in str(refusal(column(["1.5", "2,5"])))
    assert values(["1.5", "2,5"], options={"decimal": "."}) == ["1.5", "2,5"]


@pytest.mark.parametrize(
    ("field_type", "cells", "expected"),
    [
        ("string", ["00123", "1.50", "true"], ["00123", "1.50", "true"]),
        ("integer", ["007", "1,234.0", "12.5", "many", "1" * 20], [7, 1234, "12.5", "many", int("1" * 20)]),
        ("integer", ["1e9999", "9" * 5000], ["1e9999", "9" * 5000]),
        ("float", ["1.234,5", "7", "n/a"], [1234.5, 7.0, "n/a"]),
        ("boolean", ["TRUE", "yes", "0"], [True, "yes", "0"]),
        ("datetime", ["20260314"], ["20260314"]),
        ("compare_as_is", ["1", "2"], [1, 2]),
    ],
)
def test_a_configured_type_wins(field_type, cells, expected):
    assert repr(values(cells, field_types={"x": field_type})) == repr(expected)
