"""Detects other distributions that use the names of Precedent's packages, as `rules` and `config` on PyPI do.

pip mixes two packages of one name in one folder, and says nothing. Any of our packages may be the damaged one, so this
file imports only the standard library, and each entry point calls it before it imports another of them.
"""

import csv
import hashlib
import re
import sys
from base64 import urlsafe_b64encode
from collections.abc import Collection, Iterator
from functools import cache
from importlib.metadata import Distribution, distributions
from importlib.util import find_spec
from pathlib import Path

DISTRIBUTION = "precedent"
ROOT = Path(__file__).resolve().parent.parent

ADVICE = """Install Precedent in a virtual environment of its own:
    python3 -m venv precedent-env
Uninstalling the other package may not be enough, because pip also deletes the files that the two share."""


@cache
def check_package_names() -> None:
    """Exit with a message if another package has damaged or hidden one of ours. Only warn if ours hides the other."""
    recorded = _recorded_hashes()
    names = _package_names(recorded)
    faults, warnings = [], []
    for name, other in _other_users(names):
        owner = f"{other.name} {other.version}"
        if Path(str(other.locate_file(""))).resolve() == ROOT:
            faults.append(f"The package {owner} has put its own files in {ROOT / name}.")
        else:
            warnings.append(f"Warning: Precedent's `{name}` hides that of the package {owner}, which will not work.")
    for name in names:
        if (found := _imported_from(name)) not in (None, ROOT / name):
            faults.append(f"Python finds `{name}` at {found}, and not at {ROOT / name}.")
        elif recorded and _hash(first_file := ROOT / name / "__init__.py") != recorded[f"{name}/__init__.py"]:
            faults.append(f"{first_file} has been replaced or deleted since Precedent was installed.")
    if faults:
        heading = "Precedent cannot start, because another Python package uses the name of one of its own."
        sys.exit("\n".join([heading, *(f"- {fault}" for fault in faults), ADVICE]))
    for warning in warnings:
        sys.stderr.write(f"{warning} Give Precedent a virtual environment of its own.\n")


def _recorded_hashes() -> dict[str, str]:
    """Return the hash that the installer recorded for each of our files. A checkout has none."""
    records = [ours.read_text("RECORD") or "" for ours in distributions(name=DISTRIBUTION, path=[str(ROOT)])]
    return {row[0]: row[1] for record in records for row in csv.reader(record.splitlines()) if row}


def _package_names(recorded: Collection[str]) -> list[str]:
    """Return the names of our top-level packages."""
    if (ROOT / "manage.py").exists() and not recorded:
        return sorted(path.parent.name for path in ROOT.glob("*/__init__.py") if path.parent.name != "tests")
    return sorted(found[1] for path in recorded if (found := re.fullmatch(r"(\w+)/__init__\.py", path)))


def _other_users(names: Collection[str]) -> Iterator[tuple[str, Distribution]]:
    """Yield each of the names that another distribution has a package of, with that distribution."""
    # `Distribution.files` would tell the same, but takes many times as long.
    for other in distributions(path=list(dict.fromkeys(sys.path))):
        record = other.read_text("RECORD")
        listed = f"\n{record}" if record else "".join(f"\n{name}/" for name in _top_level(other))
        shared = [name for name in names if f"\n{name}/" in listed]
        if shared and other.name != DISTRIBUTION:
            yield from ((name, other) for name in shared)


def _top_level(other: Distribution) -> list[str]:
    """Return the packages of a distribution that was installed without a record of its files."""
    return (other.read_text("top_level.txt") or "").split()


def _imported_from(name: str) -> Path | None:
    """Return the folder or the file that `import name` would use, without running it."""
    spec = find_spec(name)
    if spec is None or spec.origin is None:
        return None
    file = Path(spec.origin).resolve()
    return file.parent if spec.submodule_search_locations else file


def _hash(file: Path) -> str | None:
    """Return the file's hash as an installer records it, or None if there is no such file."""
    if not file.exists():
        return None
    return "sha256=" + urlsafe_b64encode(hashlib.sha256(file.read_bytes()).digest()).decode().rstrip("=")
