import json
import os
import re
import shlex
import signal

import httpx

from tests.clients import Org, eventually, expect
from tests.servers import Installation, descendants, running, stop


def answers(url):
    try:
        return httpx.get(f"{url}/ping", trust_env=False).is_success
    except httpx.TransportError:
        return False


def follow_instructions(installation):
    """Do as the demo's greeting says, and return the password and the decision."""
    greeting = installation.output().rpartition("is serving at")[2]
    email, password = re.search(r"Sign in as (\S+) with the password (\S+)", greeting).groups()
    assert Org("Demo", email, password, {}, installation.url).ok("GET", "/rules")["rules"]
    _, url, _, key, _, content_type, _, body = shlex.split(re.search(r"^curl .*", greeting, re.MULTILINE)[0])
    headers = dict(header.split(": ") for header in (key, content_type))
    return password, expect(httpx.post(url, content=body, headers=headers, trust_env=False), 200), json.loads(body)


def test_the_demo_works_survives_dying_children_and_leaves_none_behind(tmp_path):
    with Installation(tmp_path) as installation:
        process = installation.serve("--demo", "--workers", "1")
        password, decision, event = follow_instructions(installation)
        assert (decision["transaction_id"], decision["resolved_outcome"]) == (event["transaction_id"], "HOLD")

        first = descendants(process.pid)
        children = [pid for pid in first if os.getpgid(pid) == pid and not first[pid].endswith(" deliver")]
        assert all(any(name in first[pid] for pid in children) for name in ("granian", " worker", " beat"))
        for pid in children:
            os.kill(pid, signal.SIGKILL)
        eventually(lambda: installation.output().count("is being restarted") == len(children) and not running(first))
        eventually(lambda: answers(installation.url), seconds=120)

        second = descendants(process.pid)
        stop(process)
        assert (process.returncode, running(second)) == (0, [])

        process = installation.serve("--demo", "--workers", "1", "--web-only")
        assert follow_instructions(installation)[0] == password
        third = descendants(process.pid)
        assert not any("celery" in command for command in third.values())
        process.kill()
        eventually(lambda: not running(third))


def test_a_port_in_use_is_one_plain_message(server):
    done = server.manage("serve", "--port", server.port, check=False)
    assert done.returncode == 1
    assert re.fullmatch(f"CommandError: Cannot listen on 127.0.0.1, port {server.port}: .*in use.*\n", done.stderr)
