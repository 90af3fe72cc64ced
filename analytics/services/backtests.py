"""Starts backtests, which replay recent decisions through a rule's saved logic and through a proposal."""

from uuid import UUID

from django.db.models import QuerySet

from accounts.models import Organisation
from accounts.services.changes import change
from analytics.replay.backtest import backtest_merge, backtest_run
from analytics.replay.reader import shares
from core.actor import Actor
from core.errors import Conflict, Rejected
from core.permissions import Permission
from jobs.kinds import Kind, register
from jobs.models import Job
from jobs.services.jobs import job_find, job_list, job_start
from rules.models import Rule
from rules.services.checking import logic_error

DAYS = 30

BACKTEST = register(
    Kind(
        "backtest",
        split=shares,
        run=backtest_run,
        merge=backtest_merge,
        needs=(Permission.MODIFY_RULE,),
        read_needs=(Permission.VIEW_RULES,),
    )
)


def backtest_start(actor: Actor, rule_id: int, *, logic: str) -> Job:
    """Start a backtest of this logic, and return its job, whose params hold `stored_logic` and `proposed_logic`."""
    with change(actor, *BACKTEST.needs) as org:
        rule = Rule.objects.fetch(org.pk, pk=rule_id)
        if error := logic_error(org.pk, logic):
            raise Rejected(error)
        return _start(actor, org, rule.pk, rule.logic, logic)


def backtest_retry(actor: Actor, uuid: UUID | str) -> Job:
    """Start a failed or cancelled backtest again as a new job, over today's records and policy."""
    with change(actor, *BACKTEST.needs) as org:
        old = job_find(org.pk, BACKTEST, uuid=uuid)
        if old.status not in (Job.Status.FAILED, Job.Status.CANCELLED):
            raise Conflict(f"Only a failed or cancelled backtest can be retried, and this one is {old.status}.")
        return _start(actor, org, old.rule_id, old.params["stored_logic"], old.params["proposed_logic"])


def backtest_list(actor: Actor, rule_id: int) -> QuerySet[Job]:
    """Return the rule's backtests, newest first."""
    return job_list(actor, BACKTEST).filter(rule_id=Rule.objects.fetch(actor.org_id, pk=rule_id).pk)


def _start(actor: Actor, org: Organisation, rule_id: int | None, stored: str, proposed: str) -> Job:
    params = {"stored_logic": stored, "proposed_logic": proposed, "days": DAYS, "policy_version": org.policy_version}
    return job_start(actor, BACKTEST, params, rule_id=rule_id)
