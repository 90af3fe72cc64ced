"""Lists the releases whose promises are tested, and installs them from the repository's history."""

import json
import os
import subprocess
import sys
import tempfile
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import pytest

from tests.servers import ROOT

# A tag or a commit. To add a release, add a line.
RELEASES = [
    "d17a63d",
]


@dataclass
class Version:
    """A tree of Precedent's source, and a Python that has its dependencies."""

    root: Path
    python: str = sys.executable

    @cached_property
    def interface(self):
        """What this version offers and stores, as `interface.py` reports it."""
        with tempfile.TemporaryDirectory() as data:
            variables = {"DJANGO_SETTINGS_MODULE": "config.settings", "PRECEDENT_DATA_DIR": data}
            script = Path(__file__).with_name("interface.py")
            return json.loads(
                _run(self.python, "-P", script, env=os.environ | variables | {"PYTHONPATH": str(self.root)})
            )

    def migrations(self):
        """Return the text of each migration, by its path."""
        return {str(path.relative_to(self.root)): path.read_text() for path in self.root.glob("*/migrations/0*.py")}

    def pins(self):
        return set((self.root / "requirements/base.txt").read_text().splitlines())


PRESENT = Version(ROOT)


def install(release, folder):
    """Put a release in the folder and return it. It gets its own environment only if ours lacks one of its pins."""
    if subprocess.run(["git", "-C", ROOT, "cat-file", "-e", release], capture_output=True).returncode:
        (pytest.fail if os.environ.get("CI") else pytest.skip)(f"{release} is not in this clone: git fetch --unshallow")
    version = Version(folder / "source")
    version.root.mkdir()
    _run("git", "-C", ROOT, "archive", "--output", folder / "source.tar", release)
    _run("tar", "--extract", "--file", folder / "source.tar", "--directory", version.root)
    if not version.pins() <= PRESENT.pins():
        _run(sys.executable, "-m", "venv", folder / "venv")
        version.python = str(folder / "venv/bin/python")
        _run(version.python, "-m", "pip", "install", "--requirement", version.root / "requirements/base.txt")
    return version


def _run(*command, env=None):
    done = subprocess.run(command, env=env, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr[-3000:]
    return done.stdout
