"""An organisation as its clients see it, whether the server is in this process or a real one."""

import time
import uuid
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import cached_property
from threading import Barrier

import httpx

PASSWORD = "c0rrect-Horse-battery"


def expect(response, *statuses):
    """Return the JSON body of a response that has one of the statuses (default: 200 or 201)."""
    request = response.request
    assert response.status_code in (statuses or (200, 201)), (
        f"{request.method} {request.url.path}: {response.status_code} {response.text[:500]}"
    )
    return response.json() if response.content else None


def ok(response):
    return expect(response, 200)


def eventually(read, seconds=90):
    """Return the first truthy value of `read()`; for results that another process produces."""
    deadline = time.monotonic() + seconds
    while not (value := read()):
        assert time.monotonic() < deadline, f"nothing after {seconds} s"
        time.sleep(0.1)
    return value


def together(org, count, ask):
    """Call `ask(client, number)` that many times at the same moment, each on a connection of its own."""
    barrier = Barrier(count)

    def call(number):
        with org.client(headers={"X-API-Key": org.api_key}) as client:
            client.get("/ping")
            barrier.wait()
            return ask(client, number)

    with ThreadPoolExecutor(count) as threads:
        return list(threads.map(call, range(count)))


def pick(body, *keys):
    return tuple(body[key] for key in keys)


def bearer(token):
    return {"Authorization": f"Bearer {token}"}


def address():
    return f"user-{uuid.uuid4().hex[:12]}@example.com"


def feature_definition(name="uses", aggregate="count", **fields):
    body = {"name": name, "entity": "card", "feature_name": name, "entity_key": "card", "window_seconds": 3600}
    return {**body, "aggregation_type": aggregate, **fields}


@dataclass
class Org:
    """A new organisation. `http` carries no credentials; `api` is signed in as its administrator."""

    name: str
    email: str
    password: str
    printed: dict
    url: str
    transport: httpx.BaseTransport | None = None

    eventually = staticmethod(eventually)

    def __getattr__(self, name):
        """What `bootstrap_org` printed: org_id, tenant_id, community_id, license_key, api_key and bi_key."""
        try:
            return self.printed[name]
        except KeyError:
            raise AttributeError(name) from None

    def client(self, path="", **options):
        # Plain HTTP on loopback, so loading certificates would only cost time.
        options = {"timeout": 90, "verify": False, "trust_env": False, "transport": self.transport, **options}
        return httpx.Client(base_url=self.url + path, **options)

    @cached_property
    def http(self):
        return self.client()

    @cached_property
    def api(self):
        return self.sign_in(self.email, self.password)

    def sign_in(self, email, password):
        tokens = expect(self.http.post("/api/v2/auth/login", data={"username": email, "password": password}))
        return self.client("/api/v2", headers=bearer(tokens["access_token"]))

    def ok(self, method, path, body=None, **options):
        """Call a v2 route as the administrator and return the body of its successful answer."""
        return expect(self.api.request(method, path, json=body, **options), 200, 201, 202, 204)

    def user(self):
        """Create a user with no role, and return them as the API does."""
        return self.ok("POST", "/users", {"email": address(), "password": PASSWORD})["user"]

    def member(self, *permissions):
        """Create a user who holds exactly these permissions, and return their address."""
        ids = {p["name"]: p["id"] for p in self.ok("GET", "/roles/permissions")["permissions"]}
        role = self.ok("POST", "/roles", {"name": uuid.uuid4().hex})["role"]["id"]
        self.ok("PUT", f"/roles/{role}/permissions", {"permission_ids": [ids[name] for name in permissions]})
        user = self.user()
        self.ok("POST", f"/users/{user['id']}/roles", {"role_id": role})
        return user["email"]

    def api_with(self, *permissions):
        """Like `api`, but signed in as a new user who holds exactly these permissions."""
        return self.sign_in(self.member(*permissions), PASSWORD)

    def rule(self, logic, *, active=True, **fields):
        """Create a rule, promote it unless told not to, and return its id."""
        body = {"rid": f"R_{uuid.uuid4().hex[:8]}", "description": "acceptance", "logic": logic, **fields}
        created = self.ok("POST", "/rules", body)
        assert created["success"], created
        rule_id = created["rule"]["r_id"]
        if active:
            self.ok("POST", f"/rules/{rule_id}/promote")
        return rule_id

    def feature(self, name="uses", aggregate="count", *, active=True, **fields):
        """Create the feature `stat[card.<name>]`, activate it unless told not to, and return its id."""
        feature_id = self.ok("POST", "/features", feature_definition(name, aggregate, **fields))["feature"]["fd_id"]
        if active:
            self.ok("POST", f"/features/{feature_id}/activate")
        return feature_id

    def evaluate(self, event_data, **fields):
        """Send one event with the API key and return the response."""
        body = {"transaction_id": uuid.uuid4().hex, "effective_at": "2026-03-01T12:00:00Z", **fields}
        body["event_data"] = event_data
        return self.http.post("/api/v2/evaluate", json=body, headers={"X-API-Key": self.api_key})

    def decide(self, event_data, **fields):
        """Send one event and return the body of its successful answer."""
        return expect(self.evaluate(event_data, **fields), 200)
