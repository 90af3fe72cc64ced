"""A PostgreSQL and a Redis that belong to one test run, so that they can be stopped and restarted."""

import getpass
import os
import shutil
import subprocess
import tempfile
from pathlib import Path

import pytest
import redis

from tests.clients import eventually
from tests.servers import free_port


def postgres_program(name):
    installed = sorted(Path("/usr/lib/postgresql").glob(f"*/bin/{name}"), key=lambda path: float(path.parts[-3]))
    return installed[-1] if installed else shutil.which(name) or missing(name)


def missing(name):
    (pytest.fail if os.environ.get("CI") else pytest.skip)(f"{name} is not installed")


class Postgres:
    def __init__(self):
        self.folder, self.port = Path(tempfile.mkdtemp(prefix="precedent-postgres-")), free_port()
        self.user = "postgres" if os.geteuid() == 0 else getpass.getuser()  # it refuses to run as root
        self.url = f"postgres://precedent@127.0.0.1:{self.port}/postgres"
        shutil.chown(self.folder, self.user)
        self._run("initdb", "--auth=trust", "--username=precedent", "--encoding=UTF8", "--no-locale", "--no-sync")

    def start(self):
        options = f"-p {self.port} -k {self.folder} -c listen_addresses=127.0.0.1"
        self._run("pg_ctl", "start", "--wait", "--log", self.folder / "log", "--options", options)

    def stop(self):
        """Without a checkpoint, as in a crash."""
        self._run("pg_ctl", "stop", "--wait", "--mode", "immediate", check=False)

    def remove(self):
        self.stop()
        shutil.rmtree(self.folder)

    def _run(self, program, *arguments, check=True):
        as_owner = {"user": self.user} if os.geteuid() == 0 else {}
        command = [postgres_program(program), "--pgdata", self.folder / "data", *arguments]
        subprocess.run(command, check=check, cwd=self.folder, stdout=subprocess.DEVNULL, **as_owner)


class Redis:
    def __init__(self):
        self.port = free_port()
        self.url = f"redis://127.0.0.1:{self.port}/0"

    def start(self):
        program = shutil.which("redis-server") or missing("redis-server")
        command = [program, "--port", str(self.port), "--bind", "127.0.0.1", "--save", ""]
        self.process = subprocess.Popen(command, stdout=subprocess.DEVNULL, cwd=tempfile.gettempdir())
        eventually(self._answers)

    def stop(self):
        self.process.kill()
        self.process.wait()

    def _answers(self):
        try:
            return redis.Redis("127.0.0.1", self.port).ping()
        except redis.ConnectionError:
            return False
