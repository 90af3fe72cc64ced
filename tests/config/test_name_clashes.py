"""Starting beside another package that has one of our names. `.ci/packaging` does it with pip and a real package."""

import hashlib
import os
import subprocess
import sys
import tomllib
from base64 import urlsafe_b64encode

import pytest

from tests.servers import ROOT

PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())
PACKAGES = PROJECT["tool"]["importlinter"]["root_packages"]
MODULE, FUNCTION = PROJECT["project"]["scripts"]["precedent"].split(":")

STARTS = {
    "precedent": ["-c", f"from {MODULE} import {FUNCTION}; {FUNCTION}()", "--version"],
    "wsgi": ["-c", "import config.wsgi"],
    "asgi": ["-c", "import config.asgi"],
    "celery": ["-m", "celery", "--app", "config.celery", "report"],
    "another program": ["-c", "import django; django.setup()"],
}
BROKEN = "print 'written for Python 2'"


def install(folder, distribution, files):
    """Do what pip does: write the files over whatever is there, and record them."""
    rows = []
    for name, text in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text)
        digest = urlsafe_b64encode(hashlib.sha256(text.encode()).digest()).decode().rstrip("=")
        rows.append(f"{name},sha256={digest},{len(text.encode())}\n")
    (information := folder / f"{distribution}-1.0.dist-info").mkdir()
    (information / "METADATA").write_text(f"Metadata-Version: 2.1\nName: {distribution}\nVersion: 1.0\n")
    (information / "RECORD").write_text("".join(rows))


def our_files():
    paths = [ROOT / f"{MODULE}.py", *(path for name in PACKAGES for path in (ROOT / name).rglob("*.py"))]
    return {path.relative_to(ROOT).as_posix(): path.read_text() for path in paths}


@pytest.fixture
def site(tmp_path):
    """A folder that Precedent is installed in."""
    install(tmp_path / "site", "precedent", our_files())
    return tmp_path / "site"


@pytest.fixture
def start(tmp_path):
    def run(arguments, *python_path):
        variables = {
            "DJANGO_SETTINGS_MODULE": "config.settings",
            "PRECEDENT_DATA_DIR": str(tmp_path / "data"),
            "PYTHONPATH": os.pathsep.join(map(str, python_path)),
        }
        command = [sys.executable, *arguments]
        return subprocess.run(command, cwd=tmp_path, env=os.environ | variables, capture_output=True, text=True)

    return run


def refusal(done):
    assert done.returncode == 1
    assert done.stderr.startswith("Precedent cannot start"), done.stderr
    assert "virtual environment of its own" in done.stderr
    return done.stderr


def test_an_installation_beside_unrelated_packages_starts_and_says_nothing(site, start):
    install(site, "rulesets", {"rulesets/__init__.py": "", "rulesets/rules/__init__.py": ""})
    done = start(STARTS["precedent"], site)
    assert (done.returncode, done.stderr, done.stdout.split()[0]) == (0, "", "Precedent")


@pytest.mark.parametrize("way", STARTS)
def test_every_way_of_starting_refuses_before_it_imports_a_damaged_package(site, start, way):
    install(site, "other", {"core/__init__.py": BROKEN})
    assert f"The package other 1.0 has put its own files in {site / 'core'}." in refusal(start(STARTS[way], site))


def test_each_of_our_names_is_checked(site, start):
    install(site, "other", {f"{name}/__init__.py": BROKEN for name in PACKAGES})
    message = refusal(start(STARTS["precedent"], site))
    assert [name for name in PACKAGES if f"own files in {site / name}." not in message] == []


def test_files_of_a_package_that_was_installed_first_are_noticed(tmp_path, start):
    install(tmp_path / "site", "rules", {"rules/__init__.py": "", "rules/contrib/admin.py": ""})
    install(tmp_path / "site", "precedent", our_files())
    assert "The package rules 1.0" in refusal(start(STARTS["precedent"], tmp_path / "site"))


def test_a_package_without_a_record_of_its_files_is_noticed(site, start):
    install(site, "rules", {"rules/__init__.py": ""})
    (site / "rules-1.0.dist-info/RECORD").unlink()
    (site / "rules-1.0.dist-info/top_level.txt").write_text("rules\n")
    assert "The package rules 1.0" in refusal(start(STARTS["precedent"], site))


@pytest.mark.parametrize("damage", [lambda file: file.unlink(), lambda file: file.write_text("VERSION = 3")])
def test_damage_that_outlasts_the_other_package_is_noticed(site, start, damage):
    damage(site / "rules/__init__.py")
    assert "rules/__init__.py has been replaced or deleted" in refusal(start(STARTS["precedent"], site))


@pytest.mark.parametrize(("file", "found"), [("config/__init__.py", "config"), ("jobs.py", "jobs.py")])
def test_a_package_or_module_that_python_finds_before_ours_is_named(tmp_path, start, file, found):
    install(tmp_path / "earlier", "other", {file: ""})
    message = refusal(start(STARTS["precedent"], tmp_path / "earlier", ROOT))
    assert f"at {tmp_path / 'earlier' / found}, and not at {ROOT}" in message


def test_a_checkout_hides_the_other_package_so_it_only_warns(tmp_path, start):
    install(tmp_path / "site", "rules", {"rules/__init__.py": BROKEN})
    done = start([ROOT / "manage.py", "--version"], tmp_path / "site")
    assert done.returncode == 0
    [warning] = done.stderr.splitlines()
    assert "`rules` hides that of the package rules 1.0" in warning


def test_another_fault_in_starting_is_not_taken_for_a_clash(site, start):
    (site / "config/cli.py").write_text("")
    assert "cannot import name 'main'" in start(STARTS["precedent"], site).stderr
