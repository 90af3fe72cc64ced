from datetime import UTC, datetime

import pytest

from core.times import read_time, write_time


@pytest.mark.parametrize(
    ("sent", "meant"),
    [
        (0, "1970-01-01T00:00:00Z"),
        (32503680000, "3000-01-01T00:00:00Z"),
        (25000000000, "2762-03-21T20:26:40Z"),
        ("1772366400123", "2026-03-01T12:00:00.123000Z"),
        (1772366400123.5, "2026-03-01T12:00:00.123500Z"),
        (1772366400.1, "2026-03-01T12:00:00.100000Z"),
        ("1772366400.9999999", "2026-03-01T12:00:00.999999Z"),
        ("2026-03-01T12:00:00.9999999+0100", "2026-03-01T11:00:00.999999Z"),
        ("0001-01-01", "0001-01-01T00:00:00Z"),
    ],
)
def test_a_time_is_read_as_it_was_meant(sent, meant):
    assert write_time(read_time(sent)) == meant
    assert read_time(sent).tzinfo is UTC
    assert read_time(sent) == datetime.fromisoformat(meant)


@pytest.mark.parametrize(
    "sent",
    [
        True,
        32503680001,
        -0.5,
        1e300,
        "",
        "1e9",
        "２０２６-03-01",
        "2026-03-01T12",
        "2026-W10-1",
        "2026-03-01T25:00",
        [1],
        "2026-03-01T12:00+24:00",
        "9999-12-31T23:59-01:00",
        "2026-03-01\n",
    ],
)
def test_anything_else_is_refused(sent):
    with pytest.raises(ValueError, match="Expected"):
        read_time(sent)
