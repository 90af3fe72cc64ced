"""DecisionRules' own clients, given only our address and keys."""

import json
import os
import subprocess

import pytest

from tests.audit.decision_log.calls import ALLOW, DENY, create, found
from tests.servers import ROOT

CLIENTS = ROOT / ".vendor-clients"
PYTHON = CLIENTS / "python/bin/python"

JAVASCRIPT = """
const DR = require("@decisionrules/decisionrules").default;
const {url, solverKey, businessIntKey, rule} = JSON.parse(require("fs").readFileSync(0, "utf8"));
const client = new DR({host: url, solverKey, businessIntKey});
(async () => {
    const one = await client.solve(rule, {risk: 90}, undefined, {audit: true, debug: true, corrId: "one"});
    const bulk = await client.solve("high-risk", [{risk: 90}, {risk: 1}], "1", {audit: true, corrId: "bulk"});
    const refusal = await client.solve("nothing", {}).catch((error) => error.message);
    const filters = {corrIds: ["one"], rules: [`${rule}[1]`], date_gte: "2013-02-08 09:30+07:00", status_code: "200"};
    const {audits} = await client.bi.getAuditLogs({...filters, include_debug: "true"});
    await client.bi.deleteAuditLogs({corrIds: ["one"]});
    console.log(JSON.stringify({one, bulk, refusal, audits}));
})();
"""

PYTHON_CLIENT = """
import asyncio, json, sys
from decisionrules import CustomDomain, Protocols, SolverApi, SolverStrategies, SolverType
given = json.load(sys.stdin)
client = SolverApi(given["solverKey"], CustomDomain(given["url"].removeprefix("http://"), Protocols.HTTP))
newest = client.solve(SolverType.RULE, given["rule"], {"risk": 90}, SolverStrategies.STANDARD)
first = client.solve(SolverType.RULE, given["rule"], [{"risk": 1}], SolverStrategies.FIRST_MATCH, 1)
print(json.dumps([asyncio.run(newest), asyncio.run(first)]))
"""

pytestmark = pytest.mark.skipif(
    not (PYTHON.exists() and (CLIENTS / "node_modules").exists()) and os.environ.get("CI") != "true",
    reason="The vendor's clients are not installed: run .ci/vendor-clients",
)


@pytest.fixture
def org(server):
    return server.new_org()


def run(org, *command):
    assert org.url.startswith("http://127.0.0.1:")
    given = {"url": org.url, "solverKey": org.api_key, "businessIntKey": org.bi_key, "rule": create(org)}
    direct = {name: value for name, value in os.environ.items() if not name.lower().endswith("_proxy")}
    done = subprocess.run(
        command, cwd=CLIENTS, env=direct, input=json.dumps(given), capture_output=True, text=True, timeout=60
    )
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)


def test_the_javascript_client_solves_reads_and_deletes(org):
    printed = run(org, "node", "-e", JAVASCRIPT)
    assert (printed["one"], printed["bulk"]) == ([DENY], [[DENY], [ALLOW]])
    assert "400" in printed["refusal"]
    [record] = printed["audits"]
    assert (record["outputData"], record["debugLog"]["conditions"][0]["inputValue"]) == ([DENY], 90)
    assert found(org) == ["bulk", "bulk"]


def test_the_python_client_solves(org):
    assert run(org, PYTHON, "-c", PYTHON_CLIENT) == [[DENY], [[ALLOW]]]
