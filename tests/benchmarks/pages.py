"""Times every console page and read route over a synthetic ledger, and prints the slowest.

It makes an installation of its own, on PostgreSQL if DATABASE_URL is set.
"""

import argparse
import os
import statistics
import tempfile
import time

import django

from tests.servers import serving

REPEATS = 3
SHOWN = 15


def fill_and_furnish(org, count):
    """The busiest rule's id. The workload's rules are paused, since the furnishing's events lack their fields."""
    from tests.benchmarks.ledger_filler import fill
    from tests.console.furnishing import catch_up, furnish

    fill(org.org_id, count)
    busiest = org.ok("GET", "/analytics/rule-activity?aggregation=30d")["most_firing"][0]["r_id"]
    for rule in org.ok("GET", "/rules")["rules"]:
        org.ok("POST", f"/rules/{rule['r_id']}/pause")
    for outcome in ("HOLD", "CANCEL"):
        org.ok("POST", "/settings/rule-quality-pairs", {"outcome": outcome, "label": "FRAUD"})
    org.api.timeout = 600
    furnish(org, mark="x")
    catch_up(org)
    return busiest


def addresses(org, busiest):
    from evaluation.models import Label
    from tests.config.routes import routes
    from tests.console.urls import console_urls, newest

    reads = [
        f"/api/v2/{route.pattern}" for route in routes() if route.method == "GET" and "alerts/" not in route.pattern
    ]
    reads = [url.replace("<rule_id>", str(busiest)) for url in reads]
    pages = [target.url for target in console_urls(org.org_id) if "logout" not in target.url]
    pages += [url.replace(f"/rule/{newest('rule', org.org_id).pk}/", f"/rule/{busiest}/") for url in pages]
    label = Label.objects.fetch(org.org_id, name="FRAUD").pk
    filters = (
        f"rule={busiest}",
        "outcome=CANCEL",
        f"label={label}",
        "q=synthetic-0000000007",
        f"outcome=CANCEL&label={label}",
    )
    pages += [f"/admin/evaluation/decision/?{query}" for query in filters]
    urls = [url for url in dict.fromkeys(reads + pages) if "<" not in url]
    return [f"{url}{'&' if '?' in url else '?'}aggregation=30d" if "/evaluation/" not in url else url for url in urls]


def signed_in(org):
    client = org.client(headers={"Authorization": org.api.headers["Authorization"]}, timeout=300)
    client.get("/admin/login/")
    form = {"username": org.email, "password": org.password, "csrfmiddlewaretoken": client.cookies["csrftoken"]}
    assert client.post("/admin/login/", data=form).is_redirect
    return client


def milliseconds(client, url):
    """None for a URL that is not there to be read, such as a button's."""
    started = time.perf_counter()
    response = client.get(url)
    assert response.status_code < 500, url
    return (time.perf_counter() - started) * 1000 if response.is_success else None


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--decisions", type=int, default=1_000_000)
    count = parser.parse_args().decisions
    with tempfile.TemporaryDirectory() as folder, serving(folder, "--workers", "1") as installation:
        os.environ.update(installation.env)
        django.setup()
        org = installation.new_org(at_once=1)
        urls, client = addresses(org, fill_and_furnish(org, count)), signed_in(org)
        readable = [url for url in urls if milliseconds(client, url)]
        medians = {url: statistics.median(milliseconds(client, url) for _ in range(REPEATS)) for url in readable}
    print(f"{len(medians)} addresses at {count:,} decisions; the slowest, by the median of {REPEATS}:")
    for url in sorted(medians, key=medians.get, reverse=True)[:SHOWN]:
        print(f"{medians[url]:7.0f} ms  {url}")


if __name__ == "__main__":
    main()
