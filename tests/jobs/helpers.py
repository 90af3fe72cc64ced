from jobs.services.parts import part_claim
from jobs.services.working import part_run


def run_jobs():
    """Do a worker's work in this process, inside the test's transaction, until no part is waiting."""
    while part := part_claim():
        part_run(part, threaded=False)
