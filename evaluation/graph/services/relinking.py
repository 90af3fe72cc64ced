"""Links the stored decisions by a new graph field, in the background. New decisions link themselves."""

from collections.abc import Collection

from django.db.models import QuerySet

from core.actor import Actor
from core.db.bulk import batched
from core.db.sqlite_pause import pause_for_other_writers
from core.permissions import Permission
from core.storable_json import read_stored_json
from evaluation import ledger
from evaluation.features.links import links_in
from evaluation.models import Decision
from jobs.kinds import Kind, Work, register
from jobs.models import Job
from jobs.services.jobs import job_start
from rules.models import EntityKey

DECISIONS_AT_ONCE, LINKS_AT_ONCE = 2000, 5000


def _relink(work: Work) -> dict[str, int]:
    """Link the decisions that were made before the job's fields were added. It is safe beside live traffic."""
    unlinked = EntityKey.graph_fields.for_org(work.org_id).filter(pk__in=work.params["ids"], is_complete=False)
    # The ledger now refuses a decision that lacks these links, but one may have got in just before.
    ledger.wait_for_writers()
    newest = max(unlinked.values_list("indexed_from", flat=True), default=0)
    earlier = Decision.objects.for_org(work.org_id).filter(policy_version__lt=newest)
    total, done = earlier.count(), 0
    for rows in Decision.in_batches(earlier, ("effective_at", "policy_version", "payload"), DECISIONS_AT_ONCE):
        if not (fields := list(unlinked.all())):
            break
        decisions = [(pk, at, version, read_stored_json(text)) for _, pk, at, version, text in rows]
        for field in fields:
            links = (
                (pk, value_hash, effective_at)
                for pk, effective_at, version, payload in decisions
                if version < field.indexed_from
                for _, value_hash in links_in(payload, [(field.pk, field.path, "")])
            )
            for some in batched(links, LINKS_AT_ONCE):
                with pause_for_other_writers():
                    ledger.append_mentions(work.org_id, field.pk, some)
        done += len(rows)
        work.report(done / max(total, done), f"{done:,} of {total:,} decisions")
    unlinked.update(is_complete=True)
    return {"decisions": done}


RELINKING = register(
    Kind("relinking", _relink, needs=(Permission.MODIFY_FEATURES,), read_needs=(Permission.VIEW_FEATURES,))
)


def relinking_start(actor: Actor, ids: Collection[int]) -> Job:
    """Start linking the stored decisions by these graph fields."""
    return job_start(actor, RELINKING, {"ids": sorted(ids)})


def relinking_jobs(org_id: int) -> QuerySet[Job]:
    """Return the organisation's relinking jobs, newest first."""
    return Job.objects.for_org(org_id).filter(kind=RELINKING.name)


def relinking_resume() -> None:
    """Start again for the graph fields whose job has failed, so that none stays without its links."""
    unlinked = EntityKey.unscoped.filter(entity_type__isnull=False, is_complete=False)
    for org_id in set(unlinked.values_list("org_id", flat=True)):
        running = relinking_jobs(org_id).filter(status__in=Job.UNFINISHED)
        in_hand = [pk for job in running for pk in job.params["ids"]]
        if ids := list(unlinked.filter(org_id=org_id).exclude(pk__in=in_hand).values_list("id", flat=True)):
            relinking_start(Actor(org_id, "task:relinking", frozenset(RELINKING.needs)), ids)
