"""Starts the installed `precedent` command. It lies outside `config`, because another package may have that name."""

import runpy
from pathlib import Path

__all__ = ["main"]

try:
    from config.cli import main
except Exception:
    runpy.run_path(str(Path(__file__).parent / "config" / "name_clashes.py"))["check_package_names"]()
    raise
