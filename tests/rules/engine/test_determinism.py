"""A rule gives the same result in every process, however that is set up and however busy it is."""

import json
import os
import random
import shutil
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from itertools import count
from pathlib import Path

import pytest

from rules.engine import LimitExceeded, ListValues, compile_rule
from rules.engine.runtime import budget, lists
from tests.rules.engine.helpers import run, scope
from tests.rules.engine.random_rules import fill

# M is a member, S a set, I anything iterable, and V a value that shows an order.
FORMS = {
    "M": (
        "None; 'a'; $email; float('nan'); $paid; 0.1; 1e16; 1; 1.0; -7; 'b'; $opened.date(); ($paid - $opened); nan; "
        "(M,); (M, M); range(0); (-1) ** 0.5; str(S); list(S | {M})[0]"
    ),
    "S": (
        "s; {'x', 'y', 'z'}; set($email); set(t); set(@ids); {None, 2.5, 'k'}; {M, M, M}; set(I); {(m, M) for m in I}; "
        "(S | S); (S & S); (S - S); (S ^ S); S.union(I, I); S.intersection(I); S.difference(I); (t.keys() - I); "
        "(I | $card.keys()); ({M: M, M: M}.items() ^ S); (S & {m: 0 for m in I}.keys())"
    ),
    "I": "s; @ids; $tags; 'abc'; t.keys(); {0.1, 0.2, 0.3}; S; S; S; list(S); zip(S, I); enumerate(S); (m for m in S)",
    "V": (
        "s; list(s); tuple(s); str(s); nan in list(s)[:2]; dict(zip(s, s)); S; S; list(I); str([S]); max(S); min(S); "
        "sorted(S); sum(S); '/'.join(S); dict(S); [m for m in S if m]; [m is nan for m in S]; [t[m] for m in S]; "
        "str(I); int(str(S)); [m for m in {t.values(), zip(), M} if m == M]"
    ),
}
STATEMENTS = [
    *("s = S", "s |= S", "s &= S", "s -= S", "s ^= S", "s.add(M)", "seen += S", "seen.extend(I)", "seen.append(V)"),
    "for m in S:\n  if m in S: break\n  seen.append(m)",
]
WRITTEN = [
    "return list(set($tags))[0]",
    "return [$paid.timestamp(), $paid.isoformat(), $paid.date(), ($paid).hour, str(1234.5), 'I'.lower(), 'i'.upper()]",
    "return [t.values(), range(3), $paid - $opened]",
    "return int(reversed([]))",
    "return {}[zip()]",
    # One object in two places, either of which the error could name.
    "$tags.append($card); $items.append($card); $amount; $rate\nreturn $tags[-1]['absent']",
]
MIDNIGHT = "['2026-03-01 00:00:00+00:00', 1772323200.0]"
CASTS = [
    ("2026-03-01T00:00", None, MIDNIGHT),
    ("Sunday 1 March 2026 12 AM", "%A %d %B %Y %I %p", MIDNIGHT),
    ("Sonntag 1 März 2026", "%A %d %B %Y", "refused"),
    ("03/01/26", "%x", MIDNIGHT),
    ("2026-03-01 utc", "%Y-%m-%d %Z", MIDNIGHT),
    ("2026-03-01 %Z GMT", "%Y-%m-%d %%Z %Z", MIDNIGHT),
    ("2026-03-01 JST", "%Y-%m-%d %Z", "refused"),
    ("2026-03-01 GMT-0500 (EST)", "%Y-%m-%d GMT%z (%Z)", "refused"),
]
MACHINES = [
    {"PYTHONHASHSEED": "1", "TZ": "UTC0", "LC_ALL": "C"},
    {"PYTHONHASHSEED": "2", "TZ": "JST-9", "LC_ALL": "C.UTF-8", "PYTHONMALLOC": "malloc"},
    {"PYTHONHASHSEED": "3", "TZ": "EST5EDT", "LC_ALL": "de_DE.ISO-8859-1"},
]


def generated(seed):
    pick = random.Random(seed)
    body = [fill(pick.choice(STATEMENTS), FORMS, pick, pick.randrange(3)) for _ in range(pick.randrange(4))]
    start = "nan = float('nan'); s = {'p', 'q', None, nan, float('nan')}; seen = []"
    return "\n".join([start, *body, fill("return [seen, s, V]", FORMS, pick, 3)])


RULES = WRITTEN + [generated(seed) for seed in range(200)]


@pytest.fixture(scope="module")
def seen(tmp_path_factory):
    """What a process on each of the machines saw."""
    locales = tmp_path_factory.mktemp("locales")
    if localedef := shutil.which("localedef"):  # Without it, the German locale must be installed to have an effect.
        subprocess.run([localedef, "-i", "de_DE", "-f", "ISO-8859-1", locales / "de_DE.ISO-8859-1"], check=False)
    asked = json.dumps({"rules": RULES, "casts": [cast[:2] for cast in CASTS]})

    def observe(machine):
        command, root = [sys.executable, "-m", "tests.rules.engine.observer"], Path(__file__).parents[3]
        environment = os.environ | machine | {"LOCPATH": str(locales)}
        return json.loads(subprocess.check_output(command, input=asked, text=True, cwd=root, env=environment))

    results = [observe(machine) for machine in MACHINES]
    assert [result["process"]["zone"] for result in results] == ["UTC", "JST", "EST"]
    assert len({result["process"]["hash"] for result in results}) == len(MACHINES)
    return results


def test_values_errors_and_traces_are_the_same_in_every_process(seen):
    for source, first, *others in zip(RULES, *(result["rules"] for result in seen), strict=True):
        assert others == [first] * len(others), source
        assert " at 0x" not in str(first), source
    endings = [ending for ending, *_ in seen[0]["rules"]]
    assert endings.count("value") > 100
    assert endings.count("error") > 20


def test_a_datetime_is_read_the_same_in_every_time_zone_and_locale(seen):
    assert [result["casts"] for result in seen] == [[cast[2] for cast in CASTS]] * len(MACHINES)


@pytest.mark.parametrize(("links", "works"), [(100, True), (101, False)])
def test_how_deep_generators_may_nest_does_not_depend_on_how_deep_the_caller_is(links, works):
    def works_below(frames):
        if frames:
            return works_below(frames - 1)
        try:
            return run(f"g = [1]\nfor n in range({links}): g = (x for x in g)\nreturn list(g)") == [1]
        except LimitExceeded:
            return False

    with ThreadPoolExecutor(1) as worker:
        assert list(worker.map(works_below, [0, 400])) == [works, works]


def test_time_spent_waiting_for_the_processor_is_not_the_rules(monkeypatch):
    minutes = count(step=60)
    monkeypatch.setattr(budget, "monotonic", lambda: next(minutes))
    assert run("return sum(n for n in range(100))") == 4950
    assert next(minutes) > 6000


def test_the_time_to_lay_out_a_list_for_the_first_rule_that_needs_it_is_not_the_rules(monkeypatch):
    spent = []
    monkeypatch.setattr(budget, "_CHECK_EVERY_SECONDS", -1)
    monkeypatch.setattr(budget, "thread_time", lambda: sum(spent))
    monkeypatch.setattr(lists, "Entries", lambda members: spent.append(60) or list(members))
    shared = scope()
    shared.lists["new"] = ListValues("ab")
    assert (compile_rule("return [@new[n] for n in range(2)]").run(shared), spent) == (["a", "b"], [60])
