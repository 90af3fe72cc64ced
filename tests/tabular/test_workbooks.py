from datetime import date, time

from openpyxl.utils.datetime import CALENDAR_MAC_1904

from tests.tabular.files import events, failures, payloads, refusal, workbook, workbook_of_xml


def test_a_stored_number_is_never_ambiguous():
    content = workbook([["id", "a", "b", "c"], [7, 1.234, "0,5", 0.1 + 0.2]])
    (row,) = events(content)
    assert (row.transaction_id, row.payload) == ("7", {"a": 1.234, "b": 0.5, "c": 0.3})


def test_a_number_shown_with_leading_zeros_keeps_them():
    def pad(book):
        book.active["B2"].number_format = "00000"

    assert payloads(workbook([["id", "zip"], ["t", 123]], adjust=pad)) == [{"zip": "00123"}]


def test_dates_follow_the_workbooks_own_calendar():
    rows = [["id", "day", "clock"], ["t", date(2026, 4, 3), time(9, 30)]]
    for content in (workbook(rows), workbook(rows, adjust=lambda book: setattr(book, "epoch", CALENDAR_MAC_1904))):
        assert payloads(content, time_column="day") == [{"day": "2026-04-03", "clock": "09:30:00"}]


def test_the_sheet_with_the_named_columns_is_read():
    assert payloads(workbook([["Read me"]], Data=[["id", "a"], ["t", 1]])) == [{"a": 1}]


def test_of_several_fitting_sheets_one_has_to_be_chosen():
    content = workbook([["id", "a"], ["t", 1]], April=[["id", "a"], ["t", 2]])
    assert "'Sheet', 'April'" in str(refusal(content))
    assert payloads(content, options={"sheet": "april"}) == payloads(content, options={"sheet": "2"}) == [{"a": 2}]
    assert refusal(content, options={"sheet": "May"}).option == "sheet"


def test_a_hidden_sheet_is_passed_over():
    def hide(book):
        book["Old"].sheet_state = "hidden"

    assert payloads(workbook([["id", "a"], ["t", 1]], Old=[["id", "a"], ["t", 2]], adjust=hide)) == [{"a": 1}]


def test_a_value_beyond_the_header_fails_its_row():
    assert list(failures(workbook([["id", "a"], ["t1"], [], ["t2", 1, "stray"]]))) == [4]


def test_shared_texts_and_calculated_formulas_are_read_whatever_size_the_sheet_declares():
    content = workbook_of_xml(
        '<row><c t="s"><v>0</v></c><c t="s"><v>1</v></c><c t="str"><v>sum</v></c></row>'
        '<row r="5"><c r="A5"><v>1</v></c><c t="s"><v>2</v></c><c r="C5"><f>1+1</f><v>2</v></c></row>',
        "<si><t>id</t></si><si><r><t>na</t></r><r><t>me</t></r></si><si><t>東_x000A_京</t><rPh><t>トウ</t></rPh></si>",
    )
    assert [(row.number, row.payload) for row in events(content)] == [(5, {"name": "東\n京", "sum": 2})]


def test_a_formula_with_no_saved_result_is_not_read_as_empty():
    assert "Row 2 has a formula" in str(refusal(workbook([["id", "a"], ["t", "=1+1"]])))
