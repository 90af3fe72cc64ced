import pytest

from tests.tabular.files import events, failures, payloads, refusal, table


def test_rows_are_numbered_as_a_spreadsheet_shows_them():
    read = table('Title\n\nid,note\nt1,"two\r\nlines"\n\nt2,x\n')
    assert [(row.number, row.payload["note"]) for row in read] == [(4, "two\r\nlines"), (6, "x")]
    assert read.notes == ["The header is row 3; the rows above it are skipped."]


def test_a_header_alone_has_no_rows():
    read = table("id,amount\n")
    assert (list(read), read.row_count, read.columns) == ([], 0, {"amount": "empty"})


def test_only_a_dotted_path_nests():
    assert payloads("id,a.b.c,a.d,No.,Price (incl. VAT),Days:Policy-Claim\nt,1,2,3,4,5\n") == [
        {"a": {"b": {"c": 1}, "d": 2}, "No.": 3, "Price (incl. VAT)": 4, "Days:Policy-Claim": 5}
    ]


def test_a_header_takes_the_spelling_of_a_known_field():
    read = payloads(
        "ID,AMOUNT,Card.Bin,Card.Age,Other\nt,1,2,3,4\n", known_fields=["amount"], field_types={"card.bin": "string"}
    )
    assert read == [{"amount": 1, "card": {"bin": "2", "Age": 3}, "Other": 4}]


def test_columns_that_differ_only_in_case_stay_apart():
    assert payloads("id,ID,a,A\nt,1,2,3\n", known_fields=["a"]) == [{"ID": 1, "a": 2, "A": 3}]


def test_a_column_with_no_name_is_kept_only_if_it_holds_anything():
    assert payloads(",id,,lang\n0,t1,,en\n1,t2,,id\n") == [{"column_1": 0, "lang": "en"}, {"column_1": 1, "lang": "id"}]


@pytest.mark.parametrize(
    ("header", "cause"),
    [
        ("id,a,a", "two columns named 'a'"),
        ("id,a, a ", "two columns named 'a'"),
        ("id,id,a", "2 columns named 'id'"),
        ("id,a,a.b", "both 'a' and 'a.b'"),
        ("id,a.b.c,a.b", "both 'a.b' and 'a.b.c'"),
        ("key,a,b", "no column 'id'. Row 1 has 'key', 'a', 'b'"),
    ],
)
def test_a_header_that_would_lose_a_column_is_refused(header, cause):
    assert cause in str(refusal(f"{header}\nt,1,2\n"))


def test_a_title_that_mentions_the_id_is_not_the_header():
    assert payloads("id,Report 7\nid,a,b\nt,1,2\n") == [{"a": 1, "b": 2}]


def test_a_value_that_equals_the_column_name_is_not_taken_for_the_header():
    content = "key,lang,n\nt1,en,1\nt2,id,2\nt3,fr,3\n"
    assert refusal(content).option == "header_row"
    assert [row.number for row in events(content, options={"header_row": 3})] == [4]


def test_a_header_far_down_is_found_when_its_row_is_named():
    content = "note\n" * 150 + "id,a\nt,1\n"
    assert "no column" in str(refusal(content))
    assert payloads(content, options={"header_row": 151}) == [{"a": 1}]
    assert refusal(content, options={"header_row": 999}).option == "header_row"


def test_an_unusual_delimiter_has_to_be_named():
    assert refusal("id^a\nt^1\n").option == "delimiter"
    assert payloads("id^a\nt^1\n", options={"delimiter": "^"}) == [{"a": 1}]


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ("t2,1", "2 cells, but the header has 3"),
        ("t2,1,234,x", "4 cells"),
        ("t2,1,234,", "4 cells"),
        (",EUR,", "is empty"),
        ("Total,n/a,", "totals"),
        ("1.23457E+15,1,x", "rounded"),
        ("t" * 513 + ",1,x", "512"),
        ("t2,1,x\0", "NUL"),
    ],
)
def test_a_bad_row_fails_alone_and_has_no_say_in_the_types(row, cause):
    read = table(f"id,n,note\nt1,1,x\n{row}\nt3,3,x\n")
    first, bad, last = read
    assert (first.payload["n"], bad.number, last.payload["n"], read.row_count) == (1, 3, 3, 3)
    assert cause in bad.error


def test_a_number_too_large_to_be_finite_fails_its_row():
    assert list(failures("id,x\nt1,1e999\nt2,1\n")) == [2]


@pytest.mark.parametrize("below", ["t3,x\n", 't3,"quoted, later"\n'])
def test_an_unclosed_quote_cannot_swallow_the_rows_below(below):
    assert "Row 3 opens a quote" in str(refusal(f'id,note\nt1,x\nt2,"oops\n{below}'))


def test_a_stray_quote_within_a_line_is_text():
    assert payloads('id,a,b\nt,5" disk,"Big" Joe\n') == [{"a": '5" disk', "b": '"Big" Joe'}]
