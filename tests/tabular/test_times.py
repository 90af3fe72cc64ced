from datetime import UTC, datetime

import pytest

from tests.tabular.files import column, events, failures, payloads, refusal, table


def times(cells, **options):
    rows = events(column(cells), time_column="x", options=options)
    assert all(row.time.tzinfo is UTC for row in rows)
    return [row.time.replace(tzinfo=None).isoformat() for row in rows]


@pytest.mark.parametrize(
    "cell",
    [
        "2026-03-14T22:30:00Z",
        "2026-03-14 22:30",
        "2026-03-15T04:00:00+0530",
        "2026-03-14 17:30:00-05",
        "2026-03-14 22:30:00 UTC",
        "2026/3/14 22:30",
        "14/03/2026 22:30:00",
        "14.03.2026, 22:30",
        "3/14/26 10:30\u202fPM",
        "14-Mar-26 22:30",
        "March 14th, 2026 at 10:30 p.m.",
        "Sat, 14 Mar 2026 23:30:00 +0100",
        "Sat Mar 14 2026 23:30:00 GMT+0100 (Central European Time)",
        "Sat Mar 14 22:30:00 2026",
        "20260314T223000Z",
        "20260314223000",
        "1773527400",
        "1773527400000",
    ],
)
def test_the_usual_spellings_give_the_same_moment(cell):
    assert times([cell]) == ["2026-03-14T22:30:00"]


@pytest.mark.parametrize("cell", ["2026-03-14", "20260314", "14 March 2026", "3/14/2026 12:00 AM"])
def test_a_day_begins_at_midnight(cell):
    assert times([cell]) == ["2026-03-14T00:00:00"]


@pytest.mark.parametrize("cell", ["2026-03-14T22:30:00.1234569Z", "1773527400.1234569", "14/3/2026 22:30:00,1234569"])
def test_fractions_are_cut_to_microseconds(cell):
    assert times([cell]) == ["2026-03-14T22:30:00.123456"]


@pytest.mark.parametrize(
    "cell",
    [
        "",
        "soon",
        "2026-02-30",
        "31/31/2026",
        "March 2026",
        "14 March",
        "10:30",
        "14/3/2026 13:00 PM",
        "9" * 19,
        "14 Mar 2026 10:30 CST",
        "2026-03-14 25:00",
        "0001-01-01T00:00+05:00",
    ],
)
def test_an_unreadable_time_fails_its_row(cell):
    assert list(failures(column(["2026-03-14", cell]), time_column="x")) == [3]


def test_one_date_anywhere_tells_the_day_from_the_month():
    assert times(["03/04/2026", "13/04/2026"])[0] == "2026-04-03T00:00:00"
    assert times(["03/04/2026", "04/13/2026"])[0] == "2026-03-04T00:00:00"
    assert times(["04/04/2026"]) == ["2026-04-04T00:00:00"]


@pytest.mark.parametrize(
    "cells", [["03/04/2026", "05/06/2026"], ["13/04/2026", "04/13/2026"], ["26/03/14", "26/03/15"]]
)
def test_an_order_that_the_column_does_not_show_is_refused(cells):
    error = refusal(column(cells), time_column="x")
    assert error.option == "date_order"
    assert "--date-order" in str(error)
    assert f"'{cells[0]}' in row 2" in str(error)


@pytest.mark.parametrize(("order", "day"), [("dmy", "2005-04-03"), ("mdy", "2005-03-04"), ("ymd", "2003-04-05")])
def test_a_named_order_is_followed(order, day):
    assert times(["03/04/05"], date_order=order) == [f"{day}T00:00:00"]


def test_numbers_that_may_be_a_spreadsheets_days_are_refused_until_named():
    assert refusal(column(["46095.9375"]), time_column="x").option == "time_numbers"
    assert times(["46095.9375"], time_numbers="spreadsheet") == ["2026-03-14T22:30:00"]
    assert times(["46095"], time_numbers="unix") == ["1970-01-01T12:48:15"]


@pytest.mark.parametrize(
    ("cell", "kept", "kind"),
    [
        ("2026-03-14 22:30", "2026-03-14 22:30", "text"),
        ("1773527400", 1773527400, "integer"),
        ("14/03/2026", "2026-03-14", "text"),
        ("20260314", "2026-03-14", "text"),
        ("14/03/2026 22:30 +01:00", "2026-03-14T22:30:00+01:00", "text"),
    ],
)
def test_the_payload_keeps_what_the_api_takes_and_respells_the_rest(cell, kept, kind):
    read = table(column([cell]), time_column="x")
    assert ([row.payload for row in read], read.columns) == ([{"x": kept}], {"x": kind})


def test_a_datetime_field_keeps_its_text_for_its_own_format():
    content, arguments = column(["14/03/2026"]), {"time_column": "x", "field_types": {"x": "datetime"}}
    assert payloads(content, **arguments) == [{"x": "14/03/2026"}]
    assert events(content, **arguments)[0].time == datetime(2026, 3, 14, tzinfo=UTC)
