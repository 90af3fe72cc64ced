"""Finds the parts of Precedent's apps by their names, so that adding one changes no shared list."""

from collections.abc import Iterator
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path
from types import ModuleType

from django.apps import apps
from django.conf import settings


def import_pages() -> None:
    """Import every module that is named `admin` or lies in a folder of that name, which registers its pages."""
    for name in settings.PROJECT_APPS:
        folder = Path(apps.get_app_config(name).path)
        for path in sorted(folder.rglob("*.py")):
            parts = path.relative_to(folder).with_suffix("").parts
            if "admin" in parts and parts[-1] != "__init__":
                import_module(".".join([name, *parts]))


def app_modules(module: str) -> Iterator[ModuleType]:
    """Import and yield the module of that name from each app that has one, the highest app first."""
    for name in settings.PROJECT_APPS:
        if find_spec(f"{name}.{module}"):
            yield import_module(f"{name}.{module}")
