"""The order in which a set gives its members."""

import random
from datetime import timedelta

import pytest

from rules.engine import RuleError, compile_rule, describe, trace
from rules.engine.runtime import sorted_sets
from tests.rules.engine.helpers import order, run, scope

# Each leaves the letters a to f in `s`. Python's own order is theirs by chance in one process of several hundred.
WAYS_TO_MAKE = [
    "s = {'f', 'b', 'd', 'a', 'e', 'c'}",
    "x = 'f'\ns = {x, 'b', 'd', 'a', 'e', 'c'}",
    "s = {x for x in 'fbdaec'}",
    "s = set('fbdaec')",
    "s = set(set('fbdaec'))",
    "s = {'f', 'b', 'd'} | {'a', 'e', 'c'}",
    "s = set('fbdaecx') & set('yfbdaec')",
    "s = set('fbdaecx') - {'x'}",
    "a = set('fbdaecx'); b = {'x'}\ns = a - b",
    "s = set('fbdx') ^ set('xaec')",
    "s = set('fb').union('da', ['e'], {'c'})",
    "s = set('fbdaec').union()",
    "s = set('fbdaecx').intersection(set('fbdaec'))",
    "s = set('fbdaecx').difference(x for x in 'x')",
    "s = dict(f=0, b=0, d=0).keys() | ['a', 'e', 'c']",
    "s = 'fbdaecx' - dict(x=0).keys()",
    "s = dict(f=0, b=0, d=0, a=0, e=0, c=0).keys() & set('fbdaecx')",
    "s = set('fbd') ^ dict(a=0, e=0, c=0).keys()",
    "s = ['f', 'b', 'd']\ns |= dict(a=0, e=0, c=0).keys()",
    "s = set('fbd')\ns |= dict(a=0, e=0, c=0).keys()",
    # Changed after its order has been read.
    "s = {'f', 'b', 'd', 'e', 'c'}; list(s)\ns.add('a')",
    "s = set('fbd'); list(s)\ns |= set('aec')",
    "s = set('fbdaecx'); list(s)\ns &= set('fbdaec')",
    "s = set('fbdaecx'); list(s)\ns -= {'x'}",
    "s = set('fbdaex'); list(s)\ns ^= {'x', 'c'}",
]
WAYS_TO_READ = [
    ("x = str()\nfor m in s: x += m", "abcdef"),
    ("x = [m for m in s][0] + list(m for m in s)[1] + list({m: 0 for m in s})[2]", "abc"),
    ("x = list(s)[0] + tuple(s)[-1]", "af"),
    ("a, b, c, d, e, f = s\nx = a + b + f", "abf"),
    ("for a, b, c, d, e, f in [s]: x = a + b + f", "abf"),
    ("x = '-'.join(s)", "a-b-c-d-e-f"),
    ("x = str([{0: s}])", "[{0: {'a', 'b', 'c', 'd', 'e', 'f'}}]"),
    ("x = [s]", "[{'a', 'b', 'c', 'd', 'e', 'f'}]"),
    ("x = list(zip(s, enumerate(s)))[1]", "('b', (1, 'b'))"),
    ("x = []\nx.extend(s)\nx += s\nx = ''.join(x)", "abcdefabcdef"),
    ("x = ''.join(dict(zip(s, s)))", "abcdef"),
]


@pytest.mark.parametrize("make", WAYS_TO_MAKE)
def test_a_set_is_read_in_ascending_order_however_it_is_made_and_read(make):
    assert [describe(run(f"{make}\n{read}\nreturn x")) for read, _ in WAYS_TO_READ] == [x for _, x in WAYS_TO_READ]


def test_members_of_every_kind_have_their_place():
    paid, opened, nan = order()["paid"], order()["opened"], float("nan")
    ascending = [
        *(None, -1e999, -3, False, 0.5, True, 8, 100, 2**70, 1e999, nan, "", "10", "9", "Z", "a", "é"),
        *(opened.date(), paid.date(), opened, paid, timedelta(-1), timedelta(1)),
        *((), (None,), (1,), (1, None), (1, 2), (1, "a"), (nan, 1), (nan, 2), ("a",), ((),), ((), 0), ((0,),)),
        range(3),
    ]
    pick, rule = random.Random(1), compile_rule("return list(set($members))")
    for size in [*range(len(ascending) + 1)] * 5:
        chosen = pick.sample(range(len(ascending)), size)
        result = rule.run(scope({"members": [ascending[place] for place in chosen]}))
        assert repr(result) == repr([ascending[place] for place in sorted(chosen)])


