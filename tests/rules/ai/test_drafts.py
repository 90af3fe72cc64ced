"""AI drafts, against a stand-in provider on loopback."""

import hashlib
import json
import threading
import time
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest

from rules.ai import provider as client
from rules.models import AiSettings
from tests.clients import expect
from tests.databases import everything_stored
from tests.servers import free_port

KEY = "sk-stand-in-4f9a7c"
GOOD = [("if $amount > 900:", "Large payments."), ("", ""), ("    return !HOLD", "Hold them.")]
BAD = [("return !NOPE", "No such outcome.")]


def text(lines):
    return json.dumps({"lines": [{"code": code, "explanation": why} for code, why in lines]})


def says(content, finish_reason="stop", **message):
    return 200, {}, {"choices": [{"finish_reason": finish_reason, "message": {"content": content, **message}}]}


def fails(status, code="error", **headers):
    return status, headers, {"error": {"message": f"Incorrect API key provided: {KEY}", "code": code}}


class Provider(BaseHTTPRequestHandler):
    def do_POST(self):
        body = json.loads(self.rfile.read(int(self.headers["Content-Length"])))
        self.server.requests.append({"path": self.path, "authorization": self.headers["Authorization"], **body})
        status, headers, answer = self.server.script.pop(0)
        self.send_response(status)
        for name, value in headers.items():
            self.send_header(name.replace("_", "-"), value)
        self.end_headers()
        if answer == "trickle":
            for _ in range(8):
                self.wfile.write(b" ")
                time.sleep(0.1)
        else:
            self.wfile.write(answer if isinstance(answer, bytes) else json.dumps(answer).encode())

    def log_message(self, *_):
        pass


@pytest.fixture
def provider(org, settings, monkeypatch):
    server = ThreadingHTTPServer(("127.0.0.1", 0), Provider)
    server.script, server.requests, server.handle_error = [], [], lambda *_: None
    threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
    settings.AI_BASE_URL = f"http://127.0.0.1:{server.server_port}/v1"
    monkeypatch.setenv("NO_PROXY", "127.0.0.1")
    monkeypatch.setattr(client, "RETRY_WAITS", (0, 0))
    org.ok("PUT", "/settings/ai-authoring", {"model": "small", "api_key": f" {KEY} "})
    yield server
    server.shutdown()
    server.server_close()


def draft(org, provider, *script, status=200, **fields):
    provider.script[:] = script
    body = expect(org.api.post("/rules/ai/draft", json={"prompt": "Hold large", "mode": "create", **fields}), status)
    assert provider.script == []
    return body


def trail(org):
    return org.ok("GET", "/audit/ai-rule-authoring")["items"]


def test_a_draft_is_explained_verified_and_audited_but_not_saved(org, provider):
    prompt = "Hold\n\n  large " + "payments " * 40
    body = draft(org, provider, says(text(GOOD)), prompt=prompt)
    assert body["draft_logic"] == "if $amount > 900:\n\n    return !HOLD"
    assert body["line_explanations"] == [
        {"line_number": 1, "source": "if $amount > 900:", "explanation": "Large payments."},
        {"line_number": 3, "source": "    return !HOLD", "explanation": "Hold them."},
    ]
    assert body["validation"] == org.ok("POST", "/rules/verify", {"rule_source": body["draft_logic"]})
    assert (body["applyable"], body["repair_attempted"], body["provider"]) == (True, False, "openai")
    assert org.ok("GET", "/rules")["rules"] == []
    (row,) = trail(org)
    assert (row["generation_id"], row["model"], row["validation_status"]) == (body["generation_id"], "small", "valid")
    assert row["prompt_hash"] == hashlib.sha256(prompt.encode()).hexdigest()
    assert row["prompt_excerpt"] == ("Hold large " + "payments " * 40)[:239] + "…"


def test_the_provider_learns_names_and_sizes_but_no_values(org, provider):
    list_id = org.ok("POST", "/user-lists", {"name": "Mules"})["list"]["id"]
    org.ok("POST", f"/user-lists/{list_id}/entries", {"value": "private-entry"})
    org.decide({"card": {"holder": "private-value"}})
    draft(org, provider, says(text(GOOD)), mode="edit", rule_id=org.rule("return !CANCEL"))
    (request,) = provider.requests
    assert (request["path"], request["authorization"]) == ("/v1/chat/completions", f"Bearer {KEY}")
    brief = json.loads(request["messages"][1]["content"])
    assert (brief["list_sizes"], brief["field_types"]["card.holder"]) == ({"Mules": 1}, "str")
    assert (brief["current_logic"], brief["neutral_outcome"]) == ("return !CANCEL", "RELEASE")
    assert "private-" not in json.dumps(request)


@pytest.mark.parametrize("wrapping", ["```json\n{}\n```", "Here it is:\n```\n{}\n```\nEnjoy."])
def test_json_inside_a_code_fence_is_read(org, provider, wrapping):
    assert draft(org, provider, says(wrapping.format(text(GOOD))))["applyable"] is True


