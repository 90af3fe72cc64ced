import logging
import os
import socket
import sys
import tempfile
from argparse import ArgumentParser
from typing import Any

import httpx
from django.core.management import CommandError
from django.db import connections

from config.celery import JOB_QUEUE, QUICK_QUEUE
from config.databases import migrate
from config.demo import demo_instructions, demo_prepare
from config.server.supervisor import GRACE_SECONDS, child_environment, supervise
from config.stored_secrets import secrets_check
from core.commands.base import PlainCommand
from core.errors import Unavailable

logger = logging.getLogger(__name__)

CELERY = [sys.executable, "-m", "celery", "--app", "config.celery", "--quiet"]
QUICK_WORKERS = 2
EVERY_INTERFACE = {"0.0.0.0": "127.0.0.1", "::": "::1"}  # noqa: S104 - only to print an address that can be opened


class Command(PlainCommand):
    help = "Migrate, then run the web workers, the background workers and their scheduler until interrupted."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("--host", default="127.0.0.1")
        parser.add_argument("--port", type=int, default=8888)
        parser.add_argument("--workers", type=int, default=min(os.cpu_count() or 1, 4), help="web processes")
        parser.add_argument("--job-workers", type=int, default=2, help="processes for backtests, uploads and the like")
        parser.add_argument("--demo", action="store_true", help="create the demo organisation and print its sign-in")
        parser.add_argument("--web-only", action="store_true", help="leave Celery to be run separately")

    def handle(
        self, *, host: str, port: int, workers: int, job_workers: int, demo: bool, web_only: bool, **options: Any
    ) -> None:
        for option, count in (("--workers", workers), ("--job-workers", job_workers)):
            if count < 1:
                raise CommandError(f"{option} must be 1 or more.")
        _free_address(host, port)  # before the slow steps, and again after them
        shown = EVERY_INTERFACE.get(host, host)
        address = f"http://[{shown}]:{port}" if ":" in shown else f"http://{shown}:{port}"

        migrate()
        try:
            secrets_check()
        except Unavailable as error:  # decisions need no stored secret, so they go on
            logger.error("%s Until then, webhooks, AI drafts or the identity API's encrypted mode will fail.", error)
        greeting = f"Precedent is serving at {address}"
        if demo:
            greeting += "\n\n" + demo_instructions(demo_prepare(), address)
        connections.close_all()

        def announce() -> bool:
            try:
                httpx.get(f"{address}/ping", timeout=1, trust_env=False, verify=False)  # noqa: S501 - plain HTTP
            except httpx.TransportError:
                return False
            self.stdout.write(greeting)
            self.stdout.flush()
            return True

        commands = {"web server": _web_server(_free_address(host, port), port, workers)}
        if not web_only:
            commands["job worker"] = worker_command(JOB_QUEUE, job_workers)
            commands["task worker"] = worker_command(QUICK_QUEUE, QUICK_WORKERS)
            commands["scheduler"] = [*CELERY, "beat"]
        with tempfile.TemporaryDirectory(prefix="precedent-metrics-") as metrics:  # where web workers pool theirs
            supervise(commands, {**_environment(address), "PROMETHEUS_MULTIPROC_DIR": metrics}, announce=announce)


def _free_address(host: str, port: int) -> str:
    """Return the host's IP address. Granian would silently share a port with a server that is already on it."""
    if not 1 <= port <= 65535:
        raise CommandError("--port must be from 1 to 65535.")
    try:
        with socket.create_server((host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET) as probe:
            return str(probe.getsockname()[0])
    except OSError as error:
        raise CommandError(f"Cannot listen on {host}, port {port}: {error.strerror}.") from error


def _web_server(ip: str, port: int, workers: int) -> list[str]:
    return [
        *(sys.executable, "-m", "granian", "config.asgi:application", "--interface", "asginl"),
        *("--host", ip, "--port", str(port), "--workers", str(workers), "--log-level", "warning"),
        *("--respawn-failed-workers", "--respawn-interval", "0.5", "--workers-kill-timeout", str(GRACE_SECONDS - 5)),
    ]


def worker_command(queue: str, processes: int) -> list[str]:
    return [
        *(*CELERY, "worker", "--queues", queue, "--hostname", f"{queue}@%h", "--concurrency", str(processes)),
        *("--without-mingle", "--without-gossip", "--without-heartbeat"),
    ]


def _environment(address: str) -> dict[str, str]:
    return {
        "PRECEDENT_PUBLIC_URL": address,
        **os.environ,
        **child_environment(),
        "CELERY_SKIP_CHECKS": "1",  # they import every view, which a worker has no other use for
    }