@pytest.mark.parametrize(
    ("expression", "text"),
    [
        ("{(2, 'a'), (1, 'b'), (1, 'a'), (1,)}", "{(1,), (1, 'a'), (1, 'b'), (2, 'a')}"),
        ("{(1, 'a'), (1, 2), ('a', 1)}", "{(1, 2), (1, 'a'), ('a', 1)}"),
        ("{'a', 1}", "{1, 'a'}"),
        ("dict(b=1, a=2).items() | dict(c=0).items()", "{('a', 2), ('b', 1), ('c', 0)}"),
        ("dict({('b', 1), ('a', 2), ('a', 1)})", "{'a': 2, 'b': 1}"),
        ("sum({1e16, 1.0, -1e16})", "0.0"),
        ("[max({float('nan'), 1}), min({float('nan'), 1}), sorted({float('nan'), 2, 1})]", "[1, 1, [1, 2, nan]]"),
        ("[{1, 1.0, True}, {1.0, 1}, set(), {1: 0}.keys() & {1.0}]", "[{1}, {1.0}, set(), {1}]"),
    ],
)
def test_what_depends_on_the_order_follows_it(expression, text):
    assert describe(run(f"return {expression}")) == text


@pytest.mark.parametrize("member", ["float('nan')", "(1, float('nan'))", "reversed([])", "t.values()"])
@pytest.mark.parametrize("make", ["s = set(x)", "s = {0} ^ set(x) ^ {0}", "s = {0}\nfor m in x: s.add(m)\ns -= {0}"])
def test_members_that_cannot_be_ranked_come_in_the_order_of_their_first_use(member, make):
    source = f"x = [{member} for n in range(50)][::-1]\n{make}\nreturn [a is b for a, b in zip(s, x)]"
    assert run(source) == [True] * 50


@pytest.mark.parametrize(
    ("source", "message"),
    [
        ("[int(x) for x in set('fbdaec')]", "invalid literal for int() with base 10: 'a'."),
        ("[t[x] for x in set('fbdaec')]", "The field 'a' is missing from the event."),
        ("''.join({'a', 'b', None, 1})", "sequence item 0: expected str instance, NoneType found."),
        ("max({'a', 'b', None, 1})", "'>' not supported between instances of 'int' and 'NoneType'."),
        ("{1}[0]", "'set' object is not subscriptable."),
        ("{1} | [2]", "unsupported operand type(s) for |: 'set' and 'list'."),
        ("s = {1}\ns.add({1})", "unhashable type: 'set'."),
        ("s = {1}\nfor x in s: s.add(2)", "Set changed size during iteration."),
        ("s = {1, 2}\nfor x in s: s -= {2}", "Set changed size during iteration."),
    ],
)
def test_an_error_is_about_the_first_member_and_in_pythons_words(source, message):
    with pytest.raises(RuleError) as raised:
        run(source)
    assert str(raised.value) == message


def test_a_trace_follows_the_order():
    conditions = trace("for x in set('fbdaec'):\n  if x in 'abe': pass", scope()).conditions
    assert [condition.result for condition in conditions] == [True, True, False, False, True, False]


def test_a_search_in_a_literal_builds_no_set():
    rule = compile_rule("if $amount in {1, 250} and $rate not in {'a', None}: return !HOLD").decide
    assert {frozenset({1, 250}), frozenset({"a", None})} <= set(rule.__code__.co_consts)


@pytest.mark.parametrize(
    ("use", "sorts"),
    [
        ("1 in s; len(s); s == s; s <= s; s | s; [s]; s.union(s); s.isdisjoint(s); s.add(-1); s - t.keys()", 0),
        ("for n in range(9):\n  s.add(1)\n  for x in s: break", 1),
    ],
)
def test_a_set_is_sorted_only_when_its_order_is_needed_and_only_once(use, sorts, monkeypatch):
    calls = []
    monkeypatch.setattr(sorted_sets, "_sort", lambda members, _: calls.append(members) or members)
    run(f"s = set(range(99))\n{use}")
    assert len(calls) == sorts
