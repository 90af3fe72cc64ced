from concurrent.futures import ThreadPoolExecutor

import pytest

from rules.engine import LimitExceeded, ListValues, Scope, compile_rule, verify
from rules.engine.runtime import budget
from tests.rules.engine.helpers import run, scope

COLLIDING = "range(0, 99999 * (2**61 - 1), 2**61 - 1)"
STALE = "a = []; b = [a] * 1000; c = [b] * 500; a.extend(range(9999))\n"

AT_THE_LIMIT = [
    ("for n in range(100000): pass\nreturn n", 99_999),
    ("x = []\nfor n in range(100000): x.append(n)\nreturn len(x)", 100_000),
    ("x = set()\nfor n in range(20000): x |= {n}\nreturn len(x)", 20_000),
    ("x = {}\nfor n in range(20000): x |= {n: n}\nreturn len(x)", 20_000),
    ("s = ''\nfor n in range(20000): s += 'abc'\nreturn len(s)", 60_000),
    ("return len('ab' * 500000) + len([0] * 1000000) + len(['a' * 1000] * 1000)", 2_001_000),
    ("return len({'a' * 500000 for n in range(9)})", 1),
    ("return 2 ** 4095 - 1 + 2 ** 4095 > 3 ** 2584", True),
    ("return int('0' * 4200 + '7')", 7),
    ("s = 'a' * 900000\nreturn s.rfind('a' * 9 + 'b' + 'a' * 400000) + len(s.strip('b' * 900000 + 'a'))", -1),
]

TOO_MANY_PASSES = [
    "for a in range(400):\n  for b in range(400): pass",
    "[0 for a in range(99) for b in range(99) for c in range(99) if 0]",
    "for n in range(60000): pass\nsum(n for n in range(60000))",
    "x = [0]\nfor n in x: x.append(n)",
]
TOO_LARGE = [
    "'a' * 10**10",
    "10**100 * [0]",
    "'a' * 1000000 + 'a'",
    "[[0] * 1000] * 1000",
    "s = 'a'\nfor n in range(99): s += s",
    "x = [0]\nfor n in range(99): x = x + x",
    "x = [0]\nfor n in range(99): x += x",
    "x = [0]\nfor n in range(99): x *= 2",
    "x = 'a' * 99\nfor n in range(99): x = [x, x]",
    "x = 'a' * 99\nfor n in range(99): x = {1: x, 2: x}",
    "x = 'a' * 99\nfor n in range(99): x = dict(a=x, b=x)",
    "x = ['a' * 99]\nfor n in range(99):\n  for x in zip([x], [x]): pass",
    "x = []\nfor n in range(2000): x.append('a' * 1000)",
    "x = set()\nfor n in range(2000): x.add('a' * 1000 + str(n))",
    "x = {}\nfor n in range(2000): x |= {n: 'a' * 1000}",
    "x = [0]\nx.extend(zip(x, x))",
    "['a' * 1000 for n in range(2000)]",
    "{'a' * 1000 + str(n) for n in range(2000)}",
    "{n: 'a' * 1000 for n in range(2000)}",
    "{'a' * 600000} | {'b' * 600000}",
    "{'a' * 600000}.union(['b' * 600000])",
    "sum(([0] * 400000 for n in range(9)), [])",
    "('a' * 100000).replace('a', 'b' * 100000)",
    "('a' * 100000).replace('', 'b' * 100000)",
    "('a' * 100000).join('b' * 100000)",
    "('ß' * 600000).upper()",
    "str([2 ** 4000] * 900000)",
    "s = 'a'\nfor n in range(99): s = str([s])",
    *(STALE + use for use in ("c == c[:1]", "b in c", "str(c)", "max(c)", "sorted(c)", "c.count(b)", "c < c < c")),
]
TOO_MANY_BITS = [
    "9**9**9",
    "2 ** 4096",
    "3 ** 2585",
    "x = 2 ** 4095\nx + x",
    "x = 2 ** 4095\n-x - x",
    "x = 3\nfor n in range(99): x *= x",
    "sum([2 ** 4095] * 2)",
    "int('9' * 2000)",
    "int('9' * 1000000)",
    "range(0x" + "f" * 2000 + ", 0)",
]
REFUSED = [
    *((source, "passes") for source in TOO_MANY_PASSES),
    *((source, "1,000,000 characters or items") for source in TOO_LARGE),
    *((source, "4,096 bits") for source in TOO_MANY_BITS),
    ("range(100001)", "range"),
    ("range(10 ** 100)", "range"),
    ("x = ()\nfor n in range(99999): x = (x,)", "nested"),
    ("x = [0, 0]\nfor n in range(9999):\n  for x in enumerate(enumerate(x)): pass", "nested"),
    ("x = []\nx.append(x)\nx == [x]", "contains itself"),
    ("g = [1]\nfor n in range(50000): g = enumerate(g)\nlist(g)", "nested"),
    ("g = [1]\nfor n in range(50000): g = (x for x in g)\nlist(g)", "nested"),
    (f"set({COLLIDING})", "same hash"),
    (f"dict(zip({COLLIDING}, {COLLIDING}))", "same hash"),
    (f"{{(n,) for n in {COLLIDING}}}", "same hash"),
    (f"set().union({COLLIDING})", "same hash"),
    (f"t.keys() | {COLLIDING}", "same hash"),
    ("s = 'a' * 999999\n" + "".join(f"v{n} = s + 'a'\n" for n in range(99)), "at once"),
    ("s = 'ab ' * 330000\n" + "".join(f"v{n} = s.split()\n" for n in range(20)), "at once"),
    ("s = 'a' * 999999\n[reversed(s + 'a') for n in range(9999)]", "at once"),
    ("matches('ab' * 500000, '(a|b)*a(a|b){900}c')", "pattern"),
]


