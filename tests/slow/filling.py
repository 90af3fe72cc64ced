"""Fills an installation, by its routes and commands, with something of everything that it can store."""

import json
from dataclasses import dataclass

import httpx

from tests.clients import Org, bearer, expect, ok
from tests.servers import stop

BUSY = "if $amount > 100 and stat[card.uses] >= 0 and str($amount) not in @Allowed:\n    return !HOLD"

DEMO = ("--org", "Demo")
EVENTS = """id,at,amount,country,merchant,card.id,card.country,customer.id,customer.age_days,device,verdict
{0}-1,2026-01-05T10:00:00Z,2500.50,GB,électronique,007,GB,c1,90,d1,FRAUD
{0}-2,2026-01-05T10:01:00Z,12,FR,groceries,007,GB,c1,90,d1,
"""
PAYMENT = {"amount": 2500, "country": "GB", "merchant": "travel", "device": "d9", "big": 2**70, "whole": 1.0}
PAYMENT |= {"card": {"id": "c9", "country": "GB"}, "customer": {"id": "u9", "age_days": 400}}
# The console's import, through Python names that the first release offered.
UPLOAD = """
import io, sys
from accounts.models import User
from evaluation.services.upload_jobs import upload_import, upload_preview
from evaluation.services.uploads import upload_create
actor = User.unscoped.get(email="demo@example.com").as_actor()
upload = upload_create(actor, kind="events", name="waiting.csv", file=io.BytesIO(sys.stdin.buffer.read()))
choices = {"id_column": "id", "time_column": "at"}
upload_preview(actor, upload.pk, choices)
upload_import(actor, upload.pk, choices)
"""
# Replays cover 30 days, as the demo does. Without its first day, a replay made some minutes later has the same result.
PURGE = """
from datetime import timedelta
from django.utils import timezone
from evaluation.services.retention import decisions_purge
actor = User.unscoped.get(email="demo@example.com").as_actor()
decisions_purge(actor, before=timezone.now() - timedelta(days=29))
"""
JOBS = """
import json
print(json.dumps(list(Job.unscoped.order_by("id").values("id", "kind", "status", "result", "error"))))
"""
WAIT_FOR_JOBS = """
import time
for _ in range(1500):
    if not Job.unscoped.filter(status__in=["pending", "running"]).exists():
        break
    time.sleep(0.2)
"""


@dataclass
class Demo:
    """The demo organisation, and the credentials that its people and programs hold."""

    org: Org
    tokens: dict
    browser: httpx.Client
    revoked_key: str


def small_org(installation):
    """Return a new organisation with a feature, a list, a shadow rule, a stored secret and a deleted rule."""
    org = installation.new_org(at_once=1)
    org.feature(entity_key="amount", window_seconds=600)
    org.ok(
        "POST",
        f"/user-lists/{org.ok('POST', '/user-lists', {'name': 'Allowed'})['list']['id']}/entries",
        {"value": "é\t\\"},
    )
    org.ok("POST", f"/rules/{org.rule(BUSY)}/shadow")
    org.ok("PUT", "/settings/ai-authoring", {"model": "small", "api_key": "sk-kept"})
    org.deleted_rule = org.rule("return !CANCEL")
    org.decide({"amount": 500, "n": 2**70, "f": 1.0}, transaction_id="furnished", effective_at=1)
    org.ok("DELETE", f"/rules/{org.deleted_rule}")
    return org


def stored_jobs(installation):
    return json.loads(installation.manage("shell", "-v", "0", "-c", JOBS).stdout)


def finish_jobs(installation):
    """Run a worker until no job is left, and return all the jobs. With no scheduler, only a queued message wakes it."""
    options = ("--queues", "jobs,quick", "--concurrency", "1", "--without-mingle", "--without-gossip")
    worker = installation.start("-m", "celery", "--app", "config.celery", "worker", *options)
    jobs = json.loads(installation.manage("shell", "-v", "0", "-c", WAIT_FOR_JOBS + JOBS).stdout)
    stop(worker)
    return jobs


def fill_demo(installation, files):
    """Add to the demo of an installation that is serving it. Every job has finished when this returns."""
    installation.manage("shell", "-v", "0", "-c", PURGE)
    demo = _sign_in(installation)
    org = demo.org
    for command, text, options in (
        ("import_events", EVENTS.format("imported"), "--id-column id --time-column at --label-column verdict"),
        ("import_labels", "imported-2,FRAUD\n", ""),
        ("import_list", "blå\n=1+1\n", "--list Imported"),
    ):
        (file := files / f"{command}.csv").write_text(text)
        installation.manage(command, file, *DEMO, *options.split())
    org.ok("PUT", "/settings/ai-authoring", {"model": "small", "api_key": "sk-kept"})
    org.decide(PAYMENT, transaction_id="sent")
    org.ok("POST", f"/notifications/{org.ok('GET', '/notifications')['notifications'][-1]['id']}/read")
    _start_replays(org)
    assert {job["status"] for job in finish_jobs(installation)} == {"done"}
    return demo


def leave_work_waiting(installation, demo):
    """With no worker running, start the same replays again, and an import."""
    _start_replays(demo.org)
    installation.manage("shell", "-v", "0", "-c", UPLOAD, stdin=EVENTS.format("waiting"))


def _start_replays(org):
    rule = next(each["r_id"] for each in org.ok("GET", "/rules")["rules"] if each["rid"] == "LARGE_PAYMENT")
    org.ok("POST", "/backtesting", {"r_id": rule, "new_rule_logic": "if $amount > 700:\n    return !CANCEL"})
    org.ok("POST", "/impact", {"changes": [{"r_id": rule, "active": False}], "days": 90})
    org.ok("POST", f"/rules/{rule}/tune", {"line": 1, "column": 14, "label": "FRAUD", "values": [500, 1500]})
    org.ok("POST", "/analytics/rule-quality/reports", {"lookback_days": 90, "force_refresh": True})


def _sign_in(installation):
    access = json.loads((installation.folder / "demo.json").read_text())
    keys = {"api_key": access["api_key"]}
    for kind in ("license", "bi"):
        keys[f"{kind}_key"] = json.loads(installation.manage("create_key", *DEMO, "--type", kind, "--json").stdout)[
            "secret"
        ]
    org = Org("Demo", "demo@example.com", access["password"], keys, installation.url)
    credentials = {"username": org.email, "password": org.password}
    tokens = ok(org.http.post("/api/v2/auth/login", data=credentials))
    org.api = org.client("/api/v2", headers=bearer(tokens["access_token"]))

    browser = org.client()
    browser.get("/admin/login/")
    form = credentials | {"csrfmiddlewaretoken": browser.cookies["csrftoken"]}
    assert browser.post("/admin/login/", data=form).status_code == 302

    revoked = org.ok("POST", "/api-keys", {"label": "Revoked"})
    expect(org.api.delete(f"/api-keys/{revoked['gid']}"), 204)
    return Demo(org, tokens, browser, revoked["raw_key"])
