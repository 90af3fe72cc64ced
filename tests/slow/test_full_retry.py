from evaluation.failures.services.refused_events import MOST_KEPT
from evaluation.models import Decision
from tests.evaluation.failures.sending import TYPO, batch, failures, retry


def test_the_newest_ten_thousand_refused_events_are_retried(org):
    rule = org.rule(TYPO)
    for number in range(11):
        batch(org, [{"amount": 1}] * 1000, f"{number}-")
    report = failures(org)
    assert (report["refused"], report["kept"], len(report["events"])) == (11_000, MOST_KEPT, 100)
    assert retry(org) == (0, 0, MOST_KEPT)
    org.ok("POST", f"/rules/{rule}/pause")
    assert retry(org) == (MOST_KEPT, 0, 0)
    assert Decision.unscoped.earliest("id").transaction_id == "1-0"
    assert failures(org)["kept"] == 0
