from concurrent.futures import ThreadPoolExecutor

import pytest

from rules.engine import ListValues, compile_rule
from tests.rules.engine.helpers import order, scope

CHANGES = ["x.append('z')", "x.extend('z')", "x += ['z']", "x *= 2"]
ROUTES = [
    "x = $tags",
    "x = t['tags']",
    "x = t.get('tags')",
    "x = dict(t)['tags']",
    "x = [v for v in t.values() if v == ['new', 'gift']][0]",
    "x = 0\nfor x in [$items]: pass",
    "x = 0\nx, y = $tags, 1",
    "x = 1\nx *= [$tags]\nx = x[0]",
    "x = @ids",
    "x = max(@ids, @none)",
    "x = sum([], @ids)",
    "x = t.get('absent', @ids)",
    "x = (@none or [@ids])[0]",
    "x = stat[card.seen]",
]


@pytest.mark.parametrize("change", CHANGES)
@pytest.mark.parametrize("route", ROUTES)
def test_changing_a_list_affects_no_other_rule(route, change):
    shared = scope()
    shared.stats["card.seen"] = ["a"]
    assert compile_rule(f"{route}\nbefore = len(x)\n{change}\nreturn len(x) > before").run(shared) is True
    assert (shared.event, shared.stats["card.seen"]) == (order(), ["a"])
    assert compile_rule("return [@ids, 'z' in @ids]").run(shared) == [["5", "b", "😀"], False]


@pytest.mark.parametrize("source", ["t |= {'amount': 1}", "x = $card.issuer\nx |= {'country': 1}"])
def test_changing_an_object_affects_no_other_rule(source):
    shared = scope()
    compile_rule(source).run(shared)
    assert shared.event == order()


def test_a_literal_is_new_in_every_run():
    rule = compile_rule("x = [1, 2, 3]\nx.append(4)\nreturn x")
    assert [rule.run(scope()), rule.run(scope())] == [[1, 2, 3, 4]] * 2


def test_a_very_deep_event_can_be_copied():
    deep = []
    for _ in range(5000):
        deep = [deep]
    assert compile_rule("x = []\nx.append(len($deep))\nreturn x").run(scope({"deep": deep})) == [1]


def test_threads_can_share_a_rule():
    rule = compile_rule("x = []\nfor n in range(3000): x.append($n)\nreturn sum(x)")
    with ThreadPoolExecutor(4) as workers:
        totals = list(workers.map(lambda n: rule.run(scope({"n": n})), range(24)))
    assert totals == [3000 * n for n in range(24)]


def test_a_changed_list_is_a_new_one_with_additions_at_the_end():
    before = ListValues(["a", "10.0.0.1", "c", "a"])
    rule = compile_rule("return [@x, ip_in('10.0.0.1', @x)]")
    shared = scope()
    shared.lists["x"] = before
    assert rule.run(shared) == [["a", "10.0.0.1", "c"], True]
    shared.lists["x"] = before.changed(added=["d", "a", "c"], removed=["a", "10.0.0.1", "absent"])
    assert rule.run(shared) == [["c", "d", "a"], False]
    assert list(before) == ["a", "10.0.0.1", "c"]