def label(value):
    return ascii(value)[:70]


@pytest.fixture
def _no_time_limit(monkeypatch):
    """So that a slow machine cannot make one limit stand in for another."""
    monkeypatch.setattr(budget, "MAX_SECONDS", 60)


def run_on_a_worker(source):
    with ThreadPoolExecutor(1) as worker:
        return worker.submit(run, source).result()


@pytest.mark.usefixtures("_no_time_limit")
@pytest.mark.parametrize(("source", "result"), AT_THE_LIMIT, ids=label)
def test_work_up_to_a_limit_is_allowed(source, result):
    assert run(source) == result


@pytest.mark.usefixtures("_no_time_limit")
@pytest.mark.parametrize(("source", "limit"), REFUSED, ids=label)
def test_work_beyond_a_limit_is_refused(source, limit):
    with pytest.raises(LimitExceeded, match=limit):
        run_on_a_worker(source)


@pytest.mark.parametrize(
    "source",
    [
        "x = list(range(99999))\nfor n in range(99999): -1 in x",
        "x = list(range(99999))\n" + "-1 in x\n" * 500,
        "x = list(range(99999)); y = list(x)\nx" + " == y == x" * 1000,
        "s = 'a' * 999999\n" + "s.title()\n" * 200,
        "sum([[0]] * 99999, [])",
        "x = list(range(99999))\nset().union(" + "x, " * 2000 + ")",
    ],
    ids=label,
)
def test_a_slow_rule_is_stopped_with_or_without_a_loop(source, monkeypatch):
    monkeypatch.setattr(budget, "MAX_SECONDS", 0.02)
    with pytest.raises(LimitExceeded, match="second"):
        run_on_a_worker(source)


def test_each_run_has_its_own_allowance():
    rule = compile_rule("for n in range(60000): pass\nreturn !HOLD")
    shared = scope()
    assert [rule.decide(shared), rule.decide(shared)] == ["HOLD", "HOLD"]


def test_a_list_beyond_every_limit_can_still_be_searched():
    large = scope()
    large.lists["big"] = ListValues(f"{n:020}" for n in range(200_000))
    source = (
        "x = @big\nhits = []\nfor n in range(5000):\n  hits.append(str(n) in @big or str(n) in x)\nreturn len(@big)"
    )
    assert compile_rule(source).run(large) == 200_000


def nested(opening, depth, innermost):
    return "".join(f"{' ' * level}{opening}\n" for level in range(depth)) + " " * depth + innermost


