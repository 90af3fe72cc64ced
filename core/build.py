"""Finds this build's version. The build hook runs this file too, so it may import only the standard library."""

import subprocess
from functools import cache
from pathlib import Path

STAMP = Path(__file__).with_name("build.txt")


@cache
def build_version() -> str:
    """Return `<tag>.<commit>.<epoch seconds>`, without the tag if there is none.

    A built package reads it from its stamp file, and a checkout asks git.
    """
    if STAMP.exists():
        return STAMP.read_text().strip()
    root = STAMP.parent.parent
    # Without this check, git would describe any repository that an installation happens to lie in.
    if (root / ".git").exists() and (commit := _git(root, "log", "-1", "--no-show-signature", "--format=%h.%ct")):
        return ".".join(filter(None, [_git(root, "describe", "--tags", "--abbrev=0"), commit]))
    return f"unknown.{int(Path(__file__).stat().st_mtime)}"


def _git(root: Path, *arguments: str) -> str:
    command = ["git", "-C", str(root), *arguments]
    try:
        return subprocess.run(command, capture_output=True, text=True, check=True, timeout=5).stdout.strip()  # noqa: S603
    except (OSError, subprocess.SubprocessError):
        return ""
