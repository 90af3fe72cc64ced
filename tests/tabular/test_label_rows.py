import json
from dataclasses import astuple

import pytest

from tabular import BadRow, LabelRow, TableError, read_labels
from tests.tabular.files import file_of, workbook


def labels(content, *, workbooks=False):
    """Each row as a tuple, or a failed row as its number."""
    rows = read_labels(file_of(content), workbooks=workbooks)
    return [row.number if isinstance(row, BadRow) else astuple(row) for row in rows]


both_forms = pytest.mark.parametrize("workbooks", [False, True])


@both_forms
@pytest.mark.parametrize(
    "content",
    [
        "007,FRAUD\ntä,2,GOOD\n".encode("utf-8-sig"),
        "007\tFRAUD\r\ntä\t2\tGOOD\r\n".encode("utf-16"),
        "\ufeff007,FRAUD\ntä,2,GOOD".encode("utf-16-be"),
        "007;;FRAUD\rtä;2;GOOD\r".encode("cp1252"),
        '\n "007" , FRAUD \n,\n\n"tä",2,GOOD\n',
        "sep=|\n007|FRAUD\ntä|2|GOOD\n",
        "Label,Note,Event-Version,Transaction ID\nFRAUD,called,,007\nGOOD,,2,tä\n",
        "transaction_id,label,label_name,event_version\n007,x,FRAUD\ntä,x,GOOD,2\n",
    ],
)
def test_labels_are_read_as_people_save_them(content, workbooks):
    assert [row[1:] for row in labels(content, workbooks=workbooks)] == [("007", None, "FRAUD"), ("tä", 2, "GOOD")]


@both_forms
@pytest.mark.parametrize("row", ["t", "t,1,A,x", "t,A,", ",A", "t,", "t,0,A", "t,-1,A", "t,1.5,A", "t,x,A", "t,²,A"])
def test_a_malformed_row_fails_alone(row, workbooks):
    assert labels(f"t1,A\n{row}\nt3,A", workbooks=workbooks) == [(1, "t1", None, "A"), 2, (3, "t3", None, "A")]


@both_forms
def test_records_are_counted_with_the_skipped_ones(workbooks):
    content = 'sep=;\n\ntransaction_id;label\n"t\n1";A\n;\nt2;A;extra\n'
    assert labels(content, workbooks=workbooks) == [(4, "t\n1", None, "A"), 6]


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        ("t;1,A", [(1, "t;1", None, "A")]),
        ("t\t1;A", [(1, "t\t1", None, "A")]),
        ('"t,1";A', [(1, "t,1", None, "A")]),
        ('t;"A,\nB"', [(1, "t", None, "A,\nB")]),
        ("title\nt;A\nt,1;A", [1, (2, "t", None, "A"), (3, "t,1", None, "A")]),
    ],
)
def test_the_separator_is_the_preferred_one_outside_quotes_in_the_earliest_record_with_any(content, expected):
    assert labels(content) == expected


def test_an_upload_that_is_not_utf8_is_always_windows_1252():
    assert labels(b"\xc3\xa4\x81\x80,A") == [(1, "Ã¤\x81€", None, "A")]


@both_forms
def test_an_empty_file_has_no_rows(workbooks):
    assert labels(b"", workbooks=workbooks) == labels(b"\xef\xbb\xbf\n", workbooks=workbooks) == []


@pytest.mark.parametrize(
    "content",
    [workbook([["t", "A"]]), "t,A".encode("utf-16-le"), b"t,A\n" * 100_000 + b"\0", b't,A\nt,"B\nt,C'],
    ids=["workbook", "unmarked utf-16", "late nul", "open quote"],
)
def test_an_unreadable_upload_is_refused_before_its_first_row(content):
    with pytest.raises(TableError):
        read_labels(file_of(content), workbooks=False)


@pytest.mark.parametrize(
    "content",
    [
        workbook([[7, 2, "A"]]),
        workbook([["Notes"]], Data=[["Labels"], ["Label", "Transaction ID", "Event version"], ["A", 7, 2]]),
        "Labels, March\ntransaction_id;event_version;label\n7;2;A\n",
        json.dumps({"transaction_id": 7, "event_version": 2, "label": "A"}),
        json.dumps([{"Transaction ID": "7", "event_version": "2", "label_name": "A"}]),
    ],
    ids=["workbook", "workbook with a title", "title", "json lines", "json array"],
)
def test_the_command_also_takes_workbooks_json_and_a_title(content):
    (row,) = read_labels(file_of(content), workbooks=True)
    assert row == LabelRow(row.number, "7", 2, "A")


def test_an_upload_has_a_header_only_in_its_first_record():
    assert labels("Title\ntransaction_id,label\n") == [1, (2, "transaction_id", None, "label")]


def test_labels_above_a_header_are_not_dropped_as_a_title():
    assert [row[1] for row in labels("t1,A\ntransaction_id,label\nt2,A\n", workbooks=True)] == ["t1", "t2"]


@both_forms
def test_accents_saved_apart_are_joined_in_labels_and_left_in_ids(workbooks):
    assert labels("e\u0301,LE\u0301GIT\n".encode(), workbooks=workbooks) == [(1, "e\u0301", None, "L\xc9GIT")]
