"""Turns the names in a header into the fields of a payload."""

from collections import defaultdict
from collections.abc import Iterable, Mapping

from tabular import limits
from tabular.cells import UNSTORABLE, composed, folded
from tabular.errors import TableError, shown

Path = tuple[str, ...]


def path_of(name: str) -> Path:
    """Split a name into nested keys. `card.bin` nests; the dot in `No.` or `Amount (incl. VAT)` is only punctuation."""
    keys = tuple(name.split("."))
    nests = keys[0].isidentifier() and all(key and key == key.strip() for key in keys)
    return keys if nests else (name,)


def respell(names: Mapping[int, str], known: Iterable[str]) -> dict[int, str]:
    """Return the names, each spelt as the known field that it equals apart from case, where there is exactly one."""
    spellings: defaultdict[str, set[str]] = defaultdict(set)
    for field in known:
        for prefix in _prefixes(field):
            spellings[folded(prefix)].add(prefix)
    written = {composed(name) for name in names.values()}

    def respelt(name: str) -> str:
        for prefix in reversed(_prefixes(name)):
            options = spellings.get(folded(prefix), set())
            if prefix in options:
                break
            if len(options) == 1:
                candidate = next(iter(options)) + name[len(prefix) :]
                return name if candidate in written else candidate
        return name

    return {index: respelt(composed(name)) for index, name in names.items()}


def check_names(names: Iterable[str], header_number: int) -> None:
    """Refuses names that cannot be stored, or of which one would overwrite another."""
    where = f"The header (row {header_number})"
    seen: set[str] = set()
    parents: dict[str, str] = {}
    for name in names:
        if UNSTORABLE.search(name):
            raise TableError(f"{where} has a name that cannot be stored: {shown(name)}.")
        if len(path_of(name)) > limits.MAX_DEPTH:
            raise TableError(f"{where} nests {shown(name)} deeper than the limit of {limits.MAX_DEPTH} levels.")
        if name in seen:
            raise TableError(f"{where} has two columns named {shown(name)}. Rename one.")
        seen.add(name)
        parents.update(dict.fromkeys(_prefixes(name)[:-1], name))
    for parent, child in parents.items():
        if parent in seen:
            raise TableError(
                f"{where} has both {shown(parent)} and {shown(child)}, "
                "but a field cannot hold a value and other fields. Rename one."
            )


def _prefixes(name: str) -> list[str]:
    keys = path_of(name)[: limits.MAX_DEPTH + 1]
    return [".".join(keys[:length]) for length in range(1, len(keys) + 1)]
