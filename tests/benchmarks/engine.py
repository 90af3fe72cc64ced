"""Compiled rules and zen-engine, against the same conditions written by hand: `python -m tests.benchmarks.engine`."""

import re
import time

import zen

from rules.engine import ListValues, Scope, compile_rule
from tests.benchmarks import workload

EVENTS = 1_000
ROUNDS = 15


def by_hand(text):
    """The rule as a programmer would write it: a function of the event, with plain subscripts and a set."""
    text = re.sub(r"\$([\w.]+)", lambda path: "event" + "".join(f"[{key!r}]" for key in path[1].split(".")), text)
    text = re.sub(r"!([A-Z]+)", r"'\1'", text).replace(f"@{workload.LIST_NAME}", "blocked")
    namespace = {"blocked": frozenset(workload.BLOCKED_DEVICES)}
    exec("def rule(event):\n    " + text.replace("\n", "\n    "), namespace)
    return namespace["rule"]


def in_zen(texts):
    """In its quickest form: every condition in one compiled expression, with the list looked up for it in Python."""
    conditions = (
        re.match(r"if (.*):", text)[1].replace(f"$device.id in @{workload.LIST_NAME}", "blocked") for text in texts
    )
    evaluate = zen.compile_expression(f"[{', '.join(conditions)}]".replace("$", "")).evaluate
    blocked = frozenset(workload.BLOCKED_DEVICES)
    return lambda event: evaluate({**event, "blocked": event["device"]["id"] in blocked})


def measure(count):
    """Microseconds an event, by hand, compiled and in zen-engine: the best of several alternating rounds."""
    events, texts = workload.events(EVENTS), workload.rules(count)
    lists = {workload.LIST_NAME: ListValues(workload.BLOCKED_DEVICES)}
    functions, rules = [by_hand(text) for text in texts], [compile_rule(text) for text in texts]
    expression = in_zen(texts)

    def run_by_hand():
        for event in events:
            for function in functions:
                function(event)

    def run_compiled():
        for event in events:
            scope = Scope(event, lists, {})
            for rule in rules:
                rule.decide(scope)

    def run_in_zen():
        for event in events:
            expression(event)

    for event in events:
        outcomes = [function(event) for function in functions]
        assert [rule.decide(Scope(event, lists, {})) for rule in rules] == outcomes
        assert expression(event) == list(map(bool, outcomes))
    rounds = [(seconds(run_by_hand), seconds(run_compiled), seconds(run_in_zen)) for _ in range(ROUNDS)]
    return [min(times) / EVENTS * 1e6 for times in zip(*rounds, strict=True)]


def seconds(work):
    started = time.process_time()
    work()
    return time.process_time() - started


def main():
    for count in (50, 500):
        hand, own, other = measure(count)
        print(
            f"{count} rules: {hand:.1f} µs by hand, {own:.1f} µs compiled ({own / hand:.2f}x),"
            f" {other:.1f} µs in zen-engine ({other / hand:.2f}x)"
        )


if __name__ == "__main__":
    main()
