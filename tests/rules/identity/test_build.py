"""The version that `healthz` reports, wherever the code has been put."""

import os
import re
import runpy
import shutil
import subprocess

import pytest

from core import build

needs_git = pytest.mark.skipif(not shutil.which("git"), reason="git is not installed")


def version_in(root, stamp=None):
    (root / "accounts").mkdir(parents=True, exist_ok=True)
    if stamp:
        (root / "accounts" / build.STAMP.name).write_text(stamp)
    return runpy.run_path(shutil.copy(build.__file__, root / "accounts"))["build_version"]()


def git(root, *arguments):
    who = ["-c", "user.name=Test", "-c", "user.email=test@example.com"]
    env = {"PATH": os.environ["PATH"], "GIT_COMMITTER_DATE": "1767225600 +0000"}
    return subprocess.check_output(["git", *who, *arguments], cwd=root, env=env, text=True).strip()


@pytest.fixture
def checkout(tmp_path):
    git(tmp_path, "init", "--quiet")
    git(tmp_path, "commit", "--allow-empty", "--message", "First")
    return tmp_path


@needs_git
def test_a_checkout_gives_its_tag_commit_and_time(checkout):
    commit = git(checkout, "rev-parse", "--short", "HEAD")
    assert version_in(checkout) == f"{commit}.1767225600"
    git(checkout, "tag", "v1.2")
    assert version_in(checkout) == f"v1.2.{commit}.1767225600"


def test_a_built_package_gives_its_stamp(tmp_path):
    assert version_in(tmp_path, stamp="v1.2.abc1234.1767225600\n") == "v1.2.abc1234.1767225600"


@needs_git
def test_a_bare_copy_does_not_borrow_the_version_of_a_repository_around_it(checkout):
    assert re.fullmatch(r"unknown\.\d{10}", version_in(checkout / "site-packages"))