@pytest.mark.parametrize(
    "source",
    [
        nested("if $amount:", 50, "return 1"),
        nested("for n in [1]:", 50, "return n"),
        nested("for n in [1]:", 50, "x = n") + "\nreturn x",
        "return " + "(" * 50 + "1" + ")" * 50,
        "return " + "[" * 50 + "1" + "]" * 50 + "[0]" * 50,
        "return " + "abs(0 + -" * 50 + "1" + ")" * 50,
        "return " + "($count or 1 and 0 < " * 50 + "1" + ")" * 50,
        "return len(" + "[" * 50 + "n" + " for n in [1]]" * 50 + ")",
        "return [n " + "for n in [1] " * 50 + "][0]",
        "if $count: pass\n" + "elif $amount == $count + 1: pass\n" * 200 + "else: return 1",
        "return " + "$count or " * 2000 + "1",
        "return " + "$count + " * 300 + "1",
        "return " + "0 if $count else " * 300 + "1",
        "return 1 #".ljust(50_000, "x"),
    ],
    ids=label,
)
def test_deep_and_long_rules_work(source):
    assert run_on_a_worker(source) == 1


@pytest.mark.parametrize("depth", range(13, 18))
@pytest.mark.parametrize(("jump", "trail"), [("break", "1"), ("continue", "12e12e")])
def test_break_continue_and_else_work_at_any_depth(depth, jump, trail):
    lines = ["for a in 'xy':", " for b in '12':", "  trail.append(b)", f"  {jump}", " else:", "  trail.append('e')"]
    loops = f"\n{' ' * depth}".join([*lines, "  continue", " break"])
    assert run(f"trail = []\n{nested('for n in [1]:', depth, loops)}\nreturn ''.join(trail)") == trail


@pytest.mark.parametrize(
    ("source", "advice"),
    [
        ("return 1 #".ljust(50_001, "x"), "50,000"),
        ("(" * 5000 + ")" * 5000, "too deeply"),
        ("-" * 40_000 + "1", "too deeply"),
        ("1" + "+1" * 24_000, "too deeply"),
        ("t" + "[0]" * 500, "too deeply"),
        ("[1 " + "for n in t " * 4000 + "]", "too deeply"),
        (nested("if 1:", 120, "pass"), "too deeply"),
        ("if 0: pass\n" + "elif 0: pass\n" * 3000, "too deeply"),
        (" + ".join(f"stat[a.f{n}]" for n in range(11)), "stat[a.f10]"),
        (r"matches($a, r'\pL{999}')", "too large"),
        ("".join(rf"matches($a, r'\pL{{50}}{n}');" for n in range(500)), "too large together"),
    ],
    ids=label,
)
def test_text_beyond_a_limit_is_invalid(source, advice):
    with ThreadPoolExecutor(1) as worker:
        assert advice in worker.submit(verify, source).result().errors[0].message


def test_ten_features_may_be_mentioned_any_number_of_times():
    assert verify(" + ".join(f"stat[a.f{n % 10}]" for n in range(30))).valid


@pytest.mark.parametrize(("slices", "valid"), [(230, True), (240, False)])
def test_validity_does_not_depend_on_how_deep_the_caller_is(slices, valid):
    def verify_below(frames):
        return verify_below(frames - 1) if frames else verify("$tags" + "[:]" * slices)

    with ThreadPoolExecutor(1) as worker:
        assert [verdict.valid for verdict in worker.map(verify_below, [0, 250])] == [valid, valid]


@pytest.mark.parametrize(
    "source",
    [
        r"return matches('é' * 100, r'^[\pL ]{1,255}$') and not matches('é' * 1000, r'^[\p{L} ]{1,100}$')",
        "x = []\nfor i in range(2000):\n    if (i, 1) not in x:\n        x.append((i, 1))\nreturn len(x) == 2000",
        "x = []\nfor i in range(2000):\n    x = x + ['a']\nreturn len(x) == 2000",
    ],
    ids=label,
)
def test_ordinary_work_is_not_mistaken_for_too_much(source):
    assert compile_rule(source).run(Scope({}, {}, {})) is True
