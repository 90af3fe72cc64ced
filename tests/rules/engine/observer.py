"""Reads rules and casts as JSON, and prints all that can be seen of running them. Tests start it as a process."""

import json
import sys
import time

from rules.engine import Caster, FieldError, FieldSpec, RuleError, compile_rule, describe, trace
from tests.rules.engine.helpers import scope


def observe_rule(source):
    try:
        shown = ["value", describe(compile_rule(source).run(scope()))]
    except RuleError as error:
        shown = ["error", str(error), error.line]
    return [*shown, repr(trace(source, scope()))]


def observe_cast(text, form):
    try:
        event = Caster([FieldSpec("at", "datetime", datetime_format=form)]).apply({"at": text}).visible
    except FieldError:
        return "refused"
    return describe(compile_rule("return [str($at), $at.timestamp()]").run(scope(event)))


if __name__ == "__main__":
    asked = json.load(sys.stdin)
    seen = {
        "process": {"hash": hash("a"), "zone": time.tzname[0]},
        "rules": [observe_rule(source) for source in asked["rules"]],
        "casts": [observe_cast(*cast) for cast in asked["casts"]],
    }
    json.dump(seen, sys.stdout)