@pytest.mark.parametrize(
    ("first", "complaint"),
    [
        (says(text(BAD)), "NOPE"),
        (says("if $amount > 900: return !HOLD"), "JSON object"),
        (says('{"lines": [{"code": 1, "explanation": 2}]}'), "JSON object"),
        (says(text([("return !HOLD\0", "A NUL.")])), "JSON object"),
        (says(text([("return !HOLD", " ")])), "no explanation"),
        (says(text(GOOD)[:30], "length"), "cut off"),
    ],
)
def test_a_bad_draft_goes_back_with_its_errors(org, provider, first, complaint):
    body = draft(org, provider, first, says(text(GOOD)))
    assert (body["applyable"], body["repair_attempted"]) == (True, True)
    assert complaint in provider.requests[1]["messages"][-1]["content"]


@pytest.mark.parametrize(("reply", "logic"), [(text(BAD), "return !NOPE"), ("no idea", "")])
def test_repair_stops_after_two_tries(org, provider, reply, logic):
    body = draft(org, provider, *[says(reply)] * 3)
    assert (body["applyable"], body["draft_logic"], body["validation"]["valid"]) == (False, logic, False)
    assert trail(org)[0]["validation_status"] == "invalid"
    expect(org.api.post("/rules/ai/apply", json={"generation_id": body["generation_id"]}), 400)


def test_the_allowlist_lane_restricts_the_draft(org, provider):
    body = draft(
        org, provider, says(text(GOOD)), says(text([("return !RELEASE", "All.")])), evaluation_lane="allowlist"
    )
    assert (body["draft_logic"], body["repair_attempted"]) == ("return !RELEASE", True)


@pytest.mark.parametrize("hiccup", [fails(429, Retry_After="0"), fails(429), fails(500), (503, {}, b"<html>")])
def test_a_passing_failure_is_retried(org, provider, hiccup):
    assert draft(org, provider, hiccup, hiccup, says(text(GOOD)))["repair_attempted"] is False


@pytest.mark.parametrize(
    ("script", "cause"),
    [
        ([fails(401)], "API key"),
        ([fails(404)], "model"),
        ([fails(429, "insufficient_quota")], "quota"),
        ([fails(429, Retry_After="120")], "120 seconds"),
        ([fails(500)] * 3, "500"),
        ([fails(302, Location="/elsewhere")], "302"),
        ([says(None, refusal="I cannot help with that.")], "declined"),
        ([says("", "content_filter")], "declined"),
        ([says(" ")], "no draft"),
        ([(200, {}, {"choices": []})], "no draft"),
        ([(200, {}, b"\xff not JSON")], "no draft"),
        ([(200, {}, b" " * 2_000_000)], "too long"),
    ],
)
def test_a_provider_failure_is_502_and_leaves_no_trace(org, provider, script, cause, caplog):
    detail = draft(org, provider, *script, status=502)["detail"]
    assert cause in detail
    assert KEY not in detail + caplog.text
    assert trail(org) == []


def test_a_trickling_or_absent_provider_is_502(org, provider, settings, monkeypatch):
    monkeypatch.setattr(client, "TIMEOUT_SECONDS", 0.4)
    assert "did not answer" in draft(org, provider, (200, {}, "trickle"), status=502)["detail"]
    monkeypatch.setattr(client, "TIMEOUT_SECONDS", 45)
    settings.AI_BASE_URL = f"http://127.0.0.1:{free_port()}"
    assert "could not be reached" in draft(org, provider, status=502)["detail"]


def test_applying_records_the_drafts_values_again(org, other_org, provider):
    ask = {"generation_id": draft(org, provider, says(text(GOOD)))["generation_id"]}
    rule_id = org.rule("return !HOLD")
    expect(other_org.api.post("/rules/ai/apply", json=ask), 404)
    expect(org.api_with("modify_rule").post("/rules/ai/apply", json=ask), 403)
    expect(org.api.post("/rules/ai/apply", json=ask | {"rule_id": rule_id + 1}), 404)
    assert org.ok("POST", "/rules/ai/apply", ask | {"rule_id": rule_id})["success"] is True
    applied, generated = trail(org)
    own = {"id": applied["id"], "changed": applied["changed"], "action": "draft_applied", "r_id": rule_id}
    assert applied == generated | own


def test_the_key_is_encrypted_and_survives_a_change_of_secret_key(org, provider, settings):
    assert KEY not in everything_stored()
    old, settings.SECRET_KEY = settings.SECRET_KEY, "another secret key"
    settings.SECRET_KEY_FALLBACKS = [old]
    assert AiSettings.of(org.org_id).api_key() == KEY


def test_presets_apply_until_the_organisation_chooses(org, settings):
    settings.AI_MODEL, settings.AI_API_KEY = "preset", KEY
    shown = org.ok("GET", "/settings/ai-authoring")
    assert (shown["model"], shown["api_key_configured"]) == ("preset", True)
    change = {"enabled": False, "api_key": "other", "clear_api_key": True, "base_url": "http://127.0.0.1:1"}
    assert org.ok("PUT", "/settings/ai-authoring", change) == shown | {"enabled": False, "api_key_configured": False}
