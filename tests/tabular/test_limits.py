import json
import tracemalloc

import pytest

from tabular import limits, read_events
from tests.tabular.files import file_of, payloads, refusal, repacked, workbook, workbook_of_xml

LONG = "x" * (limits.MAX_CELL_CHARACTERS + 1)
SHEET = "xl/worksheets/sheet1.xml"
OVER = {
    "cell": (lambda: f"id,a\nt,{LONG}\n", "1,000,000 characters"),
    "quoted cell": (lambda: 'id,a\nt,"' + "line\n" * 300_000, "1,000,000 characters"),
    "line": (lambda: LONG * 5, "4,000,000 characters"),
    "columns": (lambda: "id," + ",".join(f"c{index}" for index in range(5000)), "5,000 columns"),
    "nesting": (lambda: "id," + ".".join("a" * 33), "32 levels"),
    "json record": (lambda: json.dumps([{"id": "t", "a": LONG * 9}]), "4,000,000 characters"),
    "json nesting": (lambda: "[" * 100_000, "32 levels"),
    "sheet's width": (lambda: workbook_of_xml('<row><c r="XFD1"><v>1</v></c></row>'), "5,000 columns"),
    "sheet's cell": (lambda: workbook_of_xml("", f"<si><t>{LONG}</t></si>"), "1,000,000 characters"),
    "unpacked size": (lambda: repacked(workbook([["id"]]), {SHEET: LONG * 40}), "expands past"),
    "one text in many cells": (
        lambda: workbook_of_xml('<row><c t="s"><v>0</v></c></row>' * 50, f"<si><t>{LONG[1:]}</t></si>"),
        "expands past",
    ),
    "entities": (lambda: repacked(workbook([["id"]]), {SHEET: '<!DOCTYPE a [<!ENTITY b "c">]><a/>'}), "entities"),
}


@pytest.mark.parametrize("what", OVER)
def test_a_file_past_a_limit_is_refused_with_that_limit(what):
    build, cause = OVER[what]
    assert cause in str(refusal(build()))


def test_a_file_past_the_size_limit_is_refused(monkeypatch):
    monkeypatch.setattr(limits, "MAX_FILE_BYTES", limits.MIB)
    assert "1 MiB" in str(refusal("id\n" * 400_000))


def test_a_cell_at_the_limit_is_read():
    assert payloads(f'id,a\nt,"{LONG[1:]}"\n') == [{"a": LONG[1:]}]


GROWING = {
    "csv": lambda texts: "id,a\n" + "".join(f"t,{text}\n" for text in texts),
    "json": lambda texts: json.dumps([{"id": "t", "a": text} for text in texts]),
    "workbook": lambda texts: workbook_of_xml(
        "".join(f'<row><c t="s"><v>0</v></c><c t="s"><v>{index}</v></c></row>' for index in range(1, len(texts) + 2)),
        "".join(f"<si><t>{text}</t></si>" for text in ["id", "a", *texts]),
    ),
}


@pytest.mark.parametrize("form", GROWING)
def test_memory_does_not_grow_with_the_file(form):
    def peak(count):
        file = file_of(GROWING[form]([f"{index} {'x' * 500}" for index in range(count)]))
        tracemalloc.start()
        try:
            assert sum(1 for _ in read_events(file, id_column="id")) == count
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    assert peak(6000) < peak(1500) * 1.5
