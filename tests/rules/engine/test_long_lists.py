import tracemalloc

import pytest
from hypothesis import given
from hypothesis import strategies as st

from rules.engine import ListValues, Scope, compile_rule
from rules.engine.runtime import lists, packed_strings
from rules.engine.runtime.addresses import parse_address

WORDS = st.text("abé", max_size=3)
CHANGES = st.lists(st.tuples(st.lists(WORDS), st.lists(WORDS)), max_size=6)


@pytest.fixture
def crowded(monkeypatch):
    """So that a few values are packed, share buckets and fill several chunks."""
    monkeypatch.setattr(lists, "MOST_UNPACKED", 4)
    monkeypatch.setattr(packed_strings, "_BUCKETS", 2)
    monkeypatch.setattr(packed_strings, "_PER_CHUNK", 3)


@given(first=st.lists(WORDS), changes=CHANGES, asked=st.lists(st.text("abé\0", max_size=4)))
def test_a_list_and_all_its_earlier_states_behave_alike_at_any_length(crowded, first, changes, asked):
    states = [(ListValues(first), list(dict.fromkeys(first)))]
    for added, removed in changes:
        values, plain = states[-1]
        kept = [value for value in plain if value not in removed]
        states.append((values.changed(iter(added), iter(removed)), list(dict.fromkeys(kept + added))))

    for values, plain in states:
        assert (list(values), len(values)) == (plain, len(plain))
        assert [value for value in asked + plain if value in values] == [v for v in asked + plain if v in plain]


def test_two_neighbours_joined_are_not_a_value(crowded):
    letters = "abcdefgh"
    values = ListValues(letters)

    assert not any(f"{left}\0{right}" in values for left in letters for right in letters)


@pytest.mark.parametrize(
    ("expression", "expected"),
    [
        ('"c" in @l, "z" in @l, 3 in @l, [] in @l', (True, False, False, False)),
        ("len(@l), @l[0], @l[-1], @l[2:4]", (7, "g", "10.0.0.0/8", ["e", "d"])),
        ('"".join(x for x in @l if len(x) == 1)', "gfedcb"),
        ('ip_in("10.1.2.3", @l), ip_in("11.0.0.0", @l)', (True, False)),
    ],
)
def test_rules_see_a_long_list_as_they_see_a_short_one(crowded, expression, expected):
    scope = Scope({}, {"l": ListValues([*"gfedcb", "10.0.0.0/8"])}, {})

    assert compile_rule(f"return {expression}").run(scope) == expected


def test_a_long_list_of_addresses_takes_little_memory_even_while_it_is_built():
    count = 2 * lists.MOST_UNPACKED
    tracemalloc.start()
    try:
        values = ListValues(f"{n % 200}.{n // 200 % 250}.{n // 50_000}.7" for n in range(count))
        tracemalloc.reset_peak()
        before, _ = tracemalloc.get_traced_memory()
        addresses = values.addresses()
        _, peak = tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()

    assert (parse_address("199.249.1.7") in addresses, parse_address("199.249.1.8") in addresses) == (True, False)
    assert before / count < 70
    assert (peak - before) / count < 25
