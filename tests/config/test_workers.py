"""What must hold between the processes of a real server."""

import socket
from concurrent.futures import ThreadPoolExecutor

import pytest

from tests.clients import expect


@pytest.fixture
def org(server):
    return server.new_org()


def everywhere(org, ask):
    """The distinct answers over many new connections, which the system spreads across both workers."""

    def on_new_connection(number):
        with org.client("/api/v2", headers={"X-API-Key": org.api_key}) as client:
            return ask(client, number)

    with ThreadPoolExecutor(4) as threads:
        return set(threads.map(on_new_connection, range(24)))


def test_a_change_governs_every_workers_next_decision(org):
    rounds = iter(range(100))

    def outcomes():
        event = {"transaction_id": f"T{next(rounds)}-", "effective_at": 1, "event_data": {"user": "u"}}

        def decide(client, number):
            answer = client.post("/evaluate", json=event | {"transaction_id": f"{event['transaction_id']}{number}"})
            return answer.json().get("resolved_outcome", answer.status_code)

        return everywhere(org, decide)

    list_id = org.ok("POST", "/user-lists", {"name": "Blocked"})["list"]["id"]
    rule = org.rule("if $user in @Blocked:\n    return !CANCEL")
    assert outcomes() == {None}
    org.ok("POST", f"/user-lists/{list_id}/entries", {"value": "u"})
    assert outcomes() == {"CANCEL"}
    org.ok("POST", f"/rules/{rule}/pause")
    assert outcomes() == {None}
    org.ok("DELETE", f"/api-keys/{org.ok('GET', '/api-keys')[0]['gid']}")
    assert outcomes() == {401}


def test_wrong_passwords_are_counted_across_workers(org):
    def guess(client):
        return client.post("/auth/login", data={"username": org.email, "password": "wrong"}).status_code

    statuses = []
    for _ in range(12):
        with org.client("/api/v2") as client:
            statuses.append(guess(client))
    assert statuses == [401] * 10 + [429] * 2


def test_a_chunked_body_is_read_and_limited(org):
    def chunks(padding):
        yield b'{"name": "chunked", "padding": "'
        yield from [b"x" * 1024] * padding
        yield b'"}'

    assert expect(org.api.post("/roles", content=chunks(1000)), 201)["success"] is True
    assert "1024 KiB" in expect(org.api.post("/roles", content=chunks(5000)), 413)["detail"]


def test_a_client_that_leaves_half_way_changes_nothing(org, server):
    head = f"POST /api/v2/roles HTTP/1.1\r\nHost: localhost\r\nAuthorization: {org.api.headers['Authorization']}\r\n"
    with socket.create_connection(("127.0.0.1", server.port)) as connection:
        connection.sendall(f'{head}Content-Length: 500\r\n\r\n{{"name": "half"}}'.encode())
        connection.shutdown(socket.SHUT_WR)
        assert b" 201 " not in connection.makefile("rb").read()  # which ends when the server has done with it
    assert len(org.ok("GET", "/roles")["roles"]) == 3


def test_paths_and_static_files_pass_through_the_server_whole(org):
    org.ok("POST", "/labels", {"label_name": "blå/50% 🎲"})
    assert org.ok("DELETE", "/labels/blå%2F50%25 🎲")["success"] is True
    style = org.http.get("/static/unfold/css/styles.css")
    assert (style.status_code, len(style.content)) == (200, int(style.headers["Content-Length"]))
    assert org.http.head("/ping").status_code == 200
