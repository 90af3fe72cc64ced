"""Webhook deliveries to a TLS receiver on this machine, and what they cost decisions. It needs DATABASE_URL.

The receiver shares the processors with the server, as a real one would not, so it does as little as it can.
"""

import argparse
import asyncio
import multiprocessing
import os
import re
import socket
import ssl
import statistics
import tempfile
import time
from contextlib import contextmanager
from pathlib import Path

import uvloop

from tests.benchmarks import load, workload
from tests.clients import eventually
from tests.receivers import SUBSCRIPTIONS, receiver_certificate, trusting_receivers
from tests.servers import descendants, serving

LENGTH = re.compile(rb"Content-Length: (\d+)")
BACKLOG = re.compile(r'^precedent_deliver(?:y_wait_seconds|ies{state="pending"}) (.+)', re.MULTILINE)


@contextmanager
def counting_receiver():
    """Yield the URL of a receiver in a process of its own, and its count of requests."""
    forking = multiprocessing.get_context("fork")
    count, tls = forking.RawValue("q"), ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    receiver_certificate().configure_cert(tls)

    class Counter(asyncio.Protocol):
        def connection_made(self, transport):
            self.transport, self.data = transport, b""

        def data_received(self, data):
            self.data += data
            head, is_whole, body = self.data.partition(b"\r\n\r\n")
            if is_whole and len(body) == int(LENGTH.search(head)[1]):
                self.data = b""
                count.value += 1
                self.transport.write(b"HTTP/1.1 204 No Content\r\n\r\n")

    async def receive():
        await (await asyncio.get_running_loop().create_server(Counter, sock=listener, ssl=tls)).serve_forever()

    with socket.create_server(("127.0.0.1", 0)) as listener:
        process = forking.Process(target=lambda: uvloop.run(receive()), daemon=True)
        process.start()
        try:
            yield f"https://127.0.0.1:{listener.getsockname()[1]}/", count
        finally:
            process.kill()


def processor_seconds(pid):
    user, system = Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[11:13]
    return (int(user) + int(system)) / os.sysconf("SC_CLK_TCK")


class DeliveryBench:
    def __init__(self, server, url, count, options):
        self.server, self.count, self.options = server, count, options
        self.plain, self.org = server.new_org(at_once=2), server.new_org()
        for org in (self.plain, self.org):
            load.install_workload(org, 0)
            for logic in workload.rules(50):
                org.rule(logic.replace("!CANCEL", "!HOLD"))
        # The same rules give both the same outcomes, but in this one those open no case.
        self.plain.ok("PUT", "/settings/runtime", {"neutral_outcome": "HOLD"})
        self.without, self.subscribed = load.decisions(self.plain), load.decisions(self.org)
        config = {"url": url, "secret": "whsec_YmVuY2htYXJr"}
        self.org.ok("POST", SUBSCRIPTIONS, {"name": "All", "destination_type": "webhook", "config": config})
        self.sender = eventually(
            lambda: next((pid for pid, line in descendants(server.process.pid).items() if line.endswith(" deliver")), 0)
        )

    def first_attempt(self):
        waits = []
        for number in range(10):
            self._drain()
            time.sleep(number * 0.05)  # to meet the sender at every point of its round
            before = self.count.value
            self.org.decide(self.subscribed.bodies[number]["event_data"])
            started = time.monotonic()
            while self.count.value == before:
                assert time.monotonic() < started + 60, self.server.output()
                time.sleep(0.005)
            waits.append(time.monotonic() - started)
        print(f"First attempt: median {statistics.median(waits):.2f} s, longest {max(waits):.2f} s (target: 2 s)")

    def under_load(self):
        self._drain()
        ratios = []
        for _ in range(self.options.rounds):
            without = self.without.run(self.options.seconds).per_second
            first, used = self.count.value, processor_seconds(self.sender)
            subscribed = self.subscribed.run(self.options.seconds).per_second
            during = self.count.value
            seconds, total = self._drain(), self.count.value
            each = (processor_seconds(self.sender) - used) / (total - first) * 1e6
            ratios.append(subscribed / without)
            print(
                f"Decisions: {subscribed:.0f}/s against {without:.0f}/s. Deliveries: "
                f"{(during - first) / self.options.seconds:.0f}/s meanwhile, then {(total - during) / seconds:.0f}/s "
                f"(target: 500), at {each:.0f} microseconds each in the sender",
                flush=True,
            )
        cases = [org.ok("GET", "/cases")["total"] for org in (self.org, self.plain)]
        assert cases[0] > cases[1] == 0, cases
        print(f"With cases and a subscriber: {statistics.median(ratios):.0%} of the rate without (target: 80%)")

    def _has_backlog(self):
        metrics = self.org.http.get("/metrics", headers={"Authorization": "Bearer bench"}).text
        return any(map(float, BACKLOG.findall(metrics)))

    def _drain(self):
        """Wait until no delivery is left. Return how long they went on arriving."""
        started = changed = time.monotonic()
        seen = self.count.value
        while time.monotonic() < changed + 1 or self._has_backlog():
            assert time.monotonic() < changed + 120, self.server.output()
            time.sleep(0.02)
            if self.count.value != seen:
                seen, changed = self.count.value, time.monotonic()
        return max(changed - started, 0.02)


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--seconds", type=int, default=10)
    parser.add_argument("--rounds", type=int, default=3)
    options = parser.parse_args()
    if not os.environ.get("DATABASE_URL"):
        parser.error("Set DATABASE_URL to a PostgreSQL server on which databases may be created.")
    with (
        counting_receiver() as (url, count),
        tempfile.TemporaryDirectory() as folder,
        serving(folder, "--workers", "2", PRECEDENT_METRICS_TOKEN="bench", **trusting_receivers()) as server,
    ):
        bench = DeliveryBench(server, url, count, options)
        bench.first_attempt()
        bench.under_load()


if __name__ == "__main__":
    main()
