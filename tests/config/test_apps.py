"""The lists of apps agree, and what each app schedules is run."""

import json
import re
import tomllib

from django.conf import settings

from tests.servers import ROOT, Installation, stop

LINTER = tomllib.loads((ROOT / "pyproject.toml").read_text())["tool"]["importlinter"]
CONTRACTS = {contract["name"]: contract for contract in LINTER["contracts"]}
PACKAGES = [*settings.PROJECT_APPS, "tabular"]  # which is plain Python, and no app

# Celery's own beat command. Its scheduler prints the entries that it has loaded, and then ends the process.
BEAT = """
import json, os
from celery.__main__ import main
from celery.signals import beat_init

@beat_init.connect
def report(sender, **_):
    entries = [e for e in sender.scheduler.schedule.values() if not e.task.startswith("celery.")]
    print(json.dumps({e.task: e.schedule.seconds for e in entries if e.task in sender.app.tasks}), flush=True)
    os._exit(0)

main()
"""


def test_the_settings_list_every_package():
    assert {path.parent.name for path in ROOT.glob("*/__init__.py")} - {"tests"} == set(PACKAGES)


def test_the_import_linter_has_the_same_packages_in_the_same_order():
    assert CONTRACTS["An app imports only those below it"]["layers"] == PACKAGES
    assert sorted(LINTER["root_packages"]) == sorted(PACKAGES)
    assert sorted(CONTRACTS["No module imports itself by way of others"]["ancestors"]) == sorted(PACKAGES)


def test_the_import_linter_checks_the_layers_of_every_folder_that_has_services():
    found = [
        path for name in PACKAGES for pattern in ("services", "services.py") for path in (ROOT / name).rglob(pattern)
    ]
    folders = {".".join(path.parent.relative_to(ROOT).parts) for path in found}
    assert (
        folders - set(CONTRACTS["Inside an app, the edges call services and services use models"]["containers"])
        == set()
    )


def test_a_real_scheduler_has_every_periodic_task(tmp_path):
    # As `serve` starts it: the checks that this skips would import modules that the scheduler must find for itself.
    installation = Installation(tmp_path, CELERY_SKIP_CHECKS="1")
    beat = installation.start("-c", BEAT, "--app", "config.celery", "--quiet", "beat")
    try:
        assert beat.wait(90) == 0, installation.output()
    finally:
        stop(beat)
    scheduled = json.loads(installation.output().splitlines()[-1])

    # From the source, so that a task in a module which the scheduler never imports is counted too.
    source = "".join(path.read_text() for name in PACKAGES for path in (ROOT / name).rglob("*.py"))
    assert len(scheduled) == len(re.findall(r"^@periodic_task\(", source, re.MULTILINE))
    assert scheduled["jobs.tasks.sweep_jobs"] == 10
    assert scheduled["evaluation.tasks.purge_leftovers"] == 600  # a name that is not its function's
