"""The `precedent` command, which `manage.py` also runs."""

import os
import sys
from pathlib import Path

from django import get_version
from django.core.exceptions import ImproperlyConfigured
from django.core.management import execute_from_command_line
from platformdirs import user_data_path

from config.name_clashes import check_package_names


def main(default_data_dir: Path | None = None) -> None:
    """Run the management command that the command line names."""
    check_package_names()
    if sys.argv[1:] in (["--version"], ["version"]):  # which Django would answer with its own
        from core.build import build_version  # only now that `core` is known to be ours

        sys.stdout.write(f"Precedent {build_version()}, on Django {get_version()}\n")
        return
    os.environ.setdefault("DJANGO_SETTINGS_MODULE", "config.settings")
    os.environ.setdefault("PRECEDENT_DATA_DIR", str(default_data_dir or user_data_path("precedent")))
    try:
        execute_from_command_line(sys.argv)
    except ImproperlyConfigured as error:
        sys.exit(str(error))
