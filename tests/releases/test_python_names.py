"""Every line of released-python.txt still works. A name that has moved warns, and says where it is now."""

import inspect
import os
import subprocess
import sys
import warnings
from importlib import import_module
from pkgutil import resolve_name

import pytest
from django.conf import settings
from django.db.migrations.loader import MigrationLoader
from django.utils.module_loading import import_string

from core.moved import MOVED
from tests.releases.interface import parameters, released_names
from tests.servers import ROOT

# Importing these starts an application, which only a process of its own may do.
APPLICATIONS = ("config.asgi", "config.wsgi")
NAMES = [line for line in released_names() if line[0] not in APPLICATIONS]
# The first release let a program import these before `django.setup()`, and with no settings.
WITHOUT_DJANGO = (
    *("accounts.actor", "accounts.errors", "accounts.permissions", "config.cli", "rules.engine", "tabular"),
    *("accounts.admin.buttons", "accounts.admin.listing", "accounts.admin.places"),
)


def run(source):
    """Run the source as the second line of program.py. Return its variables, and its warnings with their places."""
    variables = {}
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        exec(compile(f"\n{source}", "program.py", "exec"), variables)
    return variables, {(each.category, each.filename, each.lineno, str(each.message)) for each in caught}


def run_alone(source, tmp_path):
    variables = {name: value for name, value in os.environ.items() if name != "DJANGO_SETTINGS_MODULE"}
    variables["PRECEDENT_DATA_DIR"] = str(tmp_path)
    done = subprocess.run([sys.executable, "-c", source], cwd=ROOT, env=variables, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done


@pytest.mark.parametrize(("module", "name", "released"), NAMES, ids=[f"{line[0]}.{line[1]}" for line in NAMES])
def test_a_released_name_imports_and_takes_its_parameters(module, name, released):
    import_module(module)  # any warning of a library that it imports is not ours
    variables, caught = run(f"from {module} import {name}")
    old = f"{module}.{name}"
    if old in MOVED or module in MOVED:
        new = MOVED.get(old) or f"{MOVED[module]}.{name}"
        assert caught == {(DeprecationWarning, "program.py", 2, f"{old} has moved to {new}.")}
        assert variables[name] is resolve_name(new)
    else:
        assert caught == set()
    if released or inspect.isfunction(variables[name]):
        now = parameters(variables[name])
        assert [each for each in now["by keyword"] if each in released] == released
        assert set(now["required"]) <= set(released)


def test_the_applications_import(tmp_path):
    lines = [
        f"from {module} import {name}; assert callable({name})"
        for module, name, _ in released_names()
        if module in APPLICATIONS
    ]
    assert len(lines) == len(APPLICATIONS)
    run_alone("\n".join(lines), tmp_path)


@pytest.mark.parametrize("module", WITHOUT_DJANGO)
def test_a_module_that_needed_no_setup_still_needs_none(module, tmp_path):
    names = ", ".join(name for home, name, _ in NAMES if home == module)
    run_alone(f"from {module} import {names}", tmp_path)


def test_a_script_is_shown_the_warning_without_asking(tmp_path):
    shown = run_alone("\nfrom accounts.errors import Refused", tmp_path).stderr
    assert shown.startswith(
        "<string>:2: DeprecationWarning: accounts.errors.Refused has moved to core.errors.SoftRefusal."
    )


def test_one_import_warns_once():
    with pytest.warns(DeprecationWarning, match="has moved") as caught:
        exec("from accounts.errors import Conflict")
    assert len(caught) == 1


@pytest.mark.parametrize(
    "source",
    [
        "import accounts.errors; found = accounts.errors.Refused",
        "import accounts.errors as errors; found = errors.Refused",
        "from accounts import errors; found = errors.Refused",
        "from accounts.errors import *; found = Refused",
    ],
)
def test_every_way_of_importing_finds_a_moved_name(source):
    variables, caught = run(source)
    assert variables["found"] is resolve_name("core.errors.SoftRefusal")
    assert {each[:3] for each in caught} == {(DeprecationWarning, "program.py", 2)}


@pytest.mark.parametrize(
    "source",
    [
        "from accounts.errors import Nothing",
        "from analytics.models import Nothing",
        "import accounts.nothing",
        "import analytics.models.Notification",
    ],
)
def test_a_name_that_never_existed_is_an_import_error(source):
    with pytest.raises(ImportError):
        run(source)


def test_every_new_name_in_the_table_exists():
    assert all(resolve_name(new) for new in MOVED.values())


def test_migrations_and_sessions_find_the_names_that_they_store_without_a_warning():
    with warnings.catch_warnings(action="error"):
        assert import_string("accounts.models.fields.JsonText") is import_string("core.db.fields.JsonText")
        assert MigrationLoader(None).project_state().apps.get_model("evaluation", "Decision")
        assert all(hasattr(import_string(backend), "get_user") for backend in settings.AUTHENTICATION_BACKENDS)
