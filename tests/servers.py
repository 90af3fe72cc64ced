"""Real installations: a data folder and a database of their own, and processes started with `manage.py`."""

import json
import os
import signal
import socket
import subprocess
import sys
import uuid
from contextlib import contextmanager
from pathlib import Path
from urllib.parse import urlsplit

import psycopg

from tests.clients import PASSWORD, Org, eventually

ROOT = Path(__file__).resolve().parent.parent
ORGS_AT_ONCE = 40

# One process creates a whole batch, because starting Django costs more than creating an organisation.
BOOTSTRAP = """
import sys
from django.core.management import call_command
for name in sys.stdin.read().split():
    call_command("bootstrap_org", "--json", name=name, admin_email=f"admin@{name}.example.com", admin_password=%r)
"""


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return probe.getsockname()[1]


class Installation:
    """It uses PostgreSQL and Redis when the tests themselves were given them."""

    def __init__(self, folder, **variables):
        self.folder, self.key = Path(folder), f"precedent_{uuid.uuid4().hex[:12]}"
        self.root, self.python = ROOT, sys.executable  # a test of upgrading changes them
        self.port = free_port()
        self.url = f"http://127.0.0.1:{self.port}"
        self.log = self.folder / "output.log"
        self.env = {
            **os.environ,
            "DJANGO_SETTINGS_MODULE": "config.settings",
            "PRECEDENT_DATA_DIR": str(self.folder),
            "PRECEDENT_AI_BASE_URL": f"http://127.0.0.1:{free_port()}",  # no test may reach a real provider
            "PRECEDENT_WEBHOOK_HOSTS": "127.0.0.1",  # nor a real receiver
            "PRECEDENT_WEBHOOK_NETWORKS": "",
            "PRECEDENT_REDIS_PREFIX": self.key,
            **variables,
        }
        self._postgres = self.env.get("DATABASE_URL", "") if "postgres" in self.env.get("DATABASE_URL", "") else None
        self._processes, self._spare_orgs = [], []

    def __enter__(self):
        if self._postgres:
            self._administer(f"CREATE DATABASE {self.key}")
            self.env["DATABASE_URL"] = urlsplit(self._postgres)._replace(path=f"/{self.key}").geturl()
        return self

    def __exit__(self, *_):
        for process in self._processes:
            stop(process)
        if self._postgres:
            self._administer(f"DROP DATABASE {self.key} WITH (FORCE)")

    def manage(self, *arguments, check=True, stdin=None):
        command = [self.python, "manage.py", *map(str, arguments)]
        done = subprocess.run(
            command, cwd=self.root, env=self.env, input=stdin, capture_output=True, text=True, check=False
        )
        assert not check or done.returncode == 0, done.stderr[-2000:]
        return done

    def start(self, *arguments):
        """Start `python` with these arguments. Its output goes to `log`, and it is stopped with the installation."""
        with self.log.open("a") as log:
            process = subprocess.Popen([self.python, *arguments], cwd=self.root, env=self.env, stdout=log, stderr=log)
        self._processes.append(process)
        return process

    def serve(self, *options, port=None):
        port = port or self.port
        greeting = f"is serving at http://127.0.0.1:{port}"
        earlier = self.output().count(greeting)
        process = self.start("manage.py", "serve", "--port", str(port), *options)

        def has_started():
            assert process.poll() is None, self.output()
            return self.output().count(greeting) > earlier

        eventually(has_started, seconds=300)
        return process

    def output(self):
        return self.log.read_text() if self.log.exists() else ""

    def new_org(self, at_once=ORGS_AT_ONCE):
        if not self._spare_orgs:
            names = [f"org-{uuid.uuid4().hex[:12]}" for _ in range(at_once)]
            lines = self.manage(
                "shell", "-v", "0", "-c", BOOTSTRAP % PASSWORD, stdin=" ".join(names)
            ).stdout.splitlines()
            for name, line in zip(names, lines, strict=True):
                self._spare_orgs.append(Org(name, f"admin@{name}.example.com", PASSWORD, json.loads(line), self.url))
        return self._spare_orgs.pop()

    def _administer(self, statement):
        with psycopg.connect(self._postgres, autocommit=True) as connection:
            connection.execute(statement)


def descendants(pid):
    """Command lines by process id."""
    listing = subprocess.run(
        ["ps", "-eww", "-o", "pid=,ppid=,args="], capture_output=True, text=True, check=True
    ).stdout
    rows = [line.split(None, 2) for line in listing.splitlines()]
    found, parents = {}, {pid}
    while children := {int(child): args for child, parent, args in rows if int(parent) in parents}:
        found |= children
        parents = set(children)
    return found


def web_workers(process):
    return [pid for pid, command in descendants(process.pid).items() if "granian" in command and os.getpgid(pid) != pid]


def running(pids):
    states = subprocess.run(
        ["ps", "-o", "stat=", "-p", ",".join(map(str, pids))], capture_output=True, text=True, check=False
    )
    return [state for state in states.stdout.split() if not state.startswith("Z")]


def stop(process):
    if process.poll() is None:
        process.send_signal(signal.SIGTERM)
        try:
            process.wait(30)
        except subprocess.TimeoutExpired:
            process.kill()


@contextmanager
def serving(folder, *options, **variables):
    with Installation(folder, **variables) as installation:
        installation.process = installation.serve(*options)
        yield installation
