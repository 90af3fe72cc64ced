import csv
import io
import json
import unicodedata
from datetime import UTC, datetime

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tabular import BadRow, EventRow, TableError, read_events, read_labels, read_values
from tests.tabular.files import events, file_of, payloads, refusal, table, workbook

CLEAN = (
    "id,at,amount,card.holder,zip,new,label\n"
    "t1,2026-03-14T10:30:00Z,1234.5,José Müller,00123,true,Yes\n"
    "t2,2026-04-02T23:00:00Z,-7,,90210,false,\n"
)
FIRST = {"at": "2026-03-14T10:30:00Z", "amount": 1234.5, "card": {"holder": "José Müller"}, "zip": "00123", "new": True}
SECOND = {"at": "2026-04-02T23:00:00Z", "amount": -7.0, "card": {"holder": None}, "zip": "90210", "new": False}
TIMES = [datetime(2026, 3, 14, 10, 30, tzinfo=UTC), datetime(2026, 4, 2, 23, tzinfo=UTC)]
HEADER, BODY = CLEAN.split("\n", 1)
DOCUMENTS = [{"id": "t1", "label": "Yes", **FIRST}, {"id": "t2", "label": None, **SECOND}]
NAMED = {"time_column": "at", "label_column": "label", "known_fields": ["amount", "card.holder", "zip", "new"]}

SAVED = {
    "clean": CLEAN,
    **{name: CLEAN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252")},
    "big-endian with a mark": f"\ufeff{CLEAN}".encode("utf-16-be"),
    "accents apart": unicodedata.normalize("NFD", CLEAN),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "no last line end": CLEAN.rstrip(),
    "tabs": CLEAN.replace(",", "\t"),
    "pipes": CLEAN.replace(",", "|"),
    "sep line": "sep=~\n" + CLEAN.replace(",", "~"),
    "spaces around cells": CLEAN.replace(",", " , "),
    "spaces around quotes": CLEAN.replace("José Müller", ' "José Müller" '),
    "all quoted": "".join('"' + line.replace(",", '","') + '"\n' for line in CLEAN.splitlines()),
    "blank rows": "\n" + CLEAN.replace("\n", "\n \n,,,\n"),
    "spare delimiters": CLEAN.replace("\n", ",,\n"),
    "spare delimiters below the header": f"{HEADER}\n" + BODY.replace("\n", ",\n"),
    "title": "Payments, March\nExported by,Ann\n\n" + CLEAN.replace(",", ";"),
    "capitals": f"{HEADER.upper()}\n{BODY}",
    "two files joined": CLEAN.replace("\nt2", f"\n\ufeff{HEADER}\nt2"),
    "german": f"{HEADER.replace(',', ';')}\n"
    "t1;14.03.2026 10:30;1.234,50;José Müller;00123;TRUE;Yes\nt2;02.04.2026 23:00;-7;;90210;FALSE;\n",
    "american": f'{HEADER}\nt1,3/14/26 10:30 AM,"1,234.50",José Müller,00123,True,Yes\n'
    "t2,4/2/26 11:00 PM,(7.00),,90210,False,\n",
    "workbook": workbook(
        [
            ["Payments"],
            [],
            HEADER.split(","),
            ["t1", TIMES[0].replace(tzinfo=None), 1234.5, "José Müller", "00123", True, "Yes"],
            ["t2", TIMES[1].replace(tzinfo=None), -7, None, 90210, False],
        ]
    ),
    "json lines": "\n".join(map(json.dumps, DOCUMENTS)),
    "json array": json.dumps(DOCUMENTS, indent=2),
    "json array in utf-16": json.dumps(DOCUMENTS, ensure_ascii=False).encode("utf-16"),
    "indented json objects": "\n".join(json.dumps(document, indent=2) for document in DOCUMENTS),
}


@pytest.mark.parametrize("saved_as", SAVED)
def test_a_file_reads_as_the_clean_one_however_it_was_saved(saved_as):
    rows = events(SAVED[saved_as], **NAMED)
    assert [(row.transaction_id, row.time, row.label) for row in rows] == [
        ("t1", TIMES[0], "Yes"),
        ("t2", TIMES[1], None),
    ]
    assert json.dumps([row.payload for row in rows]) == json.dumps([FIRST, SECOND])


@pytest.mark.parametrize("saved_as", ["clean", "workbook", "json array"])
def test_a_table_can_be_read_twice_at_once_and_leaves_the_file_open(saved_as):
    file = file_of(SAVED[saved_as])
    rows = read_events(file, id_column="id")
    assert [(a.transaction_id, b.transaction_id) for a, b in zip(rows, rows, strict=True)] == [("t1",) * 2, ("t2",) * 2]
    assert rows.row_count == 2
    del rows
    assert not file.closed


@pytest.mark.parametrize(
    ("text", "encoding"),
    [("Зара Иванова", "cp1251"), ("Małgorzata", "cp1250"), ("山田太郎", "shift_jis"), ("Müller", "mac_roman")],
)
def test_another_code_page_is_refused_until_it_is_named(text, encoding):
    content = f"id,name\nt1,{text}\n".encode(encoding)
    error = refusal(content)
    assert error.option == "encoding"
    assert "line 2" in str(error)
    assert payloads(content, options={"encoding": encoding}) == [{"name": text}]


@pytest.mark.parametrize("text", ["São João – ação", "“Größe” 5 €", "Hyvää päivää", "« café »", "l’été…", "Þórður"])
def test_western_text_is_read_as_windows_1252(text):
    assert payloads(f"id,name\nt1,{text}\n".encode("cp1252")) == [{"name": text}]


def test_one_stray_byte_does_not_garble_the_rest_of_a_utf8_file():
    assert refusal("id,name\nt1,José\n".encode() + b"t2,Zo\xeb\n").option == "encoding"


def test_an_accent_far_into_the_file_decides_the_encoding():
    content = "id,name\n" + "t,plain text\n" * 30_000 + "t,Zoë\n"
    assert payloads(content.encode("cp1252"))[-1] == {"name": "Zoë"}


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "empty"),
        (b"%PDF-1.7\n", "PDF"),
        (b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1", ".xls"),
        (b"PK\x03\x04\x14\x00", "damaged"),
        (bytes(range(256)), "binary"),
        (b"\xef\xbb\xbfid\nt\xe4\n", "line 2"),
    ],
)
def test_what_is_no_table_is_refused_with_its_cause(content, cause):
    assert cause in str(refusal(content))


