"""Stamps a wheel or a source archive with its build version, which an installation has no git to ask for."""

import os
import runpy
import time
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface


class StampHook(BuildHookInterface):
    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        build = runpy.run_path(str(Path(self.root, "core", "build.py")))
        self.folder = TemporaryDirectory()
        if version == "editable":
            return
        source = build["build_version"]().rpartition(".")[0]
        stamp = Path(self.folder.name, "stamp")
        stamp.write_text(f"{source}.{os.environ.get('SOURCE_DATE_EPOCH') or int(time.time())}\n")
        build_data["force_include"][str(stamp)] = build["STAMP"].relative_to(self.root).as_posix()

    def finalize(self, version: str, build_data: dict[str, Any], artifact_path: str) -> None:
        self.folder.cleanup()
