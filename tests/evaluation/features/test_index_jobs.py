"""Activating or redefining a feature over a ledger that is too large to index at once."""

import pytest

from core.errors import Conflict, InvalidValue
from evaluation import ledger
from evaluation.features.services import indexing
from evaluation.models import Mention
from jobs.services.jobs import job_cancel
from rules.models import EntityKey, Feature
from rules.services import feature_jobs, features
from rules.services.feature_jobs import FEATURE_INDEX, feature_activation_start, feature_update_start
from rules.services.policy_cache import current_policy
from tests.jobs.helpers import run_jobs

EVENT = {"card": "c", "shop": "s"}


@pytest.fixture(autouse=True)
def large_ledger(org, monkeypatch):
    monkeypatch.setattr(feature_jobs, "SMALL_LEDGER", 5)
    monkeypatch.setattr(indexing, "BATCH", 2)
    for _ in range(6):
        org.decide(EVENT)


@pytest.fixture
def after_batch(monkeypatch):
    """Arrange for something to happen once, when that many batches have been indexed."""

    def arrange(number, action):
        append, calls = ledger.append_mentions, []

        def append_and_act(*arguments):
            append(*arguments)
            calls.append(arguments)
            if len(calls) == number:
                action()

        monkeypatch.setattr(ledger, "append_mentions", append_and_act)

    return arrange


def define(org, name="uses", *, active=False, **fields):
    return Feature.unscoped.get(pk=org.feature(name, active=active, inclusion_policy="received", **fields))


def finish(job, feature):
    run_jobs()
    job.refresh_from_db()
    feature.refresh_from_db()


def value(org, feature):
    return org.ok("POST", f"/features/{feature.pk}/preview", {"event_data": EVENT, "as_of": "2026-03-01T12:00Z"})[
        "value"
    ]


def test_a_job_reports_progress_and_leaves_the_feature_active(org, actor, after_batch):
    feature, seen = define(org), []
    job = feature_activation_start(actor, feature.pk)
    with pytest.raises(Conflict, match="already"):
        feature_activation_start(actor, feature.pk)
    after_batch(2, lambda: (job.refresh_from_db(), seen.extend([job.progress, job.note]), org.decide(EVENT)))
    finish(job, feature)
    assert seen == [pytest.approx(1 / 3), "2 of 6 decisions"]
    assert (job.status, feature.status, value(org, feature)) == ("done", "active", 7)
    entry = org.ok("GET", "/audit/features")["items"][0]
    assert (entry["action"], entry["changed_by"]) == ("activated", org.email)


def test_no_job_is_needed_with_an_index_a_draft_or_a_small_ledger(org, actor, monkeypatch):
    define(org, "first", active=True)
    assert feature_activation_start(actor, define(org).pk).is_active
    draft = feature_update_start(actor, define(org, "draft").pk, entity_key="shop")
    monkeypatch.setattr(feature_jobs, "SMALL_LEDGER", 6)
    assert feature_activation_start(actor, draft.pk).is_active


def test_a_bad_definition_is_refused_before_any_job(org, actor):
    with pytest.raises(InvalidValue):
        feature_update_start(actor, define(org, active=True).pk, entity_key="shop", window_seconds=1)


def test_a_job_cancelled_at_the_last_moment_changes_nothing_and_can_be_repeated(org, actor, monkeypatch):
    feature, index = define(org), features.entity_key_index
    job = feature_activation_start(actor, feature.pk)

    def index_and_cancel(*arguments, **options):
        index(*arguments, **options)
        job_cancel(actor, FEATURE_INDEX, pk=job.pk)

    with monkeypatch.context() as patch:
        patch.setattr(features, "entity_key_index", index_and_cancel)
        finish(job, feature)
    assert (job.status, feature.status) == ("cancelled", "draft")
    assert value(org, feature_activation_start(actor, feature.pk)) == 6


def test_a_cancelled_change_of_key_leaves_no_index_behind(org, actor, after_batch, django_capture_on_commit_callbacks):
    feature = define(org, active=True)
    job = feature_update_start(actor, feature.pk, entity_key="shop")
    after_batch(1, lambda: job_cancel(actor, FEATURE_INDEX, pk=job.pk))
    with django_capture_on_commit_callbacks(execute=True):
        finish(job, feature)
    assert (job.status, feature.entity_key) == ("cancelled", "card")
    assert list(current_policy(org.org_id).entity_keys) == ["card"]


def test_a_feature_that_changes_meanwhile_is_not_activated(org, actor, after_batch):
    feature = define(org)
    job = feature_activation_start(actor, feature.pk)
    after_batch(1, lambda: features.feature_update(actor, feature.pk, window_seconds=60))
    finish(job, feature)
    assert (job.status, feature.status) == ("failed", "draft")
    assert "was changed" in job.error


def test_deleting_another_feature_spares_the_index_that_a_job_is_filling(org, actor, after_batch):
    feature, other = define(org, active=True), define(org, "other")
    job = feature_update_start(actor, feature.pk, entity_key="shop")
    after_batch(1, lambda: features.feature_delete(actor, other.pk))
    finish(job, feature)
    assert (job.status, feature.entity_key, value(org, feature)) == ("done", "shop", 6)
    assert [key.path for key in EntityKey.objects.for_org(org.org_id)] == ["shop"]


def test_a_caller_who_waits_is_told_at_once_if_its_index_is_dropped(org, actor, after_batch):
    feature, other = define(org, active=True), define(org, "other")
    after_batch(1, lambda: features.feature_delete(actor, other.pk))
    with pytest.raises(Conflict, match="try again"):
        features.feature_update(actor, feature.pk, entity_key="shop")
    assert Mention.objects.for_org(org.org_id).count() == 6 + 2
    assert value(org, features.feature_update(actor, feature.pk, entity_key="shop")) == 6