@settings(max_examples=150)
@given(st.lists(st.lists(st.text('aé1,;"\t\r\n '), min_size=2, max_size=2), max_size=4), st.sampled_from(",;\t"))
def test_whatever_the_csv_module_writes_is_read_back(rows, delimiter):
    writer = csv.writer(saved := io.StringIO(), delimiter=delimiter)
    writer.writerows([["id", "a", "b"], *(["t", *row] for row in rows)])
    read = payloads(saved.getvalue(), field_types={"a": "string", "b": "string"})
    assert read == [{"a": a.strip() or None, "b": b.strip() or None} for a, b in rows]


@settings(max_examples=300)
@given(st.sampled_from(list(SAVED)), st.integers(0), st.integers(0, 3), st.binary(max_size=3))
def test_a_damaged_file_is_refused_up_front_or_read_to_the_end(saved_as, position, cut, inserted):
    content = file_of(SAVED[saved_as]).read()
    position %= len(content)
    content = content[:position] + inserted + content[position + cut :]
    for read in (
        lambda: table(content, **NAMED),
        lambda: read_labels(file_of(content), workbooks=True),
        lambda: read_labels(file_of(content), workbooks=False),
        lambda: read_values(file_of(content), column="zip"),
    ):
        try:
            rows = read()
        except TableError:
            continue
        for row in rows:
            if isinstance(row, EventRow):
                assert b"\\u0000" not in json.dumps(row.payload, allow_nan=False, ensure_ascii=False).encode()
            elif isinstance(row, BadRow):
                assert b"\0" not in row.error.encode()
