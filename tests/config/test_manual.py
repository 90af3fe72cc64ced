"""Checks the manual against the code, wherever that is cheap."""

import ast
import re
import warnings
from pathlib import Path

import pytest
from django.conf import settings
from django.core.management import BaseCommand, get_commands, load_command_class

from core.permissions import ADMIN_ROLE, BUILT_IN_ROLES, Permission
from jobs.kinds import KINDS

ROOT = Path(__file__).parents[2]
PAGES = sorted([*ROOT.glob("*.md"), *ROOT.glob("docs/*.md")])
MANUAL = "\n".join(page.read_text() for page in PAGES)
EXAMPLE_APP = "notes"  # which the pages for contributors build
COMMANDS = sorted(name for name, app in get_commands().items() if app in settings.PROJECT_APPS)

each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)


def read(name):
    return (ROOT / name).read_text()


def without_blocks(page):
    return re.sub(r"```.*?```", "", page.read_text(), flags=re.DOTALL)


def anchors(page):
    headings = re.findall(r"^#+ (.+)$", without_blocks(page), re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


def links(page):
    """The file and the heading of each link within the project."""
    prose = re.sub(r"`[^`\n]*`", "", without_blocks(page))
    found = re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", prose)
    return [((page.parent / name).resolve() if name else page, anchor) for name, anchor in found]


def first_cells(name):
    """The names in the first column of a page's tables."""
    cells = re.findall(r"^\| (`.+?) \|", read(name), re.MULTILINE)
    return {word for cell in cells for word in re.findall(r"`(\w+)", cell)}


def flags(command):
    return set(command.create_parser("precedent", "any")._option_string_actions)


@each_page
def test_links_lead_to_files_and_headings_that_exist(page):
    for target, anchor in links(page):
        assert target.exists(), target
        assert not anchor or anchor in anchors(target), f"{target.name}#{anchor}"


def test_the_readme_links_to_every_page():
    readme = ROOT / "README.md"
    assert set(PAGES) - {target for target, _ in links(readme)} == {readme}


@each_page
def test_paths_in_the_source_exist(page):
    folders = "|".join([*settings.PROJECT_APPS, "tabular", "tests", "templates", "static", "editor", "deploy", r"\.ci"])
    paths = re.findall(rf"`((?:{folders})/[\w./-]*)`", without_blocks(page))
    assert [path for path in paths if not (ROOT / path).exists()] == []


def test_import_lines_import_without_a_warning():
    blocks = re.findall(r"```python\n(.*?)```", MANUAL, re.DOTALL)
    programs = [ast.parse(block) for block in blocks if re.search(r"^from \S+ import", block, re.MULTILINE)]
    imports = [node for program in programs for node in program.body if isinstance(node, ast.ImportFrom)]
    assert len(imports) > 30
    with warnings.catch_warnings():
        warnings.simplefilter("error")  # a name that has moved still imports, but warns
        for node in imports:
            if not node.module.startswith(f"{EXAMPLE_APP}."):
                exec(ast.unparse(node), {})


def test_every_permission_is_listed_with_its_built_in_roles():
    rows = re.findall(r"^\| `(\w+)` \|[^|\n]+\|([^|\n]*)\|$", read("docs/permissions.md"), re.MULTILINE)
    roles = {name: held for name, (_, held) in BUILT_IN_ROLES.items() if name != ADMIN_ROLE}
    assert {name: set(re.findall(r"`(\w+)`", cell)) for name, cell in rows} == {
        permission.value: {name for name, held in roles.items() if permission in held} for permission in Permission
    }


def test_the_settings_listed_are_those_that_are_read():
    source = "".join(path.read_text() for path in (ROOT / "config").glob("*.py"))
    in_code = set(re.findall(r'"(PRECEDENT_\w+|DATABASE_URL|REDIS_URL)"', source))
    assert first_cells("docs/configuration.md") == in_code
    deploy = "".join(path.read_text() for path in (ROOT / "deploy").glob("[!.]*"))
    assert set(re.findall(r"PRECEDENT_\w+", MANUAL + deploy)) <= in_code


@pytest.mark.parametrize("name", COMMANDS)
def test_every_command_is_listed_and_its_flags_are_explained(name):
    assert name in first_cells("docs/commands.md")
    own = flags(load_command_class(get_commands()[name], name)) - flags(BaseCommand())
    assert own - set(re.findall(r"--[\w-]+", MANUAL)) == set()


def test_the_commands_in_examples_exist_with_their_flags():
    calls = re.findall(
        r"(?:^|`|exec web |/bin/python )(?:precedent|manage\.py) (\w+)((?:\\\n|[^\n`#])*)", MANUAL, re.MULTILINE
    )
    assert len(calls) > 20
    for name, arguments in calls:
        assert set(re.findall(r"--[\w-]+", arguments)) <= flags(load_command_class(get_commands()[name], name)), name


def test_every_kind_of_job_is_listed():
    ours = {name for name, kind in KINDS.items() if not kind.run.__module__.startswith("tests.")}
    assert first_cells("docs/jobs.md") == ours


def test_the_metrics_listed_are_those_that_are_served():
    served = set(re.findall(r'"(precedent_\w+)"', read("config/metrics.py")))
    listed = {name.removesuffix("_total") for name in first_cells("docs/monitoring.md")}
    assert listed == served


def test_the_packages_are_listed_in_their_order():
    listed = re.findall(r"^\| `(\w+)` \|", read("docs/architecture.md"), re.MULTILINE)
    assert listed == [*settings.PROJECT_APPS, "tabular"]
