"""Schemathesis, seeded, against our own description of the APIs."""

import json
import subprocess
import sys
from pathlib import Path

CHECKS = "not_a_server_error,status_code_conformance,content_type_conformance,response_schema_conformance"
IDENTITY_RULE = {
    "name": "Office",
    "category": "login",
    "createdBy": "tests",
    "enabled": True,
    "criteria": "all",
    "conditions": [{"factName": "ip", "valueType": "CIDR", "operator": "eq", "value": "192.0.2.0/24"}],
    **{name: {"decision": name} for name in ("onMatch", "onNoMatch", "defaultDecision")},
}
# Each API has its own credentials. Resetting a service key would end the run's own.
SETTINGS = """
[parameters]
"path.tenant_id" = "{org.tenant_id}"
"path.community_id" = "{org.community_id}"

[[operations]]
include-path-regex = "^/api/v2/"
headers = {{ Authorization = "{bearer}" }}

[[operations]]
include-path-regex = "^/rules-engine/"
headers = {{ licensekey = "{org.license_key}" }}

[[operations]]
include-path-regex = "^/rule/solve/"
headers = {{ Authorization = "Bearer {org.api_key}" }}

[[operations]]
include-path-regex = "^/audit"
headers = {{ Authorization = "Bearer {org.bi_key}" }}
"""


def test_no_request_gets_a_500_or_an_answer_off_its_schema(on_postgres):
    on_postgres.env["PRECEDENT_ACCESS_LOG"] = "on"
    on_postgres.serve("--workers", "1", "--web-only")
    org = on_postgres.new_org(at_once=1)
    org.rule("if t.get('amount', 0) > 100:\n    return !HOLD")
    org.decide({"amount": 500})
    community = f"/rules-engine/tenant/{org.tenant_id}/community/{org.community_id}"
    org.http.put(f"{community}/rule", json=IDENTITY_RULE, headers={"licensekey": org.license_key}).raise_for_status()
    settings = SETTINGS.format(org=org, bearer=org.api.headers["Authorization"])
    (on_postgres.folder / "schemathesis.toml").write_text(settings)
    command = [
        *(Path(sys.executable).with_name("schemathesis"), "run", f"{org.url}/openapi.json", "--checks", CHECKS),
        *("--seed", "7", "--max-examples", "15", "--phases", "fuzzing", "--generation-database", "none"),
        *("--suppress-health-check", "all", "--no-shrink", "--no-color", "--exclude-path-regex", "/servicekey/"),
    ]
    earlier = len(on_postgres.output())
    done = subprocess.run(command, cwd=on_postgres.folder, capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stdout[-20_000:]
    assert "traceback" not in on_postgres.output().lower()

    # A run that was only ever refused for its credentials would prove nothing.
    answers = [json.loads(line) for line in on_postgres.output()[earlier:].splitlines() if "precedent.access" in line]
    reached = {answer["route"] for answer in answers if answer["status"] not in (401, 403)}
    for route in ("api/v2/evaluate", "api/v2/audit/users", "rules/fetch", "rule/solve", "audit/v2"):
        assert any(route in each for each in reached), route
