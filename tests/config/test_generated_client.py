"""A client that openapi-python-client makes from a real server's description, used against that server."""

import json
import os
import subprocess

import pytest

from tests.audit.decision_log.calls import ALLOW, DENY, create
from tests.servers import ROOT

PROGRAMS = ROOT / ".vendor-clients/python/bin"
GENERATOR = PROGRAMS / "openapi-python-client"

pytestmark = pytest.mark.skipif(
    not GENERATOR.exists() and os.environ.get("CI") != "true",
    reason="The client generator is not installed: run .ci/vendor-clients",
)

# Runs in the generator's environment. It prints each answer as [the name of its class, its fields].
PROGRAM = """
import io, json, sys
from generated import AuthenticatedClient, Client, models
from generated.api.auth import get_auth_me, post_auth_login
from generated.api.evaluate import post_evaluate
from generated.api.labels import post_labels, post_labels_upload
from generated.api.solver_and_decision_log import post_root_rule_solve_rule, post_root_rule_solve_rule_version
from generated.types import File

given, direct = json.load(sys.stdin), {"httpx_args": {"trust_env": False}}
url, answers = given["url"], {}

credentials = models.Credentials(username=given["email"], password=given["password"])
tokens = post_auth_login.sync(client=Client(url, **direct), body=credentials)
user = AuthenticatedClient(url, tokens.access_token, **direct)
answers["me"] = get_auth_me.sync(client=user)

service = AuthenticatedClient(url, given["key"], prefix="", auth_header_name="X-API-Key", **direct)
event = {"transaction_id": "T1", "effective_at": "2026-03-01T12:00:00+00:00", "event_data": {"risk": 90}}
answers["decision"] = post_evaluate.sync(client=service, body=models.NewEvent.from_dict(event))

post_labels.sync(client=user, body=models.NewLabel(label_name="DISPUTED"))
file = File(io.BytesIO(b"T1,DISPUTED\\nT2,DISPUTED\\n"), "labels.csv", "text/csv")
answers["upload"] = post_labels_upload.sync(client=user, body=models.LabelFile(file=file))

solver = AuthenticatedClient(url, given["key"], **direct)
one, two = (models.SolverInput.from_dict({"data": data}) for data in ({"risk": 90}, [{"risk": 90}, {"risk": 1}]))
answers["identity rule"] = post_root_rule_solve_rule.sync("high-risk", client=solver, body=one)
answers["identity rule, two"] = post_root_rule_solve_rule_version.sync("high-risk", "1", client=solver, body=two)
answers["logic rule"] = post_root_rule_solve_rule.sync("RISKY", client=solver, body=one)
answers["logic rule, two"] = post_root_rule_solve_rule.sync("RISKY", client=solver, body=two)
answers["no such rule"] = post_root_rule_solve_rule.sync("nothing", client=solver, body=one)

print(json.dumps(answers, default=lambda model: [type(model).__name__, model.to_dict()]))
"""


def run(*command, folder, stdin=None):
    done = subprocess.run(command, cwd=folder, input=stdin, capture_output=True, text=True, timeout=120, check=False)
    assert done.returncode == 0, done.stdout[-3000:] + done.stderr[-3000:]
    return done.stdout


@pytest.fixture(scope="module")
def answers(server, tmp_path_factory):
    org, folder = server.new_org(), tmp_path_factory.mktemp("client")
    create(org)
    org.rule("if $risk > 50:\n    return !HOLD", rid="RISKY")
    (folder / "openapi.json").write_bytes(org.http.get("/openapi.json").content)
    (folder / "options.yaml").write_text("post_hooks: []")  # they only format the code
    options = "--path openapi.json --config options.yaml --meta none --output-path generated --fail-on-warning"
    run(GENERATOR, "generate", *options.split(), folder=folder)
    given = {"url": org.url, "email": org.email, "password": org.password, "key": org.api_key}
    return json.loads(run(PROGRAMS / "python", "-c", PROGRAM, folder=folder, stdin=json.dumps(given)))


def test_it_signs_in(answers):
    kind, me = answers["me"]
    assert (kind, me["email"].partition("@")[0]) == ("Me", "admin")


def test_it_gets_a_decision(answers):
    assert answers["decision"][1]["resolved_outcome"] == "HOLD"


def test_it_uploads_labels(answers):
    kind, report = answers["upload"]
    assert (kind, report["successful"], [error["row"] for error in report["errors"]]) == ("UploadReport", 1, [2])


def test_it_solves_an_identity_rule(answers):
    assert answers["identity rule"] == [["IdentityRuleResult", DENY]]
    assert answers["identity rule, two"] == [[["IdentityRuleResult", DENY]], [["IdentityRuleResult", ALLOW]]]


def test_it_solves_a_logic_rule(answers):
    hold = ["LogicRuleResult", {"outcome": "HOLD"}]
    assert (answers["logic rule"], answers["logic rule, two"]) == ([hold], [[hold], []])


def test_it_reads_a_refusal(answers):
    assert answers["no such rule"] == ["SolverProblem", {"error": {"message": "Unknown rule or rule version"}}]
