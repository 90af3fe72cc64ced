from datetime import timedelta

import pytest
from django.db.models import Max, Min

from accounts.models import Organisation, User
from analytics.models import Incident
from audit.models import LogRecord
from cases.models import AlertLink, Case
from config.demo import access, demo_prepare, history, payments
from evaluation.models import Decision, Marking, Trial
from evaluation.services.explanations import decision_explain
from jobs.models import Job
from rules.models import ChangeRequest, Example, Feature, Rule, RuntimeSettings, Status
from rules.services.examples import examples_check


def distinct(model, field):
    return set(model.unscoped.values_list(field, flat=True))


def test_an_interrupted_start_is_begun_afresh_and_then_every_page_has_something_to_show(
    transactional_db, org, settings, tmp_path, monkeypatch
):
    def interrupt(*_):
        raise KeyboardInterrupt

    settings.DATA_DIR = tmp_path
    monkeypatch.setattr(payments, "PAYMENTS_A_DAY", 20)
    monkeypatch.setattr("jobs.services.jobs.worker_wake", lambda: None)
    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(history, "report_start", interrupt)
        demo_prepare()

    given = demo_prepare()
    assert demo_prepare() == given
    admin = User.unscoped.get(email=access.EMAIL)
    assert admin.check_password(given.password)
    assert set(Organisation.objects.values_list("name", flat=True)) == {org.name, access.NAME}
    assert distinct(Decision, "org_id") == distinct(Rule, "org_id") == {admin.org_id}

    span = Decision.unscoped.aggregate(first=Min("decided_at"), last=Max("decided_at"))
    assert timedelta(days=28) < span["last"] - span["first"] <= timedelta(days=30)
    assert all(name.startswith("synthetic-") for name in distinct(Decision, "transaction_id"))
    assert distinct(Decision, "resolved_outcome") == {None, "RELEASE", "HOLD", "CANCEL"}
    assert distinct(Decision, "event_version") == {1, 2}
    assert distinct(Marking, "label__name") == {"FRAUD", "CHARGEBACK", "GENUINE"}
    assert (distinct(Rule, "status"), distinct(Rule, "lane")) == (set(Status), {"main", "allowlist"})
    assert distinct(Trial, "candidate__kind") == {"shadow", "rollout"}
    assert distinct(LogRecord, "rule_kind") == {"identity", "logic"}
    assert distinct(Job, "kind") >= {"backtest", "impact", "tuning"}
    assert distinct(Case, "status") == set(Case.Status)
    assert distinct(Case, "disposition") >= {"confirmed_fraud", "false_positive"}
    assert AlertLink.unscoped.exists()
    assert Incident.unscoped.get().status == Incident.Status.OPEN
    assert [feature.missing_safe_options for feature in Feature.unscoped.all()] == [{}] * 6
    assert RuntimeSettings.of(admin.org_id).on_rule_error == "skip"
    assert not any(Decision.unscoped.values_list("rule_errors", flat=True))
    ring = Decision.unscoped.filter(hits__rule_id=Rule.unscoped.get(name="FRAUD_RING").pk)
    assert {each.event_data["customer"]["id"] for each in ring} >= {f"cus-{n}" for n in payments.RING_MEMBERS}
    assert Example.unscoped.exists()
    assert all(check.passes for rule in Rule.unscoped.all() for check in examples_check(rule))

    request = ChangeRequest.unscoped.get(status="open")
    assert request.author_user_id != admin.pk
    assert all(check.passes for check in examples_check(request.rule, request.logic))
    sampled = sorted(distinct(Decision, "pk"))[::50]
    assert all(decision_explain(admin.as_actor(), pk).is_reproduced for pk in sampled)
