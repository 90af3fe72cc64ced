"""Writes specs as YAML that every YAML reader, old or new, reads as the same values."""

import re
from collections.abc import Iterator
from dataclasses import MISSING, fields
from typing import Any

import yaml

from rules.policy_files.format.specs import FORMAT_KEY, FORMAT_VERSION, OutcomeSpec, PolicySpec, Spec

STRING = "tag:yaml.org,2002:str"
NO_WRAPPING = 2**30
# Numbers to YAML 1.2, and booleans to 1.1, that PyYAML would leave unquoted.
AMBIGUOUS = re.compile(r"[-+]?[0-9]*\.?[0-9]*([eE][-+]?[0-9]+)?|0o[0-7]+|[yYnN]")
# A block cannot begin with a tab, and editors trim the blanks that end a line or a block.
UNFIT_FOR_BLOCK = re.compile(r"\A\s*\Z|\A\n*\t|[ \t]$|\n\n\Z", re.MULTILINE)


class _Logic(str):
    """Text that is written as a literal block, even when it is one line."""

    __slots__ = ()


class _Dumper(yaml.SafeDumper):
    def ignore_aliases(self, data: Any) -> bool:
        return True

    def increase_indent(self, flow: bool = False, indentless: bool = False) -> None:
        super().increase_indent(flow, indentless=False)

    def choose_scalar_style(self) -> str:
        # PyYAML would refuse a block for the tabs in it, though it keeps them exactly.
        if isinstance(self.event, yaml.ScalarEvent) and self.event.style == "|":
            self.analysis = self.analyze_scalar(self.event.value)
            return "|"
        return str(super().choose_scalar_style())


def policy_write(policy: PolicySpec) -> Iterator[str]:
    """Yield the policy as YAML, a section at a time."""
    yield f"{FORMAT_KEY}: {FORMAT_VERSION}\n"
    for name, section in vars(policy).items():
        options: dict[str, Any] = {"allow_unicode": True, "sort_keys": False, "width": NO_WRAPPING}
        yield "\n" + yaml.dump({name: section}, Dumper=_Dumper, **options)


def _text(dumper: _Dumper, text: str) -> yaml.Node:
    is_block = isinstance(text, _Logic) or "\n" in text
    if is_block and re.sub("[\n\t]", "", text).isprintable() and not UNFIT_FOR_BLOCK.search(text):
        style: str | None = "|"
    elif is_block or not text.isprintable():
        style = '"'
    else:
        style = "'" if AMBIGUOUS.fullmatch(text) else None
    return dumper.represent_scalar(STRING, str(text), style)


def _spec(dumper: _Dumper, spec: Spec) -> yaml.Node:
    """Represent a spec as a mapping, without the keys that have their default."""
    written = {}
    for each in fields(spec):
        value = getattr(spec, each.name)
        default = each.default if each.default_factory is MISSING else each.default_factory()
        if each.metadata.get("written", True) and (value != default or each.metadata.get("always")):
            written[each.name] = _Logic(value) if each.name == "logic" else value
    return dumper.represent_dict(written)


_Dumper.add_multi_representer(str, _text)
_Dumper.add_representer(str, _text)
_Dumper.add_representer(OutcomeSpec, lambda dumper, outcome: _text(dumper, outcome.name))
_Dumper.add_multi_representer(Spec, _spec)
