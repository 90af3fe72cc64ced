"""A feature's safe options and its indexing, in the console."""

import pytest

from jobs.models import Job
from rules.services import feature_jobs
from tests.clients import feature_definition
from tests.jobs.helpers import run_jobs

SUM = feature_definition("spend", "sum", source_field="amount", null_handling="exclude")


def stored(org, *names):
    (feature,) = org.ok("GET", "/features")["features"]
    return tuple(map(feature.get, names))


@pytest.mark.parametrize(
    ("typed", "seconds", "shown"),
    [
        ("90s", 90, "90 seconds"),
        (" 5 Minutes ", 300, "5 minutes"),
        ("1 day", 86_400, "24 hours"),
        ("3600", 3600, "1 hour"),
    ],
)
def test_a_new_feature_counts_every_event_over_any_window(org, post, typed, seconds, shown):
    page = post("rules/feature/add/", **SUM | {"window_seconds": typed, "empty_value": "0"})
    assert repr(stored(org, "inclusion_policy", "window_seconds", "empty_value")) == repr(("received", seconds, 0))
    assert f'value="{shown}"' in page.text
    assert 'name="empty_value" value="0"' in page.text
    assert "misses bursts" not in page.text


def test_a_fault_is_shown_beside_its_input(org, post):
    for fault in (
        *({"window_seconds": typed} for typed in ("59", "401 days", "1.5 hours", "2 months", "")),
        {"window_seconds": "5 minutes", "inclusion_policy": "previous_events"},
        {"empty_value": "inf"},
    ):
        assert list(post("rules/feature/add/", **SUM | fault).context["form"].errors) == [next(iter(fault))]
    assert org.ok("GET", "/features")["features"] == []


def test_an_older_feature_is_pointed_out_until_it_is_switched(org, console, post):
    page = f"rules/feature/{org.feature('spend', 'sum', source_field='amount')}"
    org.rule("if (stat[card.spend] or 0) > 15:\n    return !HOLD")
    for _ in range(3):
        org.decide({"card": "c", "amount": 10})
    notices = {
        f"{page}/change/": ("misses bursts", "no value for a new card"),
        "rules/feature/": ("Misses bursts", "No empty value"),
        "features-to-check/": ("It misses events", "no value for a new card"),
    }

    def shown():
        return {tuple(words in console.get(f"/admin/{path}").text for words in each) for path, each in notices.items()}

    assert shown() == {(True, True)}
    impacts = [
        post(f"{page}/switch-impact/?button={name}").context["impact"] for name in ("inclusion_policy", "empty_value")
    ]
    assert [(each.values_changed, each.outcomes_changed) for each in impacts] == [(2, 1), (3, 0)]
    post(f"{page}/do/inclusion_policy/")
    assert shown() == {(False, True)}
    post(f"{page}/do/empty_value/")
    assert shown() == {(False, False)}
    assert stored(org, "inclusion_policy", "empty_value") == ("received", 0)


def test_activation_over_a_large_ledger_shows_its_progress_and_how_it_ended(org, console, post, monkeypatch):
    monkeypatch.setattr(feature_jobs, "SMALL_LEDGER", 0)
    org.decide({"card": "c"})
    page = f"rules/feature/{org.feature(active=False)}"

    def activate():
        response = post(f"{page}/do/activate/")
        fragment = f"rules/feature/indexing/{Job.unscoped.latest('id').pk}/"
        assert fragment in response.text
        assert "is active" not in response.text
        return fragment

    assert "The feature was not activated" in post(activate(), cancel="").text
    fragment = activate()
    assert "Indexing past decisions by card" in console.get(f"/admin/{fragment}").text
    with monkeypatch.context() as patch:
        patch.setattr("rules.services.features.MAX_ACTIVE", 0)
        run_jobs()
    assert "At most 0 features" in console.get(f"/admin/{fragment}").text
    assert "Indexing failed" in console.get("/admin/rules/feature/").text
    assert stored(org, "status") == ("draft",)

    org.ok("PUT", page.replace("rules/feature", "/features"), feature_definition(entity_key="shop"))
    fragment = activate()
    run_jobs()
    assert "It is active" in console.get(f"/admin/{fragment}").text
    assert "indexing/" not in console.get(f"/admin/{page}/change/").text
    assert stored(org, "status") == ("active",)
