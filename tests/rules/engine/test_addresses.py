import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from rules.engine.runtime.addresses import AddressSet, Form, parse_address, parse_entry
from rules.engine.runtime.distances import distance_metres


@pytest.mark.parametrize(
    ("entries", "inside", "outside"),
    [
        (["192.0.2.0/24", "192.0.2.0/24", "192.0.2.0/25"], ["192.0.2.9", "192.0.2.200"], ["192.0.3.0"]),
        (["192.98.70.00/20"], ["192.98.64.0", "192.98.79.255"], ["192.98.63.255", "192.98.80.0"]),
        ([" 010.0.0.1 "], ["10.0.0.01", "\t10.0.0.1\n"], ["8.0.0.1"]),
        (["10.0.0.5 - 10.0.0.9"], ["10.0.0.5", "10.0.0.9"], ["10.0.0.4", "10.0.0.10"]),
        (["203.0.113.0/24"], ["::ffff:203.0.113.7", "::FFFF:cb00:7107", "::ffff:203.0.113.007"], ["::203.0.113.7"]),
        (["::ffff:203.0.113.0/120"], ["203.0.113.7", "::ffff:203.0.113.7"], ["203.0.114.0"]),
        (["2001:db8::7/32", "::1-::3"], ["2001:0DB8:ffff::1", "0:0:0:0:0:0:0:2"], ["2001:db9::", "0.0.0.2"]),
        (["0.0.0.0/0"], ["0.0.0.0", "255.255.255.255"], ["::"]),
        (["::/0"], ["::", "ffff::"], ["255.255.255.255", "::ffff:1.2.3.4"]),
        (["junk", "", "10.0.0.9-10.0.0.1", "1.1.1.1"], ["1.1.1.1"], ["10.0.0.5"]),
    ],
)
def test_an_address_lies_in_the_entries_that_hold_it(entries, inside, outside):
    addresses = AddressSet.of_readable(entries)
    assert [text for text in inside + outside if parse_address(text) in addresses] == inside


@pytest.mark.parametrize(
    "text",
    ["", "1.2.3", "1.2.3.256", "1.2.3.0004", "1.2.3.٤", "1.2.3.4:80", "1.2.3.4/32", "::1-::2", "fe80::1%eth0", "[::1]"],
)
def test_anything_but_one_address_is_not_an_address(text):
    with pytest.raises(ValueError, match="not an IP address"):
        parse_address(text)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("1.2.3.4/33", "0 to 32"),
        ("::/129", "0 to 128"),
        ("1.2.3.4/", "prefix"),
        ("1.2.3.4/255.0.0.0", "prefix"),
        ("1.2.3.4-1.2.3.3", "backwards"),
        ("1.2.3.4-::1", "mixes"),
        ("example.com", "not an IP address"),
    ],
)
def test_a_bad_entry_says_why(text, cause):
    with pytest.raises(ValueError, match=cause):
        parse_entry(text)


def test_an_entry_knows_its_form():
    assert [parse_entry(text).form for text in ("::1", "::1/128", "::1-::1")] == [Form.ADDRESS, Form.BLOCK, Form.RANGE]


@settings(max_examples=60)
@given(st.lists(st.tuples(st.integers(0, 30), st.integers(0, 8)), max_size=8))
def test_merging_ranges_keeps_exactly_their_addresses(ranges):
    addresses = AddressSet(parse_entry(f"10.0.0.{first}-10.0.0.{first + more}") for first, more in ranges)
    expected = {first + step for first, more in ranges for step in range(more + 1)}
    assert {n for n in range(40) if parse_address(f"10.0.0.{n}") in addresses} == expected


@pytest.mark.parametrize(
    ("points", "metres"),
    [
        ((0, 0, 1, 0), 111_194.93),
        ((0, 179.5, 0, -179.5), 111_194.93),
        ((5, 5, 5, 5), 0),
        ((8, 0, -8, 180), 20_015_086.8),
    ],
)
def test_distance_follows_the_haversine_formula(points, metres):
    assert distance_metres(*points) == pytest.approx(metres, abs=0.01)
