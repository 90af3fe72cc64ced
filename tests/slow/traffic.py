import itertools
import json
import threading
import time

import httpx

from tests.clients import eventually

MAX_REQUESTS = 200_000


class Traffic:
    """Clients that send new transactions until they are stopped, and remember what became of each."""

    def __init__(self, org, clients=6):
        self.org, self.answered, self.unanswered, self.statuses = org, {}, [], []
        self._numbers, self._stopping = itertools.count(), threading.Event()
        self._threads = [threading.Thread(target=self._send, daemon=True) for _ in range(clients)]

    def __enter__(self):
        for thread in self._threads:
            thread.start()
        self.wait_for_answers()
        return self

    def __exit__(self, *_):
        self._stopping.set()
        for thread in self._threads:
            thread.join()

    def wait_for_answers(self, count=100):
        wanted = len(self.answered) + count
        eventually(lambda: len(self.answered) >= wanted, seconds=90)

    def post(self, client, name):
        event = {"transaction_id": name, "effective_at": 1, "event_data": {"amount": int(name[1:]) % 200}}
        return client.post("/api/v2/evaluate", json=event, headers={"X-API-Key": self.org.api_key})

    def check_ledger(self, installation):
        """Every answered decision is stored once under its id, and sending anything again stores it at most once."""
        stored = stored_decisions(installation, org_id=self.org.org_id)
        assert len(stored) == len(dict(stored))
        ids = dict(stored)
        assert [name for name, decision in self.answered.items() if ids.get(name) != decision] == []
        with self.org.client() as client:
            for name in [*self.unanswered, *list(self.answered)[-50:]]:
                retry = self.post(client, name).json()
                assert (retry["evaluation_status"], retry["event_version"]) == (
                    "duplicate" if name in ids else "new",
                    1,
                )

    def _send(self):
        with self.org.client() as client:
            while not self._stopping.is_set() and (number := next(self._numbers)) < MAX_REQUESTS:
                try:
                    answer = self.post(client, f"T{number}")
                    self.statuses.append(answer.status_code)
                except httpx.TransportError:
                    answer = None
                if answer is not None and answer.is_success:
                    self.answered[f"T{number}"] = answer.json()["evaluation_id"]
                else:
                    self.unanswered.append(f"T{number}")
                    time.sleep(0.1)


def stored_decisions(installation, **filters):
    rows = f"Decision.unscoped.filter(**{filters!r}).values_list('transaction_id', 'id')"
    code = f"import json; print(json.dumps(list({rows})))"
    return json.loads(installation.manage("shell", "-v", "0", "-c", code).stdout)
