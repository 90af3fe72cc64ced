import pytest

from tabular import TableError, read_values
from tests.tabular.files import file_of, workbook

WANTED = ["Doe, John", "007", "müller.de"]
READABLE = {
    "lines": ("# people\nDoe, John\n\n 007 \r\nmüller.de", None),
    "lines in utf-16": ("\r\n".join(WANTED).encode("utf-16"), None),
    "lines saved by a spreadsheet": ('"Doe, John"\n007\nmüller.de\n'.encode("cp1252"), None),
    "sheet": (workbook([["# people"], *([value] for value in WANTED)]), None),
    "array": ('["Doe, John", "007", null, " müller.de"]', None),
    "table": ("People\nn;Name\n1;Doe, John\n2;007\n3;\n4;müller.de\n", "name"),
    "table of one column": ("name\nDoe, John\n007\nmüller.de\n", "name"),
    "sheet with a header": (workbook([["n", "name"], *([1, value] for value in WANTED)]), "name"),
    "objects": ('{"Name": "Doe, John"}\n{"name": "007"}\n{}\n{"name": "müller.de"}', "name"),
}
UNREADABLE = {
    "ragged row": ("a,b\n1,2\n1,2,3\n", "b", "Row 3"),
    "unknown column": ("a,b\n1,2\n", "c", "no column 'c'"),
    "unknown key": ('{"a": 1}', "c", "No row has the key 'c'"),
    "nul": ("first value\nsecond\0\n", None, "Row 2"),
    "objects with no column": ('[{"a": 1}]', None, "--column"),
    "wide sheet with no column": (workbook([["a", "b"]]), None, "--column"),
    "several sheets": (workbook([["a"]], Other=[["b"]]), None, "--sheet"),
}


@pytest.mark.parametrize("form", READABLE)
def test_values_are_trimmed_text_in_every_form(form):
    content, column = READABLE[form]
    assert list(read_values(file_of(content), column=column)) == WANTED


@pytest.mark.parametrize("first", ["[::1]", "[2001:db8::1]", "{token}", '"a" or "b"', "a#b"])
def test_a_value_may_look_like_the_start_of_something_else(first):
    assert list(read_values(file_of(f"{first}\nnext\n"))) == [first, "next"]


@pytest.mark.parametrize("fault", UNREADABLE)
def test_a_file_that_would_lose_a_value_is_refused_before_the_first(fault):
    content, column, cause = UNREADABLE[fault]
    with pytest.raises(TableError, match=cause):
        read_values(file_of(content), column=column)
