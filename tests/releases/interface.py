"""Prints, as JSON, what the Precedent on the import path offers and which of its names it stores.

It is run under each release too, so it may use only what every release has.
"""

import argparse
import dataclasses
import inspect
import json
import re
import sys
from importlib import import_module
from pathlib import Path

import django
from django.conf import settings
from django.core.management import get_commands, load_command_class


def released_names():
    """Return each line of released-python.txt as its module, its name and its parameters."""
    lines = Path(__file__).with_name("released-python.txt").read_text().splitlines()
    return [(words[0], words[1], words[2:]) for words in map(str.split, lines) if words and words[0] != "#"]


def arguments(parser):
    """Return what `--help` lists: each flag by its spelling, and each other argument by its position."""
    found, positions = {}, iter(range(1, 100))
    for action in parser._actions:
        if action.help is not argparse.SUPPRESS:
            for name in action.option_strings or [f"argument {next(positions)}"]:
                found[name] = {
                    "required": action.required,
                    "values": action.nargs,
                    "choices": action.choices and sorted(map(str, action.choices)),
                    "default": action.default if isinstance(action.default, str | int | float) else None,
                }
    return found


def parameters(function):
    """Return the names that a call may give by position, that it may give by keyword, and that it must give."""
    named = [
        p for p in inspect.signature(function).parameters.values() if p.kind not in (p.VAR_POSITIONAL, p.VAR_KEYWORD)
    ]
    return {
        "by position": [p.name for p in named if p.kind is not p.KEYWORD_ONLY],
        "by keyword": [p.name for p in named if p.kind is not p.POSITIONAL_ONLY],
        "required": [p.name for p in named if p.default is p.empty],
    }


def _signatures():
    found = {}
    for module, name, _ in released_names():
        try:
            thing = getattr(import_module(module), name)
        except (ImportError, AttributeError):  # a later release added it
            continue
        is_record = dataclasses.is_dataclass(thing) or hasattr(thing, "_fields")
        if inspect.isfunction(inspect.unwrap(thing)) or is_record:
            found[f"{module}.{name}"] = parameters(thing)
    return found


def _variables():
    source = "".join(path.read_text() for path in Path(import_module("config").__file__).parent.rglob("*.py"))
    return sorted(set(re.findall(r'"(PRECEDENT_[A-Z_]+|[A-Z]+_URL)"', source)))


def main():
    django.setup()
    from drf_spectacular.generators import SchemaGenerator

    from config.celery import app
    from jobs.kinds import KINDS

    app.loader.import_default_modules()
    parsers = {name: load_command_class(home, name).create_parser("", name) for name, home in get_commands().items()}
    tasks = {name: task for name, task in app.tasks.items() if not name.startswith("celery.")}
    interface = {
        "description": SchemaGenerator().get_schema(public=True),
        "commands": {name: arguments(parser) for name, parser in parsers.items()},
        "signatures": _signatures(),
        "tasks": {name: parameters(task.run) for name, task in tasks.items()},
        "names": {
            "environment variables": _variables(),
            "kinds of job": list(KINDS),
            "queues": list(app.conf.task_queues),
            "sign-in backends": settings.AUTHENTICATION_BACKENDS,
        },
    }
    json.dump(interface, sys.stdout, default=str)


if __name__ == "__main__":
    main()
