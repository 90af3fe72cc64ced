"""Compiled rules against the same conditions written by hand: `python -m tests.benchmarks.engine`."""

import re
import sys
import time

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


def measure(count):
    """Microseconds an event, by hand and compiled: the best of several alternating rounds."""
    events, texts = workload.events(EVENTS), workload.rules(count)
    lists = {workload.LIST_NAME: ListValues(workload.BLOCKED_DEVICES)}
    functions, rules = [by_hand(text) for text in texts], [compile_rule(text) for text in texts]

    def run_by_hand():
        for event in events:
            for function in functions:
                function(event)

    def run_compiled():
        for event in events:
            scope = Scope(event, lists, {})
            for rule in rules:
                rule.decide(scope)

    for event in events:
        assert [rule.decide(Scope(event, lists, {})) for rule in rules] == [function(event) for function in functions]
    rounds = [(seconds(run_by_hand), seconds(run_compiled)) for _ in range(ROUNDS)]
    return [min(times) / EVENTS * 1e6 for times in zip(*rounds, strict=True)]


def seconds(work):
    started = time.process_time()
    work()
    return time.process_time() - started


def main():
    for count in (50, 500):
        hand, compiled = measure(count)
        sys.stdout.write(f"{count} rules: {hand:.1f} µs by hand, {compiled:.1f} µs compiled, {compiled / hand:.2f}x\n")


if __name__ == "__main__":
    main()
