"""Background jobs. The `Job` row is the truth; a Celery message only tells a worker that there may be work.

An app declares its kinds of job in a module named `job_kinds`, which every process imports as it starts:

    def count_rows(work: Work) -> dict[str, int]:
        for done, batch in enumerate(batches, 1):       # given work.org_id, work.params and work.actor
            ...
            work.report(done / len(batches))            # raises Stopped once the job is cancelled
        return {"rows": rows}                           # any JSON; a DomainError fails the job with its message

    COUNT = register(Kind("count", count_rows, needs=(Permission.MODIFY_RULE,), read_needs=(Permission.VIEW_RULES,)))

Its services then use `jobs.services.jobs`, which checks those permissions:

    job = job_start(actor, COUNT, {"days": 30})         # a worker hears of it once the transaction commits
    job = job_get(actor, COUNT, pk=job.pk)              # status, progress, note, result, error, updated_at
    job_cancel(actor, COUNT, uuid=job.uuid)

`Kind` describes how to split a job among workers. In a test, `tests.jobs.helpers.run_jobs()` does a worker's work.
"""
